"""How far the natural flux varies, when all that shows it is a few background locations.

A few locations can agree by luck, and neighbours agree because they stand on the same ground. The constants are
assumptions, chosen on the clean ground and the even surveys of the calibration benchmark. See docs/background.md.
"""

import numpy as np
from scipy.spatial.distance import pdist
from scipy.special import stdtridf, stdtrit

# The standard deviation is taken as at least this share of the background mean. Most of the fco2r surveys of clean
# farmland vary by 25 to 50%.
LEAST_RELATIVE_SD = 0.30
# The site's gross rates hold the natural flux too, so where they are even the floor is lower: this many times their
# standard deviation. It is over 1 because the background stands on ground beyond them.
SITE_SD_FACTOR = 1.5
LEAST_SITE_LOCATIONS = 3
# The correlation of two locations side by side, and the share of the footprint's diameter over which it falls to 1/e.
NEIGHBOUR_CORRELATION = 0.7
CORRELATION_RANGE = 0.08
# A floored spread is better known than a measured one, by up to this many degrees of freedom.
MOST_EARNED_FREEDOM = 10
# The upper end of a two-sided 90% interval.
_QUANTILE = 0.95


def least_sd_g_m2_d(mean_g_m2_d: float, site_rates_g_m2_d: np.ndarray) -> float:
    """The floor on a background's standard deviation: the smaller of 30% of its mean and 1.5 x that of the site.

    >>> least_sd_g_m2_d(2.0, np.array([3.0, 5.0, 7.0]))
    0.6
    """
    floor_g_m2_d = LEAST_RELATIVE_SD * abs(mean_g_m2_d)
    if len(site_rates_g_m2_d) < LEAST_SITE_LOCATIONS:
        return floor_g_m2_d
    return min(floor_g_m2_d, SITE_SD_FACTOR * float(site_rates_g_m2_d.std(ddof=1)))


def pair_correlations(xy: np.ndarray, diameter_m: float) -> np.ndarray:
    """The correlation of each pair of locations: 0.7 x exp(-(distance / (0.08 x the footprint's diameter))^2).

    >>> pair_correlations(np.array([[0.0, 0], [8, 0]]), 100).round(3).tolist()
    [0.258]
    """
    ranges_apart = pdist(xy) / (CORRELATION_RANGE * diameter_m)
    return NEIGHBOUR_CORRELATION * np.exp(-(ranges_apart**2))


def earned_freedom(plain_freedom: float, plain_error: float, error: float) -> float:
    """The degrees of freedom of a standard error that was raised from ``plain_error`` to ``error``.

    Student's t is large for a few locations because their spread may be small by luck. A raised error already allows
    for that, so it earns degrees of freedom: up to 10 more, but never so many that t x error, at 90% confidence, is
    less than it was.

    >>> earned_freedom(2, 1.0, 1.0), earned_freedom(2, 1.0, 3.0)
    (2, 12)
    """
    if error <= plain_error:
        return plain_freedom
    most_freedom = plain_freedom + MOST_EARNED_FREEDOM
    least_t = stdtrit(plain_freedom, _QUANTILE) * plain_error / error
    if stdtrit(most_freedom, _QUANTILE) >= least_t:
        return most_freedom
    return float(stdtridf(_QUANTILE, least_t))
