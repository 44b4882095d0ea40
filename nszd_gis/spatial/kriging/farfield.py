"""A short cut for dense grids: within a small box, far locations' correlations are all but polynomials.

Whatever depends on the far locations alone is worked out at a few anchors in the box, and a Chebyshev polynomial is
fitted to it there. Only the near locations are worked out at every point.
"""

from dataclasses import replace
from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from nszd_gis.spatial.kriging.groups import LEAST_SIZE_M
from nszd_gis.spatial.kriging.model import Variogram
from nszd_gis.spatial.threads import chunks

# A location is near within this many half-widths of the box's middle. A Gaussian model falls ever more steeply.
_NEAR = {"exponential": 2.9, "spherical": 2.9, "gaussian": 7}
# A spherical model has a kink at its range, which no polynomial follows. A box's corner is 1.41 half-widths out.
_NEAR_KINK = 1.5
# A correlation below this is lost in rounding.
_NO_CORRELATION = 1e-15
# Points whose coordinates differ by less than this, which is rounding, are in one row or column of a grid.
_IN_LINE_M = 1e-8
# The most numbers in a table of polynomials by points.
_TABLE_CELLS = 1_000_000


@cache
def _degrees(order: int) -> np.ndarray:
    """The degrees in x and in y (columns) of each polynomial. They add up to less than ``order``."""
    return np.array([(in_x, in_y) for in_x in range(order) for in_y in range(order - in_x)])


@cache
def _fit_along_axis(order: int) -> np.ndarray:
    """The matrix that turns values at the Chebyshev points into coefficients."""
    return np.linalg.inv(chebvander(chebpts1(order), order - 1))


def _grid_lines(points: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The x of each column and the y of each row, if the points are a whole grid that is listed row by row.

    >>> _grid_lines(np.array([[0, 7], [1, 7], [2, 7], [0, 5], [1, 5], [2, 5]]))
    (array([0, 1, 2]), array([7, 5]))
    """
    x, y = points.T
    width = int(np.argmax(np.abs(y - y[0]) > _IN_LINE_M))
    if width == 0 or len(points) % width:
        return None
    x, y = x.reshape(-1, width), y.reshape(-1, width)
    if max(np.abs(x - x[0]).max(), np.abs(y - y[:, :1]).max()) > _IN_LINE_M:
        return None
    return x[0], y[:, 0]


class Box:
    """The square round some ``points``, as seen from the locations at ``xy``.

    A function that is smooth in the box is ``evaluate(fit(its values at the anchors), part)``. With the
    exponential model, each ``order`` makes that about five times more exact.
    """

    def __init__(self, xy: np.ndarray, variogram: Variogram, points: np.ndarray, order: int) -> None:
        self.order = order
        # Positions are stretched once, here, so the model is the same in every direction.
        self.model = replace(variogram, ratio=1.0)
        self.xy = variogram.stretch(xy)
        self.points = variogram.stretch(points)
        x, y = self.points.T
        low = np.array([x.min(), y.min()])
        high = np.array([x.max(), y.max()])
        self.middle = (low + high) / 2
        self.half_width_m = max((high - low).max() / 2, LEAST_SIZE_M)
        self.polynomial_count = len(_degrees(order))

    def is_near(self) -> np.ndarray:
        """For each location, whether its correlation has a peak or a kink too close for a polynomial to follow."""
        distance_m = np.hypot(*(self.xy - self.middle).T)
        is_near = distance_m < _NEAR[self.model.model] * self.half_width_m
        if self.model.model == "spherical":
            is_near |= np.abs(distance_m - self.model.range_m) < _NEAR_KINK * self.half_width_m
        return is_near

    def in_reach(self) -> np.ndarray:
        """For each location, whether it is correlated with any part of the box."""
        outside_m = np.maximum(np.abs(self.xy - self.middle) - self.half_width_m, 0)
        return self.model.correlate(np.hypot(*outside_m.T)) > _NO_CORRELATION

    def rho_at_anchors(self, locations: np.ndarray) -> np.ndarray:
        """rho between the chosen locations (rows) and the anchors, which are ``order`` by ``order``."""
        nodes_m = self.half_width_m * chebpts1(self.order)
        anchors = np.column_stack([np.repeat(nodes_m, self.order), np.tile(nodes_m, self.order)])
        return self.model.between(self.xy[locations] - self.middle, anchors)

    def rho_at_points(self, locations: np.ndarray, part: slice) -> np.ndarray:
        """rho between the chosen locations (rows) and some of the points."""
        return self.model.between(self.xy[locations], self.points[part])

    def fit(self, at_anchors: np.ndarray) -> np.ndarray:
        """The coefficient of each polynomial (columns), for each row of values at the anchors."""
        along_axis = _fit_along_axis(self.order)
        by_degree = along_axis @ at_anchors.reshape(-1, self.order, self.order) @ along_axis.T
        in_x, in_y = _degrees(self.order).T
        return by_degree[:, in_x, in_y]

    def misfit(self, coefficients: np.ndarray) -> np.ndarray:
        """For each row, the largest coefficient of the two highest degrees; those left out are smaller still.

        In a row with coefficients above 1, it is a share of the largest.
        """
        highest = _degrees(self.order).sum(axis=1) >= self.order - 2
        sizes = np.abs(coefficients)
        return sizes[:, highest].max(axis=1) / np.maximum(sizes.max(axis=1), 1)

    def evaluate(self, coefficients: np.ndarray, part: slice) -> np.ndarray:
        """For each row of coefficients, the fitted function at some of the points (columns)."""
        points_m = self.points[part] - self.middle
        lines = _grid_lines(points_m)
        if lines is not None:
            return self._on_grid(coefficients, *lines)
        pieces = chunks(len(points_m), self.polynomial_count, _TABLE_CELLS)
        return np.hstack([coefficients @ self._polynomials(points_m[piece]) for piece in pieces])

    def _on_grid(self, coefficients: np.ndarray, x_m: np.ndarray, y_m: np.ndarray) -> np.ndarray:
        """On a grid, the sum over the degrees in y is made once for each row of points."""
        in_x, in_y = _degrees(self.order).T
        by_degree = np.zeros((len(coefficients), self.order, self.order))
        by_degree[:, in_y, in_x] = coefficients
        terms = chebvander(np.concatenate([x_m, y_m]) / self.half_width_m, self.order - 1)
        by_row = terms[len(x_m) :] @ by_degree
        return (by_row.reshape(-1, self.order) @ terms[: len(x_m)].T).reshape(len(coefficients), -1)

    def _polynomials(self, points_m: np.ndarray) -> np.ndarray:
        """The value of each polynomial (rows) at points that are measured from the middle."""
        x_and_y = points_m.T / self.half_width_m
        in_x, in_y = chebvander(np.ascontiguousarray(x_and_y), self.order - 1).transpose(0, 2, 1)
        values = np.empty((self.polynomial_count, in_x.shape[1]))
        row = 0
        for degree in range(self.order):
            count = self.order - degree
            np.multiply(in_x[degree], in_y[:count], out=values[row : row + count])
            row += count
        return values
