"""The observations in any of LI-COR's files of curves."""

from pathlib import Path

from nszd_gis.read.files import Folder
from nszd_gis.read.instruments import li8100, li8250, smart_chamber
from nszd_gis.read.instruments.observations import Observation


def read_observations(path: Path, folder: Folder) -> list[Observation] | None:
    """Every observation in a .json, .81x or .82z file; None if the file is of another kind."""
    return smart_chamber.read(path, folder) or li8100.read(path, folder) or li8250.read(path, folder)
