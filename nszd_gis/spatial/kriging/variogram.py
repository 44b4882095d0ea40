"""Variogram models, and their fit by restricted maximum likelihood."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from nszd_gis.settings.site import VariogramSection
from nszd_gis.spatial.grid import Nodes
from nszd_gis.spatial.layout import Layout
from nszd_gis.spatial.threads import chunks, on_all_cores

RANGE_STEPS = 9
NUGGETS = np.linspace(0.01, 0.99, 50)
WHOLE_FIT_LOCATIONS = 700
BLOCK_LOCATIONS = 320
# Without some nugget a Gaussian model's equations are singular in all but name.
LEAST_NUGGET = {"gaussian": 1e-4, "spherical": 0.0, "exponential": 0.0}


@dataclass(frozen=True)
class Variogram:
    """gamma(h) = sill x [f + (1 - f) x (1 - rho(h / range))] for h > 0, with f the nugget fraction.

    rho(r) is 1 - 1.5 r + 0.5 r^3 up to r = 1 (spherical), exp(-3 r) or exp(-3 r^2) (Gaussian), so the
    range is the practical range. It holds along ``azimuth``, in degrees clockwise from grid north;
    across it the range is ``ratio`` times shorter. The sill is in (g/m2/d)^2.
    """

    model: str
    range_m: float
    nugget_fraction: float
    sill: float = 1.0
    azimuth: float = 0.0
    ratio: float = 1.0

    def stretch(self, xy: np.ndarray) -> np.ndarray:
        """Coordinates in which the range is the same in every direction."""
        if self.ratio == 1:
            return xy
        sine, cosine = math.sin(math.radians(self.azimuth)), math.cos(math.radians(self.azimuth))
        return xy @ np.array([[sine, cosine * self.ratio], [cosine, -sine * self.ratio]])

    def correlate(self, distance_m: np.ndarray) -> np.ndarray:
        """rho for stretched distances. It overwrites its argument, which is most of kriging's memory.

        >>> Variogram("spherical", 60, 0).correlate(np.array([0.0, 30, 90])).tolist()
        [1.0, 0.3125, 0.0]
        """
        r = distance_m
        if self.model == "spherical":
            r *= 1 / self.range_m
            np.minimum(r, 1.0, out=r)
            cubic = r * r
            cubic -= 3.0
            r *= cubic
            r *= 0.5
            r += 1.0
            return r
        if self.model == "gaussian":
            r *= r
        r *= -3 / self.range_m ** (2 if self.model == "gaussian" else 1)
        # Beyond this the result is nothing, and arithmetic on denormal numbers is very slow.
        return np.exp(np.maximum(r, -100.0, out=r), out=r)

    def between(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """rho between two sets of positions."""
        return self.correlate(cdist(self.stretch(a), self.stretch(b)))

    def sums(self, xy: np.ndarray, nodes: Nodes) -> np.ndarray:
        """For each position and zone, the integral of rho over the zone."""
        by_zone = nodes.area_by_zone_m2
        parts = chunks(len(xy), len(by_zone), least=4)
        return np.concatenate(on_all_cores(lambda part: self.between(xy[part], nodes.xy) @ by_zone, parts))

    def among(self, xy: np.ndarray) -> np.ndarray:
        """The covariance of readings at these positions, for a sill of 1."""
        covariance = self.between(xy, xy)
        covariance *= 1 - self.nugget_fraction
        np.fill_diagonal(covariance, 1.0)
        return covariance

    def semivariance(self, distance_m: np.ndarray) -> np.ndarray:
        return self.sill * (1 - (1 - self.nugget_fraction) * self.correlate(np.array(distance_m, dtype=float)))


@dataclass(frozen=True)
class Fit:
    """The likeliest variogram, and the probability and sill of each range (rows) and nugget (columns)."""

    best: Variogram
    ranges_m: np.ndarray
    nuggets: np.ndarray
    probability: np.ndarray
    sills: np.ndarray
    sill_given: bool
    structured: bool


def split_evenly(xy: np.ndarray, most: int) -> list[np.ndarray]:
    """Compact groups of at most ``most`` points, by halving along the longer side."""
    pending, groups = [np.arange(len(xy))], []
    while pending:
        group = pending.pop()
        if len(group) <= most:
            groups.append(group)
        else:
            along = xy[group, np.ptp(xy[group], axis=0).argmax()]
            pending += np.array_split(group[np.argsort(along, kind="stable")], 2)
    return groups


def _spectra(xy: np.ndarray, shape: Variogram) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Eigenvalues and vectors of rho, with which every nugget costs almost nothing more.

    A large survey is cut into blocks that are treated as independent.
    """
    blocks = split_evenly(xy, len(xy) if len(xy) <= WHOLE_FIT_LOCATIONS else BLOCK_LOCATIONS)
    return [(block, *np.linalg.eigh(shape.between(xy[block], xy[block]))) for block in blocks]


