"""Active recovery against NSZD."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

from nszd_gis.base.units import DAYS_PER_YEAR
from nszd_gis.totals.annual import Annual
from nszd_gis.totals.estimate import Estimate
from nszd_gis.totals.history import History


@dataclass(frozen=True)
class Period:
    """``end`` is the first day that is not in it."""

    start: dt.date
    end: dt.date
    recovered_kg: float
    nszd: Estimate

    @property
    def kg_per_yr(self) -> float:
        return self.recovered_kg * DAYS_PER_YEAR / (self.end - self.start).days


@dataclass(frozen=True)
class Recovery:
    periods: list[Period]

    def fell_below(self, lower_bound: bool = False) -> dt.date | None:
        """The day since which every period's recovery has been below NSZD, or below its lower bound."""
        since = None
        for period in self.periods:
            below = period.kg_per_yr < (period.nszd.low if lower_bound else period.nszd.kg_per_yr)
            since = (since or period.start) if below else None
        return since


def against_nszd(
    periods: Sequence[tuple[dt.date, dt.date, float]], headline: Annual, history: History | None
) -> Recovery:
    """Each period meets its own year's annual rate where that was measured, and the headline elsewhere."""
    years = {year: figure for year, figure in (history.years if history else {}).items() if figure.basis == "annual"}
    return Recovery(
        [
            Period(start, end, kg, years.get((start + (end - start) / 2).year, headline).estimate)
            for start, end, kg in periods
        ]
    )
