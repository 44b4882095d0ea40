"""The interval on a weighted sum of net rates, for any interpolator's weights.

Its error is (weights on the locations) - (area on the ground) applied to the field of rates, so for a
variogram with nugget fraction f its variance is

    sill x [(1 - f) x (w' R w - 2 w' r + r0) + f x w' w]

with R, r and r0 the correlations location to location, location to ground and ground to ground. That is
averaged over the candidate variograms, the error of each background mean is added, and Student's t is
used with Satterthwaite's degrees of freedom.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtri, stdtrit

from nszd_gis.base.units import KG_YR_PER_G_D
from nszd_gis.spatial.kriging.variogram import Fit, Variogram
from nszd_gis.spatial.layout import Layout
from nszd_gis.spatial.surface import Surface
from nszd_gis.spatial.threads import chunks, on_all_cores
from nszd_gis.surveys.background import Background
from nszd_gis.totals.estimate import Estimate

FEW_LOCATIONS = 5
FEW_RELATIVE_SD = 1.0
FEW_DEGREES_OF_FREEDOM = 4
# Chosen on the calibration benchmark: a skewed sample tends to miss hot spots, never cold ones.
UPPER_STRETCH = 1.5
_LAG_BINS = 16_384


@dataclass(frozen=True)
class ParameterErrors:
    """Relative standard deviations that scale a whole total, as a mass and as a volume."""

    mass: float = 0.0
    volume: float = 0.0


def _shapes(fit: Fit) -> list[Variogram]:
    return [replace(fit.best, range_m=range_m) for range_m in fit.ranges_m]


def _ground_lags(xy: np.ndarray, area_m2: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Distances between nodes, finely binned, and the product of areas at each. It serves every range."""
    scale = (_LAG_BINS - 1) / max(float(np.hypot(*np.ptp(xy, axis=0))), 1e-9)
    products = np.zeros(_LAG_BINS)
    for part in chunks(len(xy), len(xy)):
        lags = (cdist(xy[part] * scale, xy[part.start :] * scale) + 0.5).astype(np.intp)
        partners = np.r_[area_m2[part], 2 * area_m2[part.stop :]]
        products += np.bincount(lags.ravel(), np.outer(area_m2[part], partners).ravel(), _LAG_BINS)
    return np.flatnonzero(products) / scale, products[products > 0]


def _correlation_sums(xy: np.ndarray, others: np.ndarray, weights: np.ndarray, fit: Fit) -> np.ndarray:
    """For each range, location and column of ``weights``: the sum over ``others`` of rho x weight."""
    xy, others = fit.best.stretch(xy), fit.best.stretch(others)
    sums = np.zeros((len(fit.ranges_m), len(xy), weights.shape[1]))

    def fill(part: slice) -> None:
        distance_m = cdist(xy[part], others)
        for row, shape in enumerate(_shapes(fit)):
            sums[row, part] = shape.correlate(distance_m.copy()) @ weights

    on_all_cores(fill, chunks(len(xy), len(others), 60_000, least=4))
    return sums


def unit_variances(layout: Layout, fit: Fit, weights_m2: np.ndarray, zones: np.ndarray) -> np.ndarray:
    """The error variance for a sill of 1, by total, range and nugget.

    Each row of ``weights_m2`` estimates the total over the zones marked in the same row of ``zones``.
    """
    nodes = layout.nodes()
    to_zones = layout.once("to zones", lambda: _correlation_sums(layout.xy, nodes.xy, nodes.area_by_zone_m2, fit))

    def within(marked: np.ndarray) -> np.ndarray:
        def lags() -> tuple[np.ndarray, np.ndarray]:
            return _ground_lags(fit.best.stretch(nodes.xy[marked[nodes.zone]]), nodes.area_m2[marked[nodes.zone]])

        distance_m, products = layout.once(("lags", len(nodes.xy), marked.tobytes()), lags, footprint_only=True)
        return np.array([shape.correlate(distance_m.copy()) @ products for shape in _shapes(fit)])

    ground = np.array([layout.once(("within", z.tobytes()), lambda z=z: within(z)) for z in zones])  # type: ignore[misc]
    sums = _correlation_sums(layout.xy, layout.xy, weights_m2.T, fit) - 2 * to_zones @ zones.T
    structured = np.maximum(np.einsum("rnk,kn->kr", sums, weights_m2) + ground, 0)
    return structured[..., None] * (1 - fit.nuggets) + (weights_m2**2).sum(axis=1)[:, None, None] * fit.nuggets


