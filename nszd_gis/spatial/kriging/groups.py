"""Dividing points into compact groups, which can be worked on one at a time."""

import numpy as np

from nszd_gis.spatial.kriging.model import Variogram

# A box round a single point still has a size.
LEAST_SIZE_M = 1e-3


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
    side_m = max(side_if_spread_m, side_if_in_line_m, LEAST_SIZE_M)
    column = (x / side_m).astype(int)
    row = (y / side_m).astype(int)
    row_count = int(y.max() / side_m) + 1
    return groups_of(column * row_count + row)


def split_evenly(xy: np.ndarray, most: int) -> list[np.ndarray]:
    """The row numbers of compact groups of at most ``most`` points, by halving along the longer side."""
    pending = [np.arange(len(xy))]
    groups = []
    while pending:
        group = pending.pop()
        if len(group) <= most:
            groups.append(group)
        else:
            longer_axis = np.ptp(xy[group], axis=0).argmax()
            in_order = group[np.argsort(xy[group, longer_axis], kind="stable")]
            pending += np.array_split(in_order, 2)
    return groups
