"""The equations of ordinary kriging, solved exactly.

With C the covariance among the locations and c that between them and the ground, summed over its area A,
the weights are C^-1 (c + m 1), where m makes them add up to A. The nugget is left out of c, so the
surface has no spike at a location and does not depend on where the cells fall.
"""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import cho_solve, cholesky, lapack

from nszd_gis.spatial.grid import Nodes
from nszd_gis.spatial.kriging.farfield import Expansion, boxes
from nszd_gis.spatial.kriging.variogram import Variogram
from nszd_gis.spatial.layout import NotApplicable, Predictor
from nszd_gis.spatial.threads import chunks, on_all_cores

_BAND = 64
_MANY, _ORDER, _BOX_POINTS = 380, 17, 4_000


@dataclass(frozen=True)
class LeaveOneOut:
    """Each location predicted from all the others."""

    error_g_m2_d: np.ndarray
    standard_error_g_m2_d: np.ndarray

    def statistics(self) -> dict[str, float | None]:
        known = self.standard_error_g_m2_d.all()
        return {
            "mean_error_g_m2_d": float(self.error_g_m2_d.mean()),
            "rmse_g_m2_d": float(np.sqrt(np.mean(self.error_g_m2_d**2))),
            "mean_squared_z": float(np.mean((self.error_g_m2_d / self.standard_error_g_m2_d) ** 2)) if known else None,
        }


class System:
    """The kriging equations of a set of locations, factored once."""

    def __init__(self, xy: np.ndarray, variogram: Variogram) -> None:
        self.xy, self.variogram = xy, variogram
        try:
            self.lower = cholesky(variogram.among(xy).T, lower=True, overwrite_a=True, check_finite=False)
        except np.linalg.LinAlgError:
            raise NotApplicable("its equations are singular; give the variogram a nugget") from None
        self.ones = self.solve(np.ones(len(xy)))

    def solve(self, right: np.ndarray) -> np.ndarray:
        return cho_solve((self.lower, True), right, check_finite=False)

    def inverse_factor(self) -> np.ndarray:
        return lapack.dtrtri(self.lower, lower=1)[0]

    def weights(self, nodes: Nodes) -> np.ndarray:
        simple = self.solve((1 - self.variogram.nugget_fraction) * self.variogram.sums(self.xy, nodes)).T
        return simple + np.outer(
            np.bincount(nodes.zone, nodes.area_m2) - simple.sum(axis=1), self.ones / self.ones.sum()
        )

    def predictor(self, rates: np.ndarray) -> Predictor:
        count, partial = len(rates), 1 - self.variogram.nugget_fraction
        mean = self.ones @ rates / self.ones.sum()
        # Times a point's correlations, the last two rows give its rate and its weight. The squares of the others
        # give the variance that the locations explain.
        rows = partial * np.vstack([self.inverse_factor(), self.solve(rates - mean), self.ones])
        # The inverse factor is triangular, so each band of its rows needs only the first columns.
        edges = [*range(0, max(count - _BAND // 2, 1), _BAND), count + 2]
        bands = [(top, np.ascontiguousarray(rows[top:bottom, :bottom])) for top, bottom in itertools.pairwise(edges)]

        def times(columns: np.ndarray) -> np.ndarray:
            product = np.empty((count + 2, columns.shape[1]))
            for top, band in bands:
                np.matmul(band, columns[: band.shape[1]], out=product[top : top + len(band)])
            return product

        def directly(points: np.ndarray) -> np.ndarray:
            product = times(self.variogram.between(self.xy, points))
            return np.vstack([product[count:], np.einsum("ij,ij->j", product[:count], product[:count])])

        def in_box(points: np.ndarray) -> np.ndarray:
            box = Expansion(self.xy, self.variogram, points, _ORDER)
            if 2 * box.rank > count or len(points) < 3 * box.rank:
                return np.hstack([directly(points[part]) for part in chunks(len(points), count, least=256)])
            far = np.zeros((count, box.rank - len(box.near)))
            far[box.far] = box.coefficients()
            reduced = np.hstack([rows[:, box.near], times(far)])
            small, found = np.vstack([reduced[count:], reduced[:count].T @ reduced[:count]]), np.empty((3, len(points)))
            for part in chunks(len(points), box.rank, least=256):
                terms = box.terms(part)
                product = small @ terms
                found[:2, part], found[2, part] = product[:2], np.einsum("ij,ij->j", product[2:], terms)
            return found

        def predict(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            rate, weight, explained = found = np.empty((3, len(points)))
            # The other models are not smooth enough for the short cut to be exact to nine figures.
            short_cut = self.variogram.model == "exponential" and count >= _MANY and len(points) > _BOX_POINTS
            parts = boxes(points, self.variogram, _BOX_POINTS) if short_cut else chunks(len(points), count, least=256)

            def fill(part: Any) -> None:
                found[:, part] = (in_box if short_cut else directly)(points[part])

            on_all_cores(fill, parts)
            variance = 1 - explained + (1 - weight) ** 2 / self.ones.sum()
            return rate + mean, np.sqrt(self.variogram.sill * np.maximum(variance, 0))

        return predict

    def precisions(self) -> np.ndarray:
        """The diagonal of the inverse of the bordered equations."""
        inverse = self.inverse_factor()
        return np.einsum("ij,ij->j", inverse, inverse) - self.ones**2 / self.ones.sum()

    def leave_one_out(self, rates: np.ndarray) -> LeaveOneOut:
        """In closed form."""
        precision, residual = self.precisions(), self.solve(rates - self.ones @ rates / self.ones.sum())
        return LeaveOneOut(-residual / precision, np.sqrt(self.variogram.sill / precision))
