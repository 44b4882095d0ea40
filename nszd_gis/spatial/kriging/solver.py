"""The equations of ordinary kriging, solved exactly.

C is the covariance among the locations and c that between them and a point, both for a sill of 1; z holds the rates.
The best linear unbiased estimate, with an unknown constant mean, is

    mean = 1' C^-1 z / (1' C^-1 1)
    rate = mean + c' C^-1 (z - mean)
    variance = sill x [1 - c' C^-1 c + (1 - 1' C^-1 c)^2 / (1' C^-1 1)]

The tests hold these to PyKrige's `OrdinaryKriging`. The nugget is left out of c, so the surface has no spike at a
location and does not depend on where the cells fall.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, cholesky, lapack

from nszd_gis.spatial.grid import Nodes
from nszd_gis.spatial.kriging.farfield import Expansion, boxes
from nszd_gis.spatial.kriging.variogram import Variogram
from nszd_gis.spatial.layout import NotApplicable, Predictor
from nszd_gis.spatial.threads import chunks, on_all_cores

# These trade speed against memory, and have no statistical meaning.
_BAND_ROWS = 64
_LEAST_CHUNK_POINTS = 256
_SHORT_CUT_LOCATIONS = 380
_BOX_POINTS = 4_000
# Chebyshev terms along each axis, enough for the short cut to agree with PyKrige to 1e-8.
_ORDER = 17


@dataclass(frozen=True)
class LeaveOneOut:
    """Each location predicted from all the others. The error is the prediction less the measured rate."""

    error_g_m2_d: np.ndarray
    standard_error_g_m2_d: np.ndarray

    def statistics(self) -> dict[str, float | None]:
        """The bias, the root mean square error, and the mean of (error / standard error)^2, which should be near 1."""
        mean_squared_z = None
        if self.standard_error_g_m2_d.all():
            z = self.error_g_m2_d / self.standard_error_g_m2_d
            mean_squared_z = float(np.mean(z**2))
        return {
            "mean_error_g_m2_d": float(self.error_g_m2_d.mean()),
            "rmse_g_m2_d": float(np.sqrt(np.mean(self.error_g_m2_d**2))),
            "mean_squared_z": mean_squared_z,
        }


class System:
    """The kriging equations of locations at ``xy`` (m), factored once as C = L L'.

    ``lower`` is L, and ``ones`` is C^-1 1. Beyond the range the rate is the mean, and half way it is half way:

    >>> pair = System(np.array([[0.0, 0], [20, 0]]), Variogram("spherical", 60, 0))
    >>> rate, error = pair.predictor(np.array([1.0, 3]))(np.array([[0.0, 0], [10, 0], [500, 0]]))
    >>> rate.round(6).tolist()
    [1.0, 2.0, 2.0]
    """

    def __init__(self, xy: np.ndarray, variogram: Variogram) -> None:
        self.xy = xy
        self.variogram = variogram
        # C is symmetric, and its transpose is in the order that LAPACK can overwrite without a copy.
        covariance = variogram.among(xy).T
        try:
            self.lower = cholesky(covariance, lower=True, overwrite_a=True, check_finite=False)
        except np.linalg.LinAlgError:
            raise NotApplicable("its equations are singular without a nugget in the variogram") from None
        self.ones = self.solve(np.ones(len(xy)))

    def solve(self, right: np.ndarray) -> np.ndarray:
        """C^-1 times a vector, or times each column of a matrix."""
        return cho_solve((self.lower, True), right, check_finite=False)

    def inverse_factor(self) -> np.ndarray:
        """L^-1, a lower triangle with which c' C^-1 c is the sum of the squares of L^-1 c."""
        return lapack.dtrtri(self.lower, lower=1)[0]

    def mean(self, rates: np.ndarray) -> float:
        """The kriged mean, 1' C^-1 z / (1' C^-1 1), in which clustered locations count for less."""
        return float(self.ones @ rates / self.ones.sum())

    def weights(self, nodes: Nodes) -> np.ndarray:
        """The weight in m2 of each location (columns) in each zone (rows).

        With c integrated over a zone of area A, the weights are C^-1 (c + m 1), where m makes them add up to A.
        """
        with_zones_m2 = self.variogram.structured_fraction * self.variogram.sums(self.xy, nodes)
        simple_weights_m2 = self.solve(with_zones_m2).T
        zone_areas_m2 = np.bincount(nodes.zone, nodes.area_m2)
        # The area that simple kriging leaves unclaimed goes to the mean.
        unclaimed_m2 = zone_areas_m2 - simple_weights_m2.sum(axis=1)
        shares_of_mean = self.ones / self.ones.sum()
        return simple_weights_m2 + np.outer(unclaimed_m2, shares_of_mean)

    def predictor(self, rates: np.ndarray) -> Predictor:
        """The function from points to their kriged rate and its standard error, in the unit of ``rates``."""
        mean = self.mean(rates)
        products = _Products(self, rates - mean)

        def predict(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            departure, simple_weight, explained = products.at(points)
            from_unknown_mean = (1 - simple_weight) ** 2 / self.ones.sum()
            variance = 1 - explained + from_unknown_mean
            return departure + mean, np.sqrt(self.variogram.sill * np.maximum(variance, 0))

        return predict

    def precisions(self) -> np.ndarray:
        """For each location, 1 / the variance of its prediction from the others, for a sill of 1.

        That is the diagonal of C^-1 - (C^-1 1)(C^-1 1)' / (1' C^-1 1).
        """
        return _column_squares(self.inverse_factor()) - self.ones**2 / self.ones.sum()

    def leave_one_out(self, rates: np.ndarray) -> LeaveOneOut:
        """Cross-validation without solving again: error = -C^-1 (z - mean) / precision, location by location."""
        precision = self.precisions()
        dual = self.solve(rates - self.mean(rates))
        return LeaveOneOut(-dual / precision, np.sqrt(self.variogram.sill / precision))


def _column_squares(matrix: np.ndarray) -> np.ndarray:
    """The sum of the squares in each column."""
    return np.einsum("ij,ij->j", matrix, matrix)


class _Products:
    """The three products with c that the kriging equations need, worked out quickly for many points.

    Each method gives a column for each point, with the rows c' C^-1 (z - mean), 1' C^-1 c and c' C^-1 c.
    """

    def __init__(self, system: System, departures: np.ndarray) -> None:
        self.xy = system.xy
        self.variogram = system.variogram
        self.count = len(departures)
        # Times a point's correlations, the last two rows give the first two products.
        # The squares of what the other rows give add up to the third.
        stacked = np.vstack([system.inverse_factor(), system.solve(departures), system.ones])
        self.rows = self.variogram.structured_fraction * stacked
        # The inverse factor is triangular, so each band of its rows needs only the first columns.
        tops = range(0, max(self.count - _BAND_ROWS // 2, 1), _BAND_ROWS)
        self.bands = []
        for top, bottom in itertools.pairwise([*tops, len(self.rows)]):
            self.bands.append((top, np.ascontiguousarray(self.rows[top:bottom, :bottom])))

    def at(self, points: np.ndarray) -> np.ndarray:
        """By whichever way is quicker, on all cores."""
        found = np.empty((3, len(points)))

        def fill_box(box: np.ndarray) -> None:
            found[:, box] = self._in_box(points[box])

        def fill_chunk(part: slice) -> None:
            found[:, part] = self._directly(points[part])

        # The other models are not smooth enough for the short cut to be exact to nine figures.
        smooth = self.variogram.model == "exponential"
        if smooth and self.count >= _SHORT_CUT_LOCATIONS and len(points) > _BOX_POINTS:
            on_all_cores(fill_box, boxes(points, self.variogram, _BOX_POINTS))
        else:
            on_all_cores(fill_chunk, chunks(len(points), self.count, least=_LEAST_CHUNK_POINTS))
        return found

    def _rows_times(self, columns: np.ndarray) -> np.ndarray:
        """``rows @ columns``, skipping the zeros above the diagonal."""
        product = np.empty((len(self.rows), columns.shape[1]))
        for top, band in self.bands:
            height, width = band.shape
            np.matmul(band, columns[:width], out=product[top : top + height])
        return product

    def _directly(self, points: np.ndarray) -> np.ndarray:
        """From every point's correlation with every location."""
        product = self._rows_times(self.variogram.between(self.xy, points))
        return np.vstack([product[self.count :], _column_squares(product[: self.count])])

    def _in_box(self, points: np.ndarray) -> np.ndarray:
        """For points that lie close together, with a few polynomial terms in place of the far locations."""
        box = Expansion(self.xy, self.variogram, points, _ORDER)
        saves_work = 2 * box.rank <= self.count and len(points) >= 3 * box.rank
        if not saves_work:
            parts = chunks(len(points), self.count, least=_LEAST_CHUNK_POINTS)
            return np.hstack([self._directly(points[part]) for part in parts])

        far_coefficients = np.zeros((self.count, box.rank - len(box.near)))
        far_coefficients[box.far] = box.coefficients()
        # The same rows, with a column for each of the box's terms in place of one for each location.
        by_term = np.hstack([self.rows[:, box.near], self._rows_times(far_coefficients)])
        factor_rows = by_term[: self.count]
        # The sum of the squares of F t is t' (F'F) t, and F'F is small.
        small_rows = np.vstack([by_term[self.count :], factor_rows.T @ factor_rows])

        found = np.empty((3, len(points)))
        for part in chunks(len(points), box.rank, least=_LEAST_CHUNK_POINTS):
            terms = box.terms(part)
            product = small_rows @ terms
            found[:2, part] = product[:2]
            found[2, part] = np.einsum("ij,ij->j", product[2:], terms)
        return found
