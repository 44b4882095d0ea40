"""The files of chamber instruments: which maker's format a file is in, and its table of fluxes.

A new format is a module beside this one and a line in `FORMATS`. Its reader knows its files by their content, and
returns None for any other file.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from nszd_gis.base.errors import InputError
from nszd_gis.read.files import Folder
from nszd_gis.read.instruments import licor, licor_summary
from nszd_gis.read.instruments.licor import Curve, Observation
from nszd_gis.read.opening import Special
from nszd_gis.read.tables.sheets import Sheet

# Gives the flux and R2 of one gas in one observation.
Refit = Callable[[Observation, Curve], tuple[float, float]]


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


def chamber_files(fit: str, refit: Refit, gps: bool) -> Special:
    """The reader that claims a chamber source's instrument files, and leaves its ordinary tables alone.

    ``fit`` is the site file's key, and ``refit`` carries it out. Any fit but "instrument" needs curves, so a file
    without them is refused. The instrument's positions are kept only if ``gps``.
    """
    return Special(claim=partial(_claim, fit=fit, refit=refit, gps=gps))


def _claim(path: Path, folder: Folder, fit: str, refit: Refit, gps: bool) -> list[Sheet] | None:
    needs_curves = fit != "instrument"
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
        raise InputError(f'{path.name}: fit = "{fit}" needs the curves of a .81x or .json file. Remove fit.')
    return None


def _sheet_of_fluxes(name: str, observations: list[Observation], refit: Refit, gps: bool) -> Sheet:
    rows = [_row(observation, refit) for observation in observations]
    row_numbers = [observation.row for observation in observations]
    reasons = pd.Series([observation.problem for observation in observations])
    return licor_summary.instrument_sheet(name, pd.DataFrame(rows, index=row_numbers), reasons, gps)


def _row(observation: Observation, refit: Refit) -> dict[str, object]:
    co2_flux, co2_r2 = _flux_and_r2(observation, "co2", refit)
    ch4_flux, _ = _flux_and_r2(observation, "ch4", refit)
    return {
        "id": observation.label,
        "date": observation.date,
        "longitude": observation.longitude,
        "latitude": observation.latitude,
        "value (umol/m2/s)": co2_flux,
        "ch4 (nmol/m2/s)": ch4_flux,
        "r2": co2_r2,
    }


def _flux_and_r2(observation: Observation, gas: str, refit: Refit) -> tuple[float, float]:
    if gas not in observation.curves:
        return math.nan, math.nan
    return refit(observation, observation.curves[gas])