def sills_and_freedom(fit: Fit, rates: np.ndarray) -> tuple[np.ndarray, float]:
    """A handful of locations says little about the spread, so there an assumed one is pooled in."""
    freedom = len(rates) - 1
    if fit.sill_given:
        return fit.sills, math.inf
    if len(rates) > FEW_LOCATIONS:
        return fit.sills, freedom
    assumed = (FEW_RELATIVE_SD * np.abs(rates).mean()) ** 2
    pooled = (FEW_DEGREES_OF_FREEDOM * assumed + freedom * fit.sills) / (FEW_DEGREES_OF_FREEDOM + freedom)
    return pooled, FEW_DEGREES_OF_FREEDOM + freedom


def declustering(fit: Fit, rates: np.ndarray, weights_m2: np.ndarray) -> float:
    """The variance of the rates by weight, over that by count.

    Locations that crowd on hot spots inflate the sill, though they stand for little of the ground.
    """
    if fit.sill_given or len(rates) <= FEW_LOCATIONS or rates.var() == 0:
        return 1.0
    shares = np.abs(weights_m2) / np.abs(weights_m2).sum()
    by_weight = shares @ (rates - shares @ rates) ** 2 / max(1 - shares @ shares, 1e-9)
    # With most of the weight on a few locations, their own spread says too little.
    return float(np.clip(by_weight / rates.var(ddof=1), 0.25 if shares @ shares < 1 / FEW_LOCATIONS else 1, 4))


def skewness(rates: np.ndarray) -> float:
    deviations = rates - rates.mean()
    spread = float(deviations.std())
    return float(np.mean((deviations / spread) ** 3)) if spread > 1e-9 * np.abs(rates).max() else 0.0


def background_terms(
    weights_m2: np.ndarray, backgrounds: Sequence[Background | None]
) -> list[tuple[Background, float]]:
    """Each measured background mean, and the summed weight of the locations that share its error."""
    means = {b.measured_on: b for b in backgrounds if b and b.measured_on}
    shared = np.array([b.measured_on if b else "" for b in backgrounds])
    return [(background, float(weights_m2[shared == name].sum())) for name, background in means.items()]


def z_score(confidence: float) -> float:
    return float(ndtri((1 + confidence) / 2))


def reaches(
    variances: np.ndarray,
    probability: np.ndarray,
    freedom: float,
    backgrounds: Sequence[tuple[Background, float]],
    confidence: float,
) -> np.ndarray:
    """The parts of the interval's half-width in g/d, from the variance under each candidate variogram."""
    spatial, second_moment = float((probability * variances).sum()), float((probability * variances**2).sum())
    # Half the variance of each variance estimate: Satterthwaite's denominator.
    doubt = (second_moment - spatial**2) / 2 + second_moment / freedom
    background = 0.0
    for mean, weight_m2 in backgrounds:
        term = (weight_m2 * mean.standard_error_g_m2_d) ** 2
        background, doubt = background + term, doubt + term**2 / mean.degrees_of_freedom
    z = z_score(confidence)
    t = float(stdtrit(max((spatial + background) ** 2 / doubt, 1), (1 + confidence) / 2)) if doubt > 0 else z
    # What the likeliest variogram would give if it were known; the rest is the cost of not knowing it.
    between = min(float(variances.flat[probability.argmax()]), spatial) * z**2
    return np.sqrt([between, max(spatial * t**2 - between, 0), background * t**2])


def estimates(
    layout: Layout,
    fit: Fit,
    parts: Sequence[tuple[Surface, np.ndarray]],
    rates: np.ndarray,
    backgrounds: Sequence[Background | None],
    parameters: ParameterErrors,
    confidence: float,
) -> list[Estimate]:
    """For each part, the total of its surface over the zones that it marks. Each location has a background."""
    weights = np.array([zones @ surface.weights_m2 for surface, zones in parts])
    variances = unit_variances(layout, fit, weights, np.array([zones for _, zones in parts]))
    sills, freedom = sills_and_freedom(fit, rates)
    stretch = 1 + UPPER_STRETCH * max(skewness(rates), 0) / math.sqrt(len(rates))
    found = []
    for (surface, _), weights_m2, unit in zip(parts, weights, variances, strict=True):
        total = float(weights_m2 @ rates) * KG_YR_PER_G_D
        variance = sills * unit * declustering(fit, rates, surface.weights_m2.sum(axis=0))
        measured = reaches(variance, fit.probability, freedom, background_terms(weights_m2, backgrounds), confidence)
        per_share = z_score(confidence) * abs(total)
        below = np.r_[measured * KG_YR_PER_G_D, per_share * parameters.mass]
        found.append(Estimate(total, below, below * (stretch, stretch, 1, 1), per_share * parameters.volume))
    return found
