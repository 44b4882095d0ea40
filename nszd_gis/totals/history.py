"""Several years of events: a total for each year, the trend, and the loss so far."""

import datetime as dt
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from nszd_gis.base.units import DAYS_PER_YEAR, YEAR_DAYS
from nszd_gis.totals import annual
from nszd_gis.totals.annual import Annual
from nszd_gis.totals.estimate import Estimate
from nszd_gis.totals.event import EventTotal

TREND_DAYS = 400
# A seasonal term is fitted only if the events spread along it by this much; about six weeks does.
_SEASONAL_SPREAD = 0.25


@dataclass(frozen=True)
class Trend:
    """A straight line through the totals with the seasons taken out. Slopes are in kg/yr per year."""

    slope: float
    low: float
    high: float
    middle_day: float
    middle_kg_per_yr: float

    @property
    def direction(self) -> str:
        return "falling" if self.high < 0 else "rising" if self.low > 0 else "not established"


@dataclass(frozen=True)
class History:
    """``cumulative`` is in kg, from ``start`` to ``end``."""

    totals: list[EventTotal]
    years: dict[int, Annual]
    trend: Trend | None
    start: dt.date
    end: dt.date
    cumulative: Estimate


def _trend(totals: Sequence[EventTotal], days: np.ndarray, correlations: np.ndarray, confidence: float) -> Trend | None:
    years, values = (days - days.mean()) / YEAR_DAYS, np.array([total.estimate.kg_per_yr for total in totals])
    cycle = np.c_[np.cos(2 * np.pi * years), np.sin(2 * np.pi * years)]
    seasons, spread, _ = np.linalg.svd(cycle - cycle.mean(axis=0), full_matrices=False)
    design = np.c_[years, np.ones(len(days)), seasons[:, spread > _SEASONAL_SPREAD * len(days) ** 0.5]]
    freedom = len(days) - design.shape[1]
    if freedom < 1 or np.ptp(days) < TREND_DAYS:
        return None
    solver = np.linalg.pinv(design)
    slope, middle = (solver @ values)[:2]
    residuals = values - design @ solver @ values
    squares = max(float(residuals @ residuals), 1e-300)
    # Runs of high or low events count as fewer events. The lag-one correlation reads low by about terms / n.
    lag = np.clip(residuals[1:] @ residuals[:-1] / squares + design.shape[1] / len(days), 0, 0.9) if freedom > 8 else 0
    effective = (1 - lag) / (1 + lag)
    t = stdtrit(max(freedom * effective, 1), (1 + confidence) / 2)
    scatter = t * np.sqrt(squares / freedom / effective * solver[0] @ solver[0])
    # Totals can fall on a line by chance, and the slope is still no surer than they are.
    own = annual.combine([total.estimate for total in totals], solver[0], correlations)
    reach = max(float(scatter), own.kg_per_yr - own.low)
    return Trend(float(slope), float(slope - reach), float(slope + reach), float(days.mean()), float(middle))


def history_of(totals: Sequence[EventTotal], south: bool, confidence: float) -> History | None:
    """None unless there are two or more events, all dated."""
    events = [total.survey.event for total in totals]
    spans = [(event.start, event.end) for event in events if event.start and event.end]
    if len(spans) < max(len(totals), 2):
        return None
    days = np.array([event.day for event in events], dtype=float)
    start, end = spans[0][0], max(last for _, last in spans)
    # Each event holds for the days nearest to it, which for short events is the trapezoid rule.
    edges = np.r_[start.toordinal(), (days[1:] + days[:-1]) / 2, end.toordinal()]
    weights = np.diff(edges) / DAYS_PER_YEAR
    correlations = annual.error_correlations(totals)
    by_year = itertools.groupby(totals, lambda total: dt.date.fromordinal(int(total.survey.event.day or 1)).year)
    return History(
        list(totals),
        {year: annual.annual_figure(list(own), south) for year, own in by_year},
        _trend(totals, days, correlations, confidence),
        start,
        end,
        annual.combine([total.estimate for total in totals], weights, correlations),
    )


def change_pair(totals: Sequence[EventTotal], named: Sequence[str] | None) -> tuple[EventTotal, EventTotal] | None:
    """The events that the user names; else the last and the earliest in its season; else the first and the last."""
    by_name = {total.event.casefold(): total for total in totals}
    if named and all(name.casefold() in by_name for name in named):
        return by_name[named[0].casefold()], by_name[named[1].casefold()]
    *earlier, last = annual.full_events(totals)
    gaps = [(last.survey.event.day or np.nan) - (total.survey.event.day or np.nan) for total in earlier]
    alike = [t for t, gap in zip(earlier, gaps, strict=True) if gap > 300 and (gap + 20) % YEAR_DAYS < 40]
    alike += [t for t, gap in zip(earlier, gaps, strict=True) if gap > 300 and (gap + 45) % YEAR_DAYS < 90]
    return ((alike or earlier)[0], last) if earlier else None
