"""A chamber's flux, fitted again to the curve of concentration against time (API 4784, section 6)."""

import math
from dataclasses import dataclass

import numpy as np

from nszd_gis.base import units
from nszd_gis.read.instruments.observations import Curve, Observation

# A curve with fewer distinct times than this after its dead band is not fitted.
FEWEST_SECONDS = 5
# The range searched for the exponential's rate constant: from no bend that can be seen, to a time constant of 20 s.
LEAST_BEND_PER_S = 1e-6
MOST_BEND_PER_S = 0.05
# The search stops just short of its bound, so a rate constant over this share of the bound is held by it.
AT_THE_BOUND = 0.999
# cm3 x kPa / cm2 = 1e-6 m3 x 1e3 Pa / 1e-4 m2.
PA_M_PER_KPA_CM = 10
MMOL_PER_MOL = 1000


@dataclass(frozen=True)
class Fit:
    """One gas's flux, in the unit of its `Curve`, and the R2 of the fit. Both are NaN if it cannot be fitted.

    ``bend_held`` says that the curve levels off faster than `MOST_BEND_PER_S` allows, so that the flux reads low.
    """

    flux: float = math.nan
    r2: float = math.nan
    bend_held: bool = False


@dataclass(frozen=True)
class _Line:
    slope: float
    intercept: float
    r2: float


def flux_per_slope(observation: Observation) -> float:
    """The moles of dry air in the chamber over each m2 of soil, which turn umol/mol/s into umol/m2/s.

        flux = 10 V P (1 - W/1000) / (R S T) x dC/dt

    This is API 4784, equation 6.1, with a term for water vapour. V is the volume in cm3, P the pressure in kPa, W the
    water vapour in mmol/mol, S the soil's area in cm2 and T the temperature in K. With no area, the result is NaN.

    A column of dry air 10 cm high, at 44.6 mol/m3:

    >>> air = {"pressure_kpa": 101.325, "temperature_c": 0, "water_mmol_mol": 0}
    >>> round(flux_per_slope(Observation(1, "A", volume_cm3=3000, area_cm2=300, **air)), 2)
    4.46
    """
    temperature_k = observation.temperature_c + units.ZERO_CELSIUS_K
    dry_share = 1 - observation.water_mmol_mol / MMOL_PER_MOL
    numerator = PA_M_PER_KPA_CM * observation.volume_cm3 * observation.pressure_kpa * dry_share
    denominator = units.GAS_CONSTANT * observation.area_cm2 * temperature_k
    if denominator > 0:
        return numerator / denominator
    return math.nan


def _least_squares(x: np.ndarray, y: np.ndarray) -> _Line:
    """The straight line through the points. Where x or y does not vary, its slope and R2 are 0."""
    dx = x - x.mean()
    dy = y - y.mean()
    sum_xx = dx @ dx
    sum_xy = dx @ dy
    sum_yy = dy @ dy
    slope = float(sum_xy / sum_xx) if sum_xx > 0 else 0.0
    r2 = slope * float(sum_xy / sum_yy) if sum_yy > 0 else 0.0
    intercept = float(y.mean() - slope * x.mean())
    return _Line(slope, intercept, r2)


def exponential_slope(seconds: np.ndarray, dry: np.ndarray, initial: float) -> tuple[float, float, float]:
    """How fast the concentration rose, per second, when the chamber closed; the R2 of the fit; and a, per second.

        C = Cx + (C1 - Cx) exp(-a t)

    C is the ``dry`` mole fraction, C1 its fitted value at the first of the ``seconds``, and t the time since then. Gas
    that builds up slows its own efflux, so the slope is taken where C is the ``initial`` concentration. With no bend
    the right way, a goes to zero and this is the straight line.

    A curve from 400 towards 600 with a = 0.01/s starts at 200 x 0.01 a second, though its first 10 s are missing:

    >>> seconds = np.arange(10, 90)
    >>> slope, r2, a_per_s = exponential_slope(seconds, 600 - 200 * np.exp(-0.01 * seconds), initial=400)
    >>> round(slope, 3), round(r2, 3)
    (2.0, 1.0)
    """
    from scipy.optimize import minimize_scalar

    elapsed_s = seconds - seconds.min()

    def line_for(log_a: float) -> _Line:
        # For a given a, C is a straight line in (1 - exp(-a t)) / a. Its intercept is C1, and its slope dC/dt at C1.
        a_per_s = math.exp(log_a)
        bent_time_s = -np.expm1(-a_per_s * elapsed_s) / a_per_s
        return _least_squares(bent_time_s, dry)

    def misfit(log_a: float) -> float:
        return -line_for(log_a).r2

    bounds = (math.log(LEAST_BEND_PER_S), math.log(MOST_BEND_PER_S))
    best_log_a = minimize_scalar(misfit, bounds=bounds, method="bounded").x
    line = line_for(best_log_a)
    # dC/dt = a (Cx - C), so the curve was steeper by a for each unit of C that it had yet to rise.
    rise_before_fit = line.intercept - initial
    a_per_s = math.exp(best_log_a)
    return line.slope + a_per_s * rise_before_fit, line.r2, a_per_s


def in_window(observation: Observation, dead_band_s: float | None, fit_end_s: float | None) -> np.ndarray:
    """Which of the observation's moments a new fit uses. Both ends are seconds since closing, and both are included.

    None means the instrument's dead band, or its stop time, which in most formats is the end of the curve.
    """
    start_s = observation.dead_band_s if dead_band_s is None else dead_band_s
    end_s = observation.fit_end_s if fit_end_s is None else fit_end_s
    return (observation.seconds >= start_s) & (observation.seconds <= end_s)


def refit(
    observation: Observation, curve: Curve, fit: str, dead_band_s: float | None, fit_end_s: float | None = None
) -> Fit:
    """One gas's flux from the concentrations that are `in_window`.

    ``fit`` is "linear", "exponential", or "instrument" for the instrument's own result.
    """
    if fit == "instrument":
        return Fit(curve.flux, curve.r2)
    if len(curve.dry) != len(observation.seconds):
        return Fit()
    used = in_window(observation, dead_band_s, fit_end_s) & np.isfinite(curve.dry)
    seconds = observation.seconds[used]
    dry = curve.dry[used]
    if len(np.unique(seconds)) < FEWEST_SECONDS:
        return Fit()

    if fit == "linear":
        line = _least_squares(seconds, dry)
        return Fit(line.slope * flux_per_slope(observation), line.r2)
    slope, r2, a_per_s = exponential_slope(seconds, dry, curve.initial)
    return Fit(slope * flux_per_slope(observation), r2, bend_held=a_per_s > AT_THE_BOUND * MOST_BEND_PER_S)
