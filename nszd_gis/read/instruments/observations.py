"""One closing of a chamber with its curves of concentration, whichever file it came from."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nszd_gis.read.schema import Mark, Reason

UNFINISHED, FAILED = Reason.UNFINISHED.mark(), Reason.FAILED.mark()
GASES = ("co2", "ch4")
# The instrument writes 9999 or -9999 for a value that it lacks. No true value comes near the largest.
_NO_VALUE = 9999
_LARGEST_VALUE = 1e12


@dataclass(frozen=True)
class Curve:
    """One gas in one observation. CO2 is in umol/mol and umol/m2/s; CH4 is in nmol/mol and nmol/m2/s."""

    dry: np.ndarray
    initial: float
    flux: float
    r2: float


@dataclass(frozen=True)
class Observation:
    """One closing of the chamber. ``row`` is its first line in a .81x file, and its number in a .json file.

    Pressure, temperature and water vapour are those at closing. ``problem`` says why it is not to be used.
    ``volume_cm3`` is the total that the instrument's flux rests on. ``equipment_cm3`` is that of the chamber, analyser
    and tubing without the collar, and ``stated_offset_cm`` is the collar's height above the soil as the file has it.
    ``port`` is the multiplexer's, if any. A file that is not ``fitted`` holds curves and no fluxes.
    """

    row: int
    label: str
    date: str = ""
    problem: Mark | None = None
    longitude: float = math.nan
    latitude: float = math.nan
    volume_cm3: float = math.nan
    equipment_cm3: float = math.nan
    stated_offset_cm: float = math.nan
    area_cm2: float = math.nan
    pressure_kpa: float = math.nan
    temperature_c: float = math.nan
    water_mmol_mol: float = math.nan
    dead_band_s: float = 0.0
    fit_end_s: float = math.inf
    port: str = ""
    fitted: bool = True
    seconds: np.ndarray = field(default_factory=lambda: np.empty(0))
    curves: dict[str, Curve] = field(default_factory=dict)


def number(cell: Any) -> float:
    """An instrument's value; NaN where it is missing, unreadable or a placeholder."""
    try:
        value = float(cell)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    if abs(value) < _LARGEST_VALUE and abs(value) != _NO_VALUE:
        return value
    return math.nan


def gps_fix(values: np.ndarray) -> float:
    """The median of the longitudes or latitudes, in degrees. A receiver with no fix reports 0."""
    values = values[np.isfinite(values) & (values != 0)]
    return float(np.median(values)) if len(values) else math.nan


def port_name(cell: Any) -> str:
    """A multiplexer's port as text. Port 0 means that there is no multiplexer, and gives ""."""
    port = number(cell)
    return f"{port:g}" if port > 0 else ""
