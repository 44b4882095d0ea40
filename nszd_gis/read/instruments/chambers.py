"""The files of chamber instruments: which maker's format a file is in, and its table of fluxes.

A new format is a module beside this one and a line in `FORMATS`. Its reader knows its files by their content, and
returns None for any other file.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from nszd_gis.base.errors import InputError, at
from nszd_gis.read.files import Folder
from nszd_gis.read.instruments import licor, licor_summary
from nszd_gis.read.instruments.licor import Observation
from nszd_gis.read.opening import Special
from nszd_gis.read.schema import Mark
from nszd_gis.read.tables.sheets import Sheet

# Gives the fluxes of one observation and their working, by header; and the reason, if it is not to be used.
Refit = Callable[[Observation], tuple[dict[str, float], Mark | None]]


@dataclass(frozen=True)
class CurveFormat:
    """A format that holds each observation's concentrations, so that its fluxes can be fitted again."""

    read: Callable[[Path, Folder], list[Observation] | None]


@dataclass(frozen=True)
class SummaryFormat:
    """A format that holds only finished fluxes. Its reader is also told whether to keep the GPS positions."""

    read: Callable[[Path, Folder, bool], Sheet | None]


# They are tried in this order.
FORMATS: list[CurveFormat | SummaryFormat] = [
    CurveFormat(licor.read_observations),  # LI-8100A and Smart Chamber
    SummaryFormat(licor_summary.read_summary),  # SoilFluxPro and LI-8250
]


def chamber_files(needs_curves: str, refit: Refit, gps: bool) -> Special:
    """The reader that claims a chamber source's instrument files, and leaves its ordinary tables alone.

    ``needs_curves`` is a key of the site file that ``refit`` can carry out only on whole observations, so that a file
    without them is refused; or else "". The instrument's positions are kept only if ``gps``.
    """
    return Special(claim=partial(_claim, needs_curves=needs_curves, refit=refit, gps=gps))


def _claim(path: Path, folder: Folder, needs_curves: str, refit: Refit, gps: bool) -> list[Sheet] | None:
    for file_format in FORMATS:
        if isinstance(file_format, CurveFormat):
            observations = file_format.read(path, folder)
            if observations:
                return [_sheet_of_fluxes(path.name, observations, refit, gps)]
        elif not needs_curves:
            sheet = file_format.read(path, folder, gps)
            if sheet is not None:
                return [sheet]
    if needs_curves:
        raise InputError(f"{path.name}: {needs_curves} needs the curves of a .81x or .json file. Remove that key.")
    return None


def _sheet_of_fluxes(name: str, observations: list[Observation], refit: Refit, gps: bool) -> Sheet:
    rows = []
    reasons = []
    for observation in observations:
        with at(f"{name}, row {observation.row}"):
            fluxes, reason = refit(observation)
        place = {"longitude": observation.longitude, "latitude": observation.latitude}
        rows.append({"id": observation.label, "date": observation.date} | place | fluxes)
        reasons.append(reason)
    table = pd.DataFrame(rows, index=[observation.row for observation in observations])
    return licor_summary.instrument_sheet(name, table, pd.Series(reasons), gps)


@dataclass(frozen=True)
class ChamberFile:
    """What an instrument's file is, in ``words``, and whether it holds GPS positions."""

    words: str
    has_positions: bool


def describe(path: Path, folder: Folder) -> ChamberFile | None:
    """What a chamber instrument's file holds; None for any other file. One that cannot be used is an InputError."""
    for file_format in FORMATS:
        if isinstance(file_format, CurveFormat):
            observations = file_format.read(path, folder)
            if observations:
                placed = any(pd.notna(observation.latitude) for observation in observations)
                return ChamberFile(f"A LI-COR file of {len(observations)} observations", placed)
        elif sheet := file_format.read(path, folder, True):
            latitudes = [sheet.cells[index] for index, header in enumerate(sheet.headers) if header.key == "latitude"]
            placed = any(cells.map(licor.number).notna().any() for cells in latitudes)
            return ChamberFile("A LI-COR summary", placed)
    return None
