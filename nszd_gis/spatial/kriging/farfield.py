"""A short cut for dense grids: within a small box, far locations' correlations are all but polynomials.

A few Chebyshev terms then stand in for any number of far locations, and only the near ones are worked out at
every point.
"""

from dataclasses import replace

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from nszd_gis.spatial.kriging.variogram import Variogram


def groups_of(labels: np.ndarray) -> list[np.ndarray]:
    """The positions of each distinct label."""
    order = np.argsort(labels.astype(np.min_scalar_type(labels.max())), kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def boxes(points: np.ndarray, variogram: Variogram, size: int) -> list[np.ndarray]:
    """The positions of the points in each of a set of squares that hold about ``size``."""
    x, y = (axis - axis.min() for axis in variogram.stretch(points).T)
    side = max(np.sqrt(x.max() * y.max() * size / len(x)), max(x.max(), y.max()) * size / len(x), 1e-3)
    return groups_of((x / side).astype(int) * (int(y.max() / side) + 1) + (y / side).astype(int))


class Expansion:
    """The correlations of the ``near`` locations are ``terms[:len(near)]``, and those of the ``far`` ones are
    ``coefficients() @ terms[len(near):]``. With the exponential model, each ``order`` gains a factor of about five.
    """

    def __init__(self, xy: np.ndarray, variogram: Variogram, points: np.ndarray, order: int) -> None:
        self.model, self.order = replace(variogram, ratio=1.0), order
        self.xy, self.points = variogram.stretch(xy), variogram.stretch(points)
        low, high = np.array([(axis.min(), axis.max()) for axis in self.points.T]).T
        self.middle, self.half = (low + high) / 2, max((high - low).max() / 2, 1e-3)
        distance_m = np.hypot(*(self.xy - self.middle).T)
        # Far out, a Gaussian model falls ever more steeply, and a spherical one has a kink at its range.
        close = distance_m < (7 if variogram.model == "gaussian" else 2.9) * self.half
        if variogram.model == "spherical":
            close |= np.abs(distance_m - variogram.range_m) < 1.5 * self.half
        self.near, self.far = np.flatnonzero(close), np.flatnonzero(~close)
        self.rank = len(self.near) + order * (order + 1) // 2

    def coefficients(self) -> np.ndarray:
        nodes, order = chebpts1(self.order), self.order
        anchors = self.middle + self.half * np.stack(np.meshgrid(nodes, nodes, indexing="ij"), axis=-1).reshape(-1, 2)
        fit = np.linalg.inv(chebvander(nodes, order - 1))
        kept = np.add.outer(np.arange(order), np.arange(order)).ravel() < order
        return self.model.between(self.xy[self.far], anchors) @ np.kron(fit, fit)[kept].T

    def terms(self, part: slice) -> np.ndarray:
        points, row = self.points[part], len(self.near)
        terms = np.empty((self.rank, len(points)))
        terms[:row] = self.model.between(self.xy[self.near], points)
        across, up = (chebvander(axis, self.order - 1).T for axis in ((points - self.middle) / self.half).T)
        for degree in range(self.order):
            np.multiply(across[degree], up[: self.order - degree], out=terms[row : row + self.order - degree])
            row += self.order - degree
        return terms
