"""The equations of ordinary kriging, solved exactly.

With C the covariance among the locations and c that between them and the ground, summed over its area A,
the weights are C^-1 (c + m 1), where m makes them add up to A. The nugget is left out of c, so the
surface has no spike at a location and does not depend on where the cells fall.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, cholesky, lapack

from nszd_gis.spatial.grid import Nodes
from nszd_gis.spatial.layout import NotApplicable, Predictor
from nszd_gis.spatial.threads import chunks, on_all_cores
from nszd_gis.spatial.variogram import Variogram

_BAND = 64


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
        rows = partial * np.vstack([self.inverse_factor(), self.solve(rates - mean), self.ones])
        # The inverse factor is triangular, so each band of its rows needs only the first columns.
        edges = [*range(0, max(count - _BAND // 2, 1), _BAND), count + 2]
        bands = [(top, np.ascontiguousarray(rows[top:bottom, :bottom])) for top, bottom in itertools.pairwise(edges)]

        def predict(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            rate, weight, explained = np.empty((3, len(points)))

            def fill(part: slice) -> None:
                rho = self.variogram.between(self.xy, points[part])
                product = np.empty((count + 2, rho.shape[1]))
                for top, band in bands:
                    np.matmul(band, rho[: band.shape[1]], out=product[top : top + len(band)])
                rate[part], weight[part] = product[count:]
                explained[part] = np.einsum("ij,ij->j", product[:count], product[:count])

            on_all_cores(fill, chunks(len(points), count, least=256))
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
