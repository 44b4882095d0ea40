"""Which rates are too far out of line to be ordinary scatter. Everything here compares logarithms of gross rates.

A rate's departure is ln(rate / the rate expected from others). To stand out it must be large in itself, and large
beside the other rates' departures, so that a patchy site needs a wilder reading than a smooth one.
"""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from nszd_gis.read.schema import Role

# Half of a slipped decimal point, which leaves room for the scatter of the true value.
LEAST_RATIO = 5.0
LEAST_DEPARTURE = float(np.log(LEAST_RATIO))
# A departure must be over DEVIATIONS + SMALL_SAMPLE / n times the spread of the n others. Both are tuned so that the
# calibration benchmark's lognormal hot spots pass.
DEVIATIONS = 4.7
SMALL_SAMPLE = 12.0
# The ratio of two rates near zero means nothing, so rates are raised to this share of the median magnitude.
FLOOR_SHARE = 0.05
NEIGHBOURS = 4
# Fewer rates than this have no middle one to outvote a wrong one.
FEWEST_PEERS = 3


def floor_of(rates: np.ndarray) -> float:
    """The rate below which all are taken as equally near zero."""
    magnitudes = np.abs(rates[rates != 0])
    return FLOOR_SHARE * float(np.median(magnitudes)) if len(magnitudes) else 1.0


def stand_out(departures: np.ndarray) -> np.ndarray:
    """Which departures are over `LEAST_DEPARTURE`, and many times the root mean square of the others.

    Each of the others is capped at `LEAST_DEPARTURE`, so that one wild value does not hide another. NaN is ignored.

    >>> stand_out(np.array([0.1, -0.2, 0.1, 2.3])).tolist(), stand_out(np.array([1.0, -1.2, 0.9, 2.3])).tolist()
    ([False, False, False, True], [False, False, False, False])
    """
    sizes = np.abs(np.nan_to_num(departures))
    others = max(int(np.isfinite(departures).sum()) - 1, 1)
    squares = np.minimum(sizes, LEAST_DEPARTURE) ** 2
    spreads = np.sqrt(np.maximum(squares.sum() - squares, 0) / others)
    return (sizes > LEAST_DEPARTURE) & (sizes > (DEVIATIONS + SMALL_SAMPLE / others) * spreads)


def from_middle(logs: np.ndarray, groups: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Each value's departure from the middle value of its group; NaN in a group of one.

    Of two middle values, that nearer to what is ``expected`` from elsewhere is taken. So in a pair, only one is blamed.

    >>> from_middle(np.array([1.0, 4.0, 7.0]), np.array([0, 0, 1]), np.array([1.5, 1.5, 1.5])).tolist()
    [0.0, 3.0, nan]
    """
    _, group_of, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    in_order = np.lexsort((logs, group_of))
    starts = np.cumsum(sizes) - sizes
    lower = in_order[starts + (sizes - 1) // 2]
    upper = in_order[starts + sizes // 2]
    surprise = np.abs(logs - expected)
    middle = np.where(surprise[upper] < surprise[lower], upper, lower)
    return np.where(sizes[group_of] > 1, logs - logs[middle][group_of], np.nan)


def _of_neighbours(xy: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """The median of each location's nearest others."""
    _, nearest = KDTree(xy).query(xy, min(NEIGHBOURS + 1, len(xy)))
    return np.median(logs[nearest[:, 1:]], axis=1)


def site_departures(xy: np.ndarray, logs: np.ndarray, covers: np.ndarray) -> np.ndarray:
    """Each site location's departure from its neighbours on the same cover; NaN if there are too few locations.

    On a cover with few locations it is compared with those on any, and only if higher, since paving lowers a rate.
    """
    if len(logs) <= FEWEST_PEERS:
        return np.full(len(logs), np.nan)
    departures = np.maximum(logs - _of_neighbours(xy, logs), 0)
    for cover in set(covers):
        same = covers == cover
        if same.sum() > FEWEST_PEERS:
            departures[same] = logs[same] - _of_neighbours(xy[same], logs[same])
    return departures


def background_departures(logs: np.ndarray, covers: np.ndarray, site_logs: np.ndarray) -> np.ndarray:
    """Each background location's departure from the others on its cover.

    The site's lower quartile settles which of two is wrong. One alone departs only if it is above the site's median.
    """
    lower_quartile, median = np.quantile(site_logs, [0.25, 0.5])
    departures = from_middle(logs, covers, np.full(len(logs), lower_quartile))
    return np.where(np.isnan(departures), np.maximum(logs - median, 0), departures)


def within_event(locations: pd.DataFrame) -> pd.DataFrame:
    """One event's locations with `floor`, `log`, `from_neighbours`, and `odd` where that departure stands out."""
    rates = locations["gross_g_m2_d"].to_numpy()
    covers = locations["cover"].to_numpy()
    xy = np.column_stack([locations["x"], locations["y"]])
    on_site = locations["role"].to_numpy() == Role.SITE
    floor = floor_of(rates)
    logs = np.log(np.maximum(rates, floor))

    departures = np.zeros(len(rates))
    odd = np.zeros(len(rates), dtype=bool)
    departures[on_site] = site_departures(xy[on_site], logs[on_site], covers[on_site])
    odd[on_site] = stand_out(departures[on_site])
    if not on_site.all():
        departures[~on_site] = background_departures(logs[~on_site], covers[~on_site], logs[on_site])
        odd[~on_site] = np.abs(departures[~on_site]) > LEAST_DEPARTURE
    return locations.assign(floor=floor, log=logs, from_neighbours=departures, odd=odd)


def across_events(table: pd.DataFrame) -> np.ndarray:
    """Each rate's departure from its own id's in other events, once each event's general level is taken off.

    ``table`` holds `within_event` of every event. Background follows the seasons more than the site does, so it has a
    level of its own where it has enough locations.
    """
    names = table.groupby(["id", "role"]).ngroup().to_numpy()
    rises = table["log"] - table["log"].groupby(names).transform("median")
    by_role = rises.groupby([table["event"], table["role"]])
    common_level = rises.groupby(table["event"]).transform("median")
    level = by_role.transform("median").where(by_role.transform("size") >= FEWEST_PEERS, common_level)
    levelled = (table["log"] - level).to_numpy()
    return from_middle(levelled, names, levelled - table["from_neighbours"].fillna(0).to_numpy())