def _likelihood(
    spectra: list[tuple[np.ndarray, np.ndarray, np.ndarray]], rates: np.ndarray, nuggets: np.ndarray, sill: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """The restricted log likelihood of each nugget fraction, and its sill."""
    sums = np.zeros((4, len(nuggets)))
    for block, values, vectors in spectra:
        ones, rotated = vectors.sum(axis=0), rates[block] @ vectors
        variances = np.maximum(np.outer(values, 1 - nuggets) + nuggets, 1e-12)
        sums[:3] += np.array([ones * ones, ones * rotated, rotated * rotated]) @ (1 / variances)
        sums[3] += np.log(variances).sum(axis=0)
    squares = np.maximum(sums[2] - sums[1] ** 2 / sums[0], 1e-300)
    freedom = max(len(rates) - 1, 1)
    misfit = squares / sill if sill else freedom * np.log(squares)
    return -(sums[3] + np.log(sums[0]) + misfit) / 2, np.full(len(nuggets), sill) if sill else squares / freedom


def _candidate_ranges(layout: Layout) -> np.ndarray:
    """From the spacing of the locations, below which a range is just nugget, to twice the site's size."""
    longest = 2 * layout.footprint.diameter_m
    spacing = np.median(KDTree(layout.xy).query(layout.xy, k=2)[0][:, 1])
    node_spacing = math.sqrt(layout.footprint.credited_area_m2 / layout.node_count)
    return np.geomspace(min(max(spacing, 3 * node_spacing), longest / 10), longest, RANGE_STEPS)


def fit_variogram(layout: Layout, rates_g_m2_d: np.ndarray, given: VariogramSection) -> Fit:
    """Fit whatever the user has not given. Every candidate is equally likely before the data are seen."""
    shape = Variogram(given.model, 1.0, 0.0, 1.0, given.azimuth, max(given.ratio, 1 / given.ratio))
    ranges_m = np.array([given.range]) if given.range else layout.once("ranges", lambda: _candidate_ranges(layout))
    nuggets = NUGGETS
    if given.nugget_fraction is not None:
        nuggets = np.array([max(given.nugget_fraction, LEAST_NUGGET[given.model])])
    rates = rates_g_m2_d - rates_g_m2_d.mean()
    varies = bool(np.ptp(rates) > 1e-9 * np.abs(rates_g_m2_d).max())
    spectra = layout.once(
        "spectra", lambda: on_all_cores(lambda r: _spectra(layout.xy, replace(shape, range_m=r)), ranges_m)
    )
    scores, sills = np.array([_likelihood(s, rates, nuggets, given.sill) for s in spectra]).transpose(1, 0, 2)
    if not varies or len(rates) < 3:
        scores, sills = np.zeros_like(scores), sills * bool(varies or given.sill)
        row, column = len(ranges_m) // 2, len(nuggets) // 2
        best = replace(shape, range_m=ranges_m[row], nugget_fraction=nuggets[column], sill=sills[row, column])
        structured = False
    else:
        range_m, own_scores, own_sills = _refine(layout, shape, ranges_m, scores, sills, rates, nuggets, given.sill)
        column = int(own_scores.argmax())
        best = replace(shape, range_m=range_m, nugget_fraction=nuggets[column], sill=own_sills[column])
        # Twice the gain over pure nugget, against chi-squared at 10% for one degree of freedom.
        structured = 2 * (own_scores[column] - _likelihood(spectra[0], rates, np.ones(1), given.sill)[0][0]) > 2.7
    probability = np.exp(scores - scores.max())
    return Fit(best, ranges_m, nuggets, probability / probability.sum(), sills, bool(given.sill), bool(structured))


def _refine(
    layout: Layout,
    shape: Variogram,
    ranges_m: np.ndarray,
    scores: np.ndarray,
    sills: np.ndarray,
    rates: np.ndarray,
    nuggets: np.ndarray,
    sill: float | None,
) -> tuple[float, np.ndarray, np.ndarray]:
    """The range at the top of a parabola through the best candidates, with its scores and sills."""
    profile = scores.max(axis=1)
    row = int(profile.argmax())
    if not 0 < row < len(ranges_m) - 1:
        return ranges_m[row], scores[row], sills[row]
    before, top, after = profile[row - 1 : row + 2]
    shift = (before - after) / (2 * min(before - 2 * top + after, -1e-12))
    range_m = ranges_m[row] * (ranges_m[1] / ranges_m[0]) ** shift
    return range_m, *_likelihood(_spectra(layout.xy, replace(shape, range_m=range_m)), rates, nuggets, sill)


def empirical(xy: np.ndarray, rates: np.ndarray, variogram: Variogram, bins: int = 12) -> np.ndarray:
    """Rows of mean distance, semivariance and number of pairs, out to half the longest distance."""
    from scipy.spatial.distance import pdist

    step = math.ceil(len(xy) / 2000)
    distance_m = pdist(variogram.stretch(xy[::step]))
    halves = pdist(rates[::step, None], "sqeuclidean") / 2
    which = (distance_m / distance_m.max() * 2 * bins).astype(int)
    pairs, distances, sums = (np.bincount(which, weights, bins)[:bins] for weights in (None, distance_m, halves))
    return np.c_[distances, sums, pairs**2][pairs > 0] / pairs[pairs > 0, None]
