"""Sorting readings into events."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nszd_gis.base import limits
from nszd_gis.base.errors import InputError
from nszd_gis.base.record import Record
from nszd_gis.base.words import counted, listed, natural_order
from nszd_gis.read.readings import same_spelling
from nszd_gis.read.schema import is_sample, place_of
from nszd_gis.read.tables.dates import date_in_label

GAP_DAYS = 14
LONGEST_SURVEY_DAYS = 45
UNDATED = "survey"
_PERIOD_CODES = {"day": "D", "week": "W", "month": "M", "quarter": "Q", "year": "Y"}


@dataclass(frozen=True)
class Event:
    """One round of measurements, or one period of a continuous series. An ``averaged`` event's rates are means
    over its whole span.
    """

    name: str
    start: dt.date | None = None
    end: dt.date | None = None
    averaged: bool = False

    @property
    def day(self) -> float | None:
        """The middle of the event, as a day number."""
        return (self.start.toordinal() + self.end.toordinal()) / 2 if self.start and self.end else None

    @property
    def dates(self) -> str:
        if self.start is None:
            return "undated"
        return str(self.start) if self.start == self.end else f"{self.start} to {self.end}"


def _period_names(dates: pd.Series, period: str) -> pd.Series:
    codes, periods = pd.factorize(dates.dt.to_period(_PERIOD_CODES[period]))
    names = [str(p.start_time.date()) if period == "week" else str(p).replace("Q", "-Q") for p in periods]
    return pd.Series(np.array(names, dtype=object)[codes], index=dates.index)


def _names_from_dates(rows: pd.DataFrame, period: str | None) -> tuple[pd.Series, str]:
    """An event name for each dated row, and the rule that gave them."""
    if period:
        return _period_names(rows["date"], period), f"by {period}"
    days = rows["date"].to_numpy("datetime64[D]")
    distinct = np.unique(days)
    starts = distinct[np.r_[True, np.diff(distinct) > np.timedelta64(GAP_DAYS, "D")]]
    runs = np.searchsorted(starts, days, side="right") - 1
    for run in range(len(starts)):
        inside = runs == run
        if np.ptp(days[inside]) > np.timedelta64(LONGEST_SURVEY_DAYS, "D"):
            # A long survey that visits each place once is still one event.
            visits = pd.Series(days[inside]).groupby(rows["id"].to_numpy()[inside]).nunique()
            if visits.median() >= 3:
                return _period_names(rows["date"], "month"), "by month, since they form a continuous series"
    months = [str(start)[:7] for start in starts]
    names = [month if months.count(month) == 1 else str(start) for month, start in zip(months, starts, strict=True)]
    rule = f"wherever more than {GAP_DAYS} days pass between them"
    return pd.Series(np.array(names, dtype=object)[runs], index=rows.index), rule


def assign_events(rows: pd.DataFrame, period: str | None, south: bool, source: str, record: Record) -> list[Event]:
    """Fill in the `event` of every reading, and list the events in order of time."""
    # A blank with no event or date of its own stands for every event.
    used = is_sample(rows)
    dated = rows["date"].notna()
    rule = ""
    if (rows.loc[used, "event"] != "").any() and not (period and dated[used].all()):
        rows["event"] = same_spelling(rows["event"])
    elif (dated & used).any():
        rows["event"] = ""
        rows.loc[dated, "event"], rule = _names_from_dates(rows[dated], period)
    else:
        rows["event"] = UNDATED
    names = [name for name in rows.loc[used, "event"].unique() if name]
    limits.EVENTS.check(len(names), source)
    if (loose := used & (rows["event"] == "")).any():
        if len(names) > 1:
            raise InputError(
                f"{place_of(rows[loose].iloc[0])}: this reading has no {'date' if rule else 'event'}, so it could "
                f"belong to any of {listed(names)}. Fill it in."
            )
        rows.loc[loose, "event"] = names[0]
        record.note("event-assumed", f"{source}: {counted(loose.sum(), 'reading')} with no event put in {names[0]}.")
    events = []
    for name, dates in rows.loc[used, "date"].groupby(rows.loc[used, "event"]):
        if dates.notna().any():
            events.append(Event(name, dates.min().date(), dates.max().date(), "averaged" in rows))
        elif named := date_in_label(name, south=south):
            events.append(Event(name, named.date(), named.date()))
            record.note("event-dated", f'{source}: the event "{name}" has no dates, and was dated {named.date()}.')
        else:
            events.append(Event(name))
    events.sort(key=lambda event: (event.day or np.inf, natural_order(event.name)))
    if rule:
        record.note(
            "events-grouped",
            f"{source}: readings were split into events {rule}, giving "
            f"{listed((f'{event.name} ({event.dates})' for event in events), 6)}.",
        )
    return events
