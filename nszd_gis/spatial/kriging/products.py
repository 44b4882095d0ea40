"""The three products with c that kriging needs at every point of a map. Nearly all of a map's time goes here.

In the notation of `solver`, they are c' C^-1 (z - mean), 1' C^-1 c and c' C^-1 c. Each function gives them as three
rows, with a column for each point.
"""

import itertools

import numpy as np

from nszd_gis.spatial.kriging.farfield import Box
from nszd_gis.spatial.kriging.groups import boxes
from nszd_gis.spatial.kriging.model import Variogram
from nszd_gis.spatial.threads import chunks, on_all_cores

# These trade speed against memory, and have no statistical meaning.
_BAND_ROWS = 64
_LEAST_CHUNK_POINTS = 256
_BOX_POINTS = 5_000
_BOX_CELLS = 1_000_000
# Boxes repay their setting up from this many locations and points, and each needs this many points of its own.
_FEWEST_LOCATIONS = 50
_FEWEST_POINTS = 20_000
_FEWEST_IN_BOX = 1_000
# Leaving out the locations that are out of reach saves work if at most this share is kept.
_MOST_KEPT = 0.75
# The measured cost of the polynomials, and of each near location beside them, in locations worked out directly.
_COST_OF_POLYNOMIALS = 35
_COST_OF_NEAR = 1.5
# Chebyshev terms along each axis, and the misfit above which a box is worked out directly.
# Together they keep the short cut to about eight figures.
_ORDER = 17
_MOST_MISFIT = 1e-8
# A Gaussian model has no peak at a location, so none is near a box whose half-width is under this share of the range.
_SMOOTH_GAUSSIAN = 0.4


def column_squares(matrix: np.ndarray) -> np.ndarray:
    """The sum of the squares in each column."""
    return np.einsum("ij,ij->j", matrix, matrix)


class Products:
    """The products for locations at ``xy``.

    ``rows`` are those of L^-1, then C^-1 (z - mean), then C^-1 1, all times the structured fraction. Times a point's
    correlations, the last two give the first two products. The squares of what the others give add up to the third.
    """

    def __init__(self, xy: np.ndarray, variogram: Variogram, rows: np.ndarray) -> None:
        self.xy = xy
        self.variogram = variogram
        self.count = len(xy)
        self.rows = rows
        # The inverse factor is triangular, so each band of its rows needs only the first columns.
        tops = range(0, max(self.count - _BAND_ROWS // 2, 1), _BAND_ROWS)
        self.bands = []
        for top, bottom in itertools.pairwise([*tops, len(self.rows)]):
            self.bands.append((top, np.ascontiguousarray(self.rows[top:bottom, :bottom])))

    def at(self, points: np.ndarray) -> np.ndarray:
        """By whichever way is quicker, on all cores."""
        found = np.empty((3, len(points)))

        def fill_box(box: np.ndarray) -> None:
            found[:, box] = self._in_box(points.take(box, axis=0))

        def fill_chunk(part: slice) -> None:
            found[:, part] = self._directly(points[part])

        if self.count >= _FEWEST_LOCATIONS and len(points) >= _FEWEST_POINTS:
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
        found = np.empty((3, len(points)))
        for part in chunks(len(points), self.count, least=_LEAST_CHUNK_POINTS):
            product = self._rows_times(self.variogram.between(self.xy, points[part]))
            found[:2, part] = product[self.count :]
            found[2, part] = column_squares(product[: self.count])
        return found

    def _in_box(self, points: np.ndarray) -> np.ndarray:
        """For points that lie close together, by whichever short cut leaves the least work."""
        if len(points) < _FEWEST_IN_BOX:
            return self._directly(points)
        box = Box(self.xy, self.variogram, points, _ORDER)
        in_reach = box.in_reach()
        near = box.is_near() & in_reach
        if self.variogram.model == "gaussian" and box.half_width_m < _SMOOTH_GAUSSIAN * self.variogram.range_m:
            near[:] = False
        if _COST_OF_NEAR * near.sum() + _COST_OF_POLYNOMIALS < in_reach.sum():
            found = self._with_polynomials(box, near)
            if found is not None:
                return found
        return self._only(in_reach)._directly(points)

    def _only(self, locations: np.ndarray) -> "Products":
        """The same products, for points that no other location is correlated with."""
        if locations.mean() > _MOST_KEPT or not locations.any():
            return self
        columns = self.rows[:, locations]
        # With N = Q R, the squares of N c and of R c have one sum. Flipping N and R makes R a lower triangle.
        triangle = np.flip(np.linalg.qr(np.flip(columns[: self.count]), mode="r"))
        return Products(self.xy[locations], self.variogram, np.vstack([triangle, columns[self.count :]]))

    def _with_polynomials(self, box: Box, near: np.ndarray) -> np.ndarray | None:
        """With polynomials in place of the far locations, or None if they do not fit well enough."""
        near_rows, far_at_anchors = self._condensed(box, near)
        far_rows = box.fit(far_at_anchors)
        if box.misfit(far_rows).max() > _MOST_MISFIT:
            return None

        found = np.empty((3, len(box.points)))
        for part in chunks(len(box.points), len(near_rows), _BOX_CELLS):
            product = box.evaluate(far_rows, part)
            product += near_rows @ box.rho_at_points(near, part)
            found[:, part] = product[:3]
            found[2, part] += column_squares(product[3:])
        return found

    def _condensed(self, box: Box, near: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Few rows in place of ``rows``: their columns for the near locations, and the far ones' part at the anchors.

        Write L^-1 c as N c_near + f, where f is the far locations' part, and factor N as Q R. Then

            c' C^-1 c = (|f|^2 - |Q' f|^2) + |R c_near + Q' f|^2

        The bracket and Q' f depend on the far locations alone, so they are smooth in the box. The rows are the first
        two products, the bracket, and one row of R c_near + Q' f for each near location.
        """
        far_rho = np.zeros((self.count, box.order**2))
        far_rho[~near] = box.rho_at_anchors(~near)
        f, far_products = np.split(self._rows_times(far_rho), [self.count])
        n, near_products = np.split(self.rows[:, near], [self.count])
        q, r = np.linalg.qr(n)
        along_near = q.T @ f
        bracket = column_squares(f) - column_squares(along_near)
        near_rows = np.vstack([near_products, np.zeros(len(r)), r])
        return near_rows, np.vstack([far_products, bracket, along_near])
