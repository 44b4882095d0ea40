"""Ordinary kriging of a large survey through local neighbourhoods, with no matrix of all its locations.

Kriging each place from its neighbours alone can move a total by over 10% where locations cluster or leave gaps.
So the neighbourhoods only give an approximate inverse, which conjugate gradients correct against the full equations.
The standard error, which far locations hardly change, is that of the neighbourhood.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from nszd_gis.spatial.kriging.farfield import Expansion, boxes, groups_of
from nszd_gis.spatial.kriging.solver import LeaveOneOut, System
from nszd_gis.spatial.kriging.variogram import Variogram, split_evenly
from nszd_gis.spatial.layout import NotApplicable, Predictor
from nszd_gis.spatial.threads import chunks, on_all_cores

TILE, NEIGHBOURS = 48, 128
_EARLIER = 40
_TOLERANCE, _MOST_STEPS = 1e-5, 300
_ORDER, _BOX_POINTS = 10, 2_500


def _inverse_factor(xy: np.ndarray, variogram: Variogram) -> csr_array:
    """A sparse F for which F'F is near the inverse covariance: Vecchia's, from each location's nearest earlier ones."""
    order = np.random.default_rng(0).permutation(len(xy))
    stretched = variogram.stretch(xy)[order]
    first = min(_EARLIER + 1, len(xy))
    start = System(xy[order[:first]], variogram).inverse_factor()
    rows, columns, values = [np.repeat(np.arange(first), first)], [np.tile(order[:first], first)], [start.ravel()]
    while first < len(xy):
        own = np.arange(first, min(first + min(first // 4, 500), len(xy)))
        near = np.c_[KDTree(stretched[:first]).query(stretched[own], _EARLIER)[1], own]
        offsets = stretched[near][:, :, None] - stretched[near][:, None]
        covariance = (1 - variogram.nugget_fraction) * variogram.correlate(np.hypot(offsets[..., 0], offsets[..., 1]))
        covariance[:, *np.diag_indices(_EARLIER + 1)] = 1
        last = np.linalg.solve(covariance, np.eye(_EARLIER + 1)[-1])
        rows.append(np.repeat(own, _EARLIER + 1))
        columns.append(order[near].ravel())
        values.append((last / np.sqrt(last[:, -1:])).ravel())
        first = own[-1] + 1
    return csr_array((np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))))


class LocalSystem(System):
    def __init__(self, xy: np.ndarray, variogram: Variogram) -> None:
        self.xy, self.variogram, self.factor = xy, variogram, _inverse_factor(xy, variogram)
        self.tree = KDTree(variogram.stretch(xy))
        self.tiles, self.tile_of = split_evenly(self.tree.data, TILE), np.empty(len(xy), dtype=int)
        for number, tile in enumerate(self.tiles):
            self.tile_of[tile] = number
        self.ones = self.solve(np.ones(len(xy)))
        self._duals: dict[bytes, np.ndarray] = {}

    def _times(self, vectors: np.ndarray) -> np.ndarray:
        """The covariance times some columns. Each pair is worked out once, and not kept."""

        def share(parts: list[slice]) -> np.ndarray:
            product = np.zeros_like(vectors)
            for part in parts:
                rho = self.variogram.between(self.xy[part], self.xy[part.start :])
                product[part] += rho @ vectors[part.start :]
                product[part.stop :] += rho[:, len(rho) :].T @ vectors[part]
            return product

        parts, nugget = list(chunks(len(self.xy), len(self.xy), 260_000)), self.variogram.nugget_fraction
        return (1 - nugget) * sum(on_all_cores(share, [parts[start::8] for start in range(8)])) + nugget * vectors

    def solve(self, right: np.ndarray) -> np.ndarray:
        """All columns share each pass over the pairs, which SciPy's solver cannot do."""
        residual = right.reshape(len(right), -1).copy()
        solution, direction, size = np.zeros_like(residual), np.zeros_like(residual), np.ones(residual.shape[1])
        enough = _TOLERANCE**2 * ((self.factor @ residual) ** 2).sum(axis=0)
        for _ in range(_MOST_STEPS):
            corrected = self.factor.T @ (self.factor @ residual)
            earlier, size = size, (residual * corrected).sum(axis=0)
            if (size <= enough).all():
                return solution.reshape(right.shape)
            direction = corrected + size / np.maximum(earlier, 1e-300) * direction
            product = self._times(direction)
            step = size / np.maximum((direction * product).sum(axis=0), 1e-300)
            solution += step * direction
            residual -= step * product
        raise NotApplicable("its equations are all but singular; give the variogram a larger nugget")

    def _dual(self, rates: np.ndarray) -> tuple[float, np.ndarray]:
        """The surface is this mean, plus these factors times each location's covariance with the ground."""
        mean = float(self.ones @ rates / self.ones.sum())
        if rates.tobytes() not in self._duals:
            self._duals[rates.tobytes()] = self.solve(rates - mean)
        return mean, self._duals[rates.tobytes()]

    def _near(self, tile: np.ndarray) -> System:
        """The tile's own locations first, then those that rank nearest to any of them."""
        ranked = self.tree.query(self.tree.data[tile], min(NEIGHBOURS, len(self.xy)))[1].T.ravel()
        return System(self.xy[ranked[np.sort(np.unique(ranked, return_index=True)[1])][:NEIGHBOURS]], self.variogram)

    def _sum_in_box(self, points: np.ndarray, factors: np.ndarray) -> np.ndarray:
        box = Expansion(self.xy, self.variogram, points, _ORDER)
        own = np.r_[factors[box.near], factors[box.far] @ box.coefficients()]
        return np.concatenate([own @ box.terms(part) for part in chunks(len(points), box.rank)])

    def predictor(self, rates: np.ndarray) -> Predictor:
        mean, dual = self._dual(rates)
        factors = dual * (1 - self.variogram.nugget_fraction)

        def predict(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            rate, error = np.empty((2, len(points)))
            if not len(points):
                return rate, error
            owner = self.tile_of[self.tree.query(self.variogram.stretch(points), workers=-1)[1]]

            def fill_rate(box: np.ndarray) -> None:
                rate[box] = mean + self._sum_in_box(points[box], factors)

            def fill_error(own: np.ndarray) -> None:
                near = self._near(self.tiles[owner[own[0]]])
                error[own] = near.predictor(np.zeros(len(near.xy)))(points[own])[1]

            on_all_cores(fill_rate, boxes(points, self.variogram, _BOX_POINTS))
            on_all_cores(fill_error, groups_of(owner))
            return rate, error

        return predict

    def leave_one_out(self, rates: np.ndarray) -> LeaveOneOut:
        error = np.empty(len(rates))

        def fill(tile: np.ndarray) -> None:
            error[tile] = self._near(tile).precisions()[: len(tile)] ** -0.5

        on_all_cores(fill, self.tiles)
        return LeaveOneOut(-self._dual(rates)[1] * error**2, np.sqrt(self.variogram.sill) * error)
