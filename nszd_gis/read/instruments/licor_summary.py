"""A LI-COR summary, read with no site file."""

from pathlib import Path

from nszd_gis.read.files import Folder
from nszd_gis.read.instruments import soilfluxpro
from nszd_gis.read.instruments.flux_tables import Request
from nszd_gis.read.tables.sheets import Sheet


def read_summary(path: Path, folder: Folder, gps: bool) -> Sheet | None:
    """The fluxes in a SoilFluxPro or LI-8250 summary; None if the file is of another kind."""
    return soilfluxpro.read(path, folder, Request(gps))
