"""Which sensors of a stick the heat is conducted between.

A sensor's offset does not average out with time. Across 5 cm of soil at 1.2 W/m/K, 0.1 K passes for 2.4 W/m2, which
is more than most sources release. So the two sensors of a pair must lie far apart, and the farther the less the
stick is warmed. The constants are assumptions, tried on the synthetic sticks of the calibration benchmark.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

# Just under 0.5 m and 1.5 ft, which are usual spacings.
LEAST_PAIR_M = 0.45
# Above this depth, frost, roots and changes of moisture move heat in ways that the balance leaves out.
SURFACE_LAYER_M = 0.25
# A shorter stick has no room for two long pairs.
SHORT_STICK_M = 3.0
# Warming is clear at this many standard errors of a difference between two sensors. A short stick needs more,
# because a false source on it is a large one.
CLEAR_ERRORS_LONG = 2.0
CLEAR_ERRORS_SHORT = 3.5


@dataclass(frozen=True)
class Pairs:
    """The depths in m of the pair that heat leaves upward through, and of the one that it leaves downward through.

    Each has its shallower sensor first. ``faint`` says that the stick shows no warming clear of its sensors' error.
    ``open_below`` says that heat enters through its foot, so that no downward term is counted.
    """

    upper_m: tuple[float, float]
    lower_m: tuple[float, float]
    faint: bool = False
    open_below: bool = False

    @property
    def counts_down(self) -> bool:
        """Whether the lower pair takes part in the balance."""
        return not self.open_below and self.lower_m[0] < self.lower_m[1]


def is_short(depths_m: pd.Index) -> bool:
    """Whether the sensors span too little depth to tell a weak source among them from their own offsets."""
    return bool(depths_m[-1] - depths_m[0] < SHORT_STICK_M)


def crowded_at_surface(depths_m: pd.Index, least_sensors: int) -> list[float]:
    """The sensors in the surface layer that are too close to the next one, as far as the stick can spare them.

    >>> crowded_at_surface(pd.Index([0.05, 0.1, 0.3, 0.6, 1.0]), least_sensors=3)
    [0.05, 0.1]
    """
    crowded = []
    for position in range(len(depths_m) - least_sensors):
        depth_m = float(depths_m[position])
        if depth_m >= SURFACE_LAYER_M or depths_m[position + 1] - depth_m >= LEAST_PAIR_M:
            break
        crowded.append(depth_m)
    return crowded


def meeting_at(depths_m: pd.Index, inner_m: float, faint: bool = False) -> Pairs:
    """The pairs from one sensor to the two ends of the stick."""
    return Pairs((depths_m[0], inner_m), (inner_m, depths_m[-1]), faint)


def _middle_m(depths_m: pd.Index) -> float:
    inner_m = depths_m[1:-1]
    halfway_m = (depths_m[0] + depths_m[-1]) / 2
    return inner_m[np.argmin(np.abs(inner_m - halfway_m))]


def outermost(depths_m: pd.Index) -> Pairs:
    """Each end's sensor with the nearest one that is far enough from it; on a stick too short for that, the middle one.

    >>> pairs = outermost(pd.Index([0.3, 0.6, 1.0, 3.0, 3.8, 4.0]))
    >>> [float(depth_m) for depth_m in (*pairs.upper_m, *pairs.lower_m)]
    [0.3, 1.0, 3.0, 4.0]
    """
    top_m, bottom_m = depths_m[0], depths_m[-1]
    inner_m = depths_m[(depths_m >= top_m + LEAST_PAIR_M) & (depths_m <= bottom_m - LEAST_PAIR_M)]
    if inner_m.empty:
        return meeting_at(depths_m, _middle_m(depths_m))
    return Pairs((top_m, inner_m[0]), (inner_m[-1], bottom_m))


def is_faint(mean_excess_k: pd.Series, difference_error_k: float) -> bool:
    """Whether no sensor is clearly warmer than the top of the stick, on the mean over its record."""
    depths_m = mean_excess_k.index
    if is_short(depths_m):
        warming_k = mean_excess_k.max() - mean_excess_k.iloc[0]
        return bool(warming_k < CLEAR_ERRORS_SHORT * difference_error_k)
    # The mean of the top two is independent of their difference, so the test does not favour a false gradient.
    warming_k = mean_excess_k.max() - mean_excess_k.iloc[:2].mean()
    return bool(warming_k < CLEAR_ERRORS_LONG * difference_error_k)


def longest(depths_m: pd.Index) -> Pairs:
    """The pairs of a faint stick: its two halves, or on a short stick its whole length.

    They depend on depth alone. To seek the warmest sensor of clean ground would be to pick the largest offset.
    """
    if is_short(depths_m) or depths_m[1:-1].empty:
        return meeting_at(depths_m, depths_m[-1], faint=True)
    return meeting_at(depths_m, _middle_m(depths_m), faint=True)
