"""A short cut for dense grids: within a small box, far locations' correlations are all but polynomials.

A few Chebyshev terms then stand in for any number of far locations, and only the near ones are worked out at
every point.
"""

from dataclasses import replace

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from nszd_gis.spatial.kriging.variogram import Variogram

# A location is near within this many half-widths of the box's middle. A Gaussian model falls ever more steeply.
_NEAR = {"exponential": 2.9, "spherical": 2.9, "gaussian": 7}
# A spherical model has a kink at its range, which no polynomial follows. A box's corner is 1.41 half-widths out.
_NEAR_KINK = 1.5
_LEAST_SIZE_M = 1e-3


def groups_of(labels: np.ndarray) -> list[np.ndarray]:
    """The row numbers of each distinct label, which is a whole number from zero up.

    >>> [group.tolist() for group in groups_of(np.array([5, 0, 5]))]
    [[1], [0, 2]]
    """
    # NumPy sorts small integer types much faster.
    small_labels = labels.astype(np.min_scalar_type(labels.max()))
    order = np.argsort(small_labels, kind="stable")
    starts = np.flatnonzero(np.diff(labels[order])) + 1
    return np.split(order, starts)


def boxes(points: np.ndarray, variogram: Variogram, size: int) -> list[np.ndarray]:
    """The row numbers of the points in each of a set of squares that hold about ``size``."""
    x, y = variogram.stretch(points).T
    x = x - x.min()
    y = y - y.min()
    side_if_spread_m = np.sqrt(x.max() * y.max() * size / len(x))
    side_if_in_line_m = max(x.max(), y.max()) * size / len(x)
    side_m = max(side_if_spread_m, side_if_in_line_m, _LEAST_SIZE_M)
    column = (x / side_m).astype(int)
    row = (y / side_m).astype(int)
    row_count = int(y.max() / side_m) + 1
    return groups_of(column * row_count + row)


class Expansion:
    """The correlations between the locations at ``xy`` and the ``points`` of one box, in ``rank`` terms.

    Those of the ``near`` locations are ``terms[:len(near)]``, and those of the ``far`` ones are
    ``coefficients() @ terms[len(near):]``. With the exponential model, each ``order`` gains a factor of about five.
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
        self.half_width_m = max((high - low).max() / 2, _LEAST_SIZE_M)

        distance_m = np.hypot(*(self.xy - self.middle).T)
        is_near = distance_m < _NEAR[variogram.model] * self.half_width_m
        if variogram.model == "spherical":
            is_near |= np.abs(distance_m - variogram.range_m) < _NEAR_KINK * self.half_width_m
        self.near = np.flatnonzero(is_near)
        self.far = np.flatnonzero(~is_near)
        polynomial_count = order * (order + 1) // 2
        self.rank = len(self.near) + polynomial_count

    def coefficients(self) -> np.ndarray:
        """For each far location (rows), the coefficient of each polynomial, fitted at the box's Chebyshev points."""
        nodes = chebpts1(self.order)
        lattice = np.stack(np.meshgrid(nodes, nodes, indexing="ij"), axis=-1).reshape(-1, 2)
        anchors = self.middle + self.half_width_m * lattice
        fit_along_axis = np.linalg.inv(chebvander(nodes, self.order - 1))
        degrees = np.arange(self.order)
        total_degree = np.add.outer(degrees, degrees).ravel()
        fit = np.kron(fit_along_axis, fit_along_axis)[total_degree < self.order]
        return self.model.between(self.xy[self.far], anchors) @ fit.T

    def terms(self, part: slice) -> np.ndarray:
        """For some of the points (columns): rho with each near location, and then the value of each polynomial."""
        points = self.points[part]
        terms = np.empty((self.rank, len(points)))
        row = len(self.near)
        terms[:row] = self.model.between(self.xy[self.near], points)
        x, y = ((points - self.middle) / self.half_width_m).T
        in_x = chebvander(x, self.order - 1).T
        in_y = chebvander(y, self.order - 1).T
        for degree in range(self.order):
            count = self.order - degree
            np.multiply(in_x[degree], in_y[:count], out=terms[row : row + count])
            row += count
        return terms
