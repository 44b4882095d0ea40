"""Chamber fluxes from instrument files: the instrument's own, or fitted again to the concentration curve."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from nszd_gis.base import units
from nszd_gis.base.errors import InputError
from nszd_gis.read.files import Folder
from nszd_gis.read.instruments.licor import Curve, Observation, read_observations
from nszd_gis.read.instruments.licor_summary import instrument_sheet, read_summary
from nszd_gis.read.opening import Special
from nszd_gis.read.tables.sheets import Sheet

FEWEST_SECONDS = 5


def flux_per_slope(observation: Observation) -> float:
    """flux = 10 V P (1 - W/1000) / (R S T) x dC/dt: API 4784, equation 6.1, with LI-COR's water term."""
    o = observation
    divisor = units.GAS_CONSTANT * o.area_cm2 * (o.temperature_c + units.ZERO_CELSIUS_K)
    return 10 * o.volume_cm3 * o.pressure_kpa * (1 - o.water_mmol_mol / 1000) / divisor if divisor > 0 else math.nan


def _line(x: np.ndarray, y: np.ndarray) -> tuple[float, float, float]:
    """The slope, the intercept and R2."""
    dx, dy = x - x.mean(), y - y.mean()
    slope = float(dx @ dy / (dx @ dx)) if dx @ dx > 0 else 0.0
    return slope, float(y.mean() - slope * x.mean()), slope * float(dx @ dy / (dy @ dy)) if dy @ dy > 0 else 0.0


def exponential_slope(seconds: np.ndarray, dry: np.ndarray, initial: float) -> tuple[float, float]:
    """The slope of C = Cx + (C0 - Cx) exp(-a t) where C is the ``initial`` concentration, and R2.

    With no bend the right way, a goes to zero and this is the straight line.
    """
    from scipy.optimize import minimize_scalar

    def fit(log_a: float) -> tuple[float, float, float]:
        return _line(-np.expm1(-math.exp(log_a) * (seconds - seconds.min())) / math.exp(log_a), dry)

    log_a = minimize_scalar(lambda log_a: -fit(log_a)[2], bounds=(math.log(1e-6), math.log(0.05)), method="bounded").x
    slope, start, r2 = fit(log_a)
    return slope + math.exp(log_a) * (start - initial), r2


def refit(observation: Observation, curve: Curve, fit: str, dead_band_s: float | None) -> tuple[float, float]:
    """The flux and R2."""
    if fit == "instrument":
        return curve.flux, curve.r2
    if len(curve.dry) != len(observation.seconds):
        return math.nan, math.nan
    used = observation.seconds >= (observation.dead_band_s if dead_band_s is None else dead_band_s)
    used &= np.isfinite(curve.dry)
    seconds, dry = observation.seconds[used], curve.dry[used]
    if len(np.unique(seconds)) < FEWEST_SECONDS:
        return math.nan, math.nan
    slope, r2 = _line(seconds, dry)[::2] if fit == "linear" else exponential_slope(seconds, dry, curve.initial)
    return slope * flux_per_slope(observation), r2


def chamber_files(fit: str, dead_band_s: float | None, gps: bool) -> Special:
    def row(observation: Observation) -> dict[str, object]:
        found = {gas: refit(observation, curve, fit, dead_band_s) for gas, curve in observation.curves.items()}
        (flux, r2), (methane, _) = (found.get(gas, (math.nan, math.nan)) for gas in ("co2", "ch4"))
        place = {name: getattr(observation, name) for name in ("date", "longitude", "latitude")}
        return {"id": observation.label, **place, "value (umol/m2/s)": flux, "ch4 (nmol/m2/s)": methane, "r2": r2}

    def claim(path: Path, folder: Folder) -> list[Sheet] | None:
        if observations := read_observations(path, folder):
            table = pd.DataFrame(map(row, observations), index=[observation.row for observation in observations])
            reasons = pd.Series([observation.problem for observation in observations])
            return [instrument_sheet(path.name, table, reasons, gps)]
        if fit != "instrument":
            raise InputError(f'{path.name}: fit = "{fit}" needs the curves of a .81x or .json file. Remove fit.')
        summary = read_summary(path, folder, gps)
        return [summary] if summary else None

    return Special(claim)
