"""One source against another: overall, and where both were measured."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.special import stdtrit

from nszd_gis.totals.annual import Annual
from nszd_gis.totals.event import EventTotal

SHARED_M = 5.0
SAME_TIME_DAYS = 45


@dataclass(frozen=True)
class Comparison:
    """``pairs`` has a row for each shared location: `id`, `other_id`, and the net rates `rate` and `other_rate`."""

    first: Annual
    other: Annual
    pairs: pd.DataFrame
    confidence: float

    @property
    def ratio(self) -> float:
        return self.other.estimate.kg_per_yr / (self.first.estimate.kg_per_yr or np.nan)

    @property
    def intervals_overlap(self) -> bool:
        a, b = self.first.estimate, self.other.estimate
        return a.low <= b.high and b.low <= a.high

    @property
    def difference_g_m2_d(self) -> tuple[float, float, float]:
        """The mean of other less first at the shared locations, and its paired t interval."""
        differences = self.pairs["other_rate"] - self.pairs["rate"]
        reach = stdtrit(len(differences) - 1, (1 + self.confidence) / 2) * differences.sem()
        return differences.mean(), differences.mean() - reach, differences.mean() + reach


def _at_the_time(total: EventTotal, others: Sequence[EventTotal]) -> EventTotal | None:
    day = total.survey.event.day
    gaps = [abs((other.survey.event.day or np.nan) - (day or np.nan)) for other in others]
    if np.isnan(gaps).all():
        return next((other for other in others if other.event == total.event or len(others) == 1), None)
    return others[int(np.nanargmin(gaps))] if np.nanmin(gaps) <= SAME_TIME_DAYS else None


def shared_locations(first: Sequence[EventTotal], other: Sequence[EventTotal], within_m: float) -> pd.DataFrame:
    """Pairs that are each other's nearest, averaged over the events that both sources measured."""
    pairs = []
    for theirs in other:
        if ours := _at_the_time(theirs, first):
            distance_m, nearest = KDTree(ours.xy).query(theirs.xy)
            mutual = KDTree(theirs.xy).query(ours.xy)[1][nearest] == np.arange(len(nearest))
            for j in np.flatnonzero(mutual & (distance_m <= max(within_m, SHARED_M))):
                i = nearest[j]
                pairs.append(
                    (ours.site["id"].iloc[i], theirs.site["id"].iloc[j], ours.rates_g_m2_d[i], theirs.rates_g_m2_d[j])
                )
    table = pd.DataFrame(pairs, columns=["id", "other_id", "rate", "other_rate"]).astype(
        {"rate": float, "other_rate": float}
    )
    return table.groupby(["id", "other_id"], as_index=False, sort=False).mean()
