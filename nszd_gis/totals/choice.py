"""The `auto` rule, which chooses an event's interpolator from how its locations are laid out."""

import numpy as np
import pandas as pd

from nszd_gis.spatial import thiessen
from nszd_gis.spatial.layout import Layout

# The `auto` rule, tuned on the calibration benchmark.
KRIGING_LOCATIONS = 30
# Crowding shows as a rank correlation of cell area with rate below this, and as a plain mean that exceeds the mean
# by area by this share.
TARGETED_CORRELATION = -0.25
TARGETED_EXCESS = 0.05
# Cells are uneven if the standard deviation of their areas is this share of the mean area.
UNEVEN = 0.5
VERY_UNEVEN = 0.7
# Fewer locations than this inside the footprint cannot show that they crowd anywhere.
TARGETED_LOCATIONS = 8


def choose_interpolator(layout: Layout, rates: np.ndarray, not_applicable: dict[str, str]) -> tuple[str, str]:
    """The `auto` rule, and its reason: kriging where it can be trusted, and Thiessen polygons otherwise."""
    if len(rates) < KRIGING_LOCATIONS:
        return "thiessen", f"fewer than {KRIGING_LOCATIONS} locations are too few to rely on kriging"
    if "kriging" in not_applicable:
        return "thiessen", f"kriging does not apply: {not_applicable['kriging']}"
    if targets_hot_spots(layout, rates):
        return "thiessen", "locations crowd on the hot spots, which makes kriging and the plain mean read high"
    return "kriging", f"there are {KRIGING_LOCATIONS} or more locations, and they do not crowd on hot spots"


def targets_hot_spots(layout: Layout, rates: np.ndarray) -> bool:
    """Whether the locations inside the footprint crowd where the rates are high, going by their Thiessen cells."""
    inside = layout.footprint.distance_m(layout.xy) == 0
    areas_m2 = thiessen.weights_of(layout).sum(axis=0)
    return small_cells_are_hot(areas_m2[inside], rates[inside])


def small_cells_are_hot(areas_m2: np.ndarray, rates: np.ndarray) -> bool:
    """Whether the cells are uneven, the plain mean exceeds the mean by area, and the rates fall as the cells grow.

    The last is not asked for where the first two are very plain.
    """
    if len(rates) < TARGETED_LOCATIONS or np.ptp(rates) == 0:
        return False
    if areas_m2.std() < UNEVEN * areas_m2.mean():
        return False
    mean_by_area = np.average(rates, weights=areas_m2)
    excess = (rates.mean() - mean_by_area) / np.abs(rates).mean()
    very_uneven = areas_m2.std() > VERY_UNEVEN * areas_m2.mean()
    if very_uneven and excess > 2 * TARGETED_EXCESS:
        return True
    return bool(excess > TARGETED_EXCESS and _rank_correlation(areas_m2, rates) < TARGETED_CORRELATION)


def _rank_correlation(first: np.ndarray, second: np.ndarray) -> float:
    """Spearman's correlation. SciPy's is in scipy.stats, which is slow to import."""
    first_ranks = pd.Series(first).rank().to_numpy()
    second_ranks = pd.Series(second).rank().to_numpy()
    return float(np.corrcoef(first_ranks, second_ranks)[0, 1])
