"""Shares, ratios and rankings: how much of a total rests on what."""

import numpy as np
import pandas as pd


def percent_of(part_kg_per_yr: float, whole_kg_per_yr: float) -> float | None:
    """A part as a percentage of the whole, or None if the whole is zero.

    >>> percent_of(30, 120), percent_of(30, 0)
    (25.0, None)
    """
    if not whole_kg_per_yr:
        return None
    return 100 * part_kg_per_yr / whole_kg_per_yr


def largest_first(changes: np.ndarray) -> np.ndarray:
    """Positions in order of size, whatever the sign. Ties keep their order, and NaN counts as zero.

    >>> largest_first(np.array([1, np.nan, -3, 2])).tolist()
    [2, 3, 0, 1]
    """
    sizes = np.nan_to_num(np.abs(changes))
    return np.argsort(-sizes, kind="stable")


def ratio_of_means(pairs: pd.DataFrame) -> float | None:
    """The mean of `other_rate` over the mean of `rate`, or None unless the latter is above zero.

    >>> ratio_of_means(pd.DataFrame({"rate": [1, 3], "other_rate": [4, 2]}))
    1.5
    """
    first_mean = pairs["rate"].mean()
    if first_mean > 0:
        return float(pairs["other_rate"].mean() / first_mean)
    return None


def narrowing(margin_kg_per_yr: float | None, new_margin_kg_per_yr: float | None) -> float | None:
    """The share by which the distance from a total to its lower bound shrinks, or None if there is no distance.

    >>> narrowing(400, 300), narrowing(0, 0)
    (0.25, None)
    """
    if not margin_kg_per_yr or new_margin_kg_per_yr is None:
        return None
    return 1 - new_margin_kg_per_yr / margin_kg_per_yr
