"""Sorting readings into events."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nszd_gis.base import limits
from nszd_gis.base.catalogue import surveys as catalogue
from nszd_gis.base.errors import InputError
from nszd_gis.base.record import Record
from nszd_gis.base.words import counted, listed, natural_order
from nszd_gis.read.readings import same_spelling
from nszd_gis.read.schema import is_sample, place_of
from nszd_gis.read.tables.dates import date_in_label

# A longer pause between readings starts a new event.
GAP_DAYS = 14
# Readings that run on for longer, and come back to the typical id on SERIES_VISITS days, are a continuous series.
LONGEST_SURVEY_DAYS = 45
SERIES_VISITS = 3
# The name of the only event of a table that has neither events nor dates.
UNDATED = "survey"
_PERIOD_CODES = {"day": "D", "week": "W", "month": "M", "quarter": "Q", "year": "Y"}


@dataclass(frozen=True)
class Event:
    """One round of measurements, or one period of a continuous series.

    ``start`` and ``end`` are its first and last days. An ``averaged`` event's rates are means over its whole span.
    """

    name: str
    start: dt.date | None = None
    end: dt.date | None = None
    averaged: bool = False

    @property
    def day(self) -> float | None:
        """The middle of the event, as a day number (see `datetime.date.toordinal`), or None if it is undated."""
        if self.start is None or self.end is None:
            return None
        return (self.start.toordinal() + self.end.toordinal()) / 2

    @property
    def dates(self) -> str:
        """Its day or its span of days, for people to read."""
        if self.start is None:
            return "undated"
        if self.start == self.end:
            return str(self.start)
        return f"{self.start} to {self.end}"


def _period_names(dates: pd.Series, period: str) -> pd.Series:
    """The calendar period of each date, such as "2025-06" or "2025-Q2". A week goes by its Monday."""
    span_of_date, spans = pd.factorize(dates.dt.to_period(_PERIOD_CODES[period]))
    if period == "week":
        names = [str(span.start_time.date()) for span in spans]
    else:
        names = [str(span).replace("Q", "-Q") for span in spans]
    return pd.Series(np.array(names, dtype=object)[span_of_date], index=dates.index)


def _is_series(days: np.ndarray, ids: np.ndarray) -> bool:
    """Whether an unbroken run of readings is a continuous series. A long survey that visits each place once is not."""
    if np.ptp(days) <= np.timedelta64(LONGEST_SURVEY_DAYS, "D"):
        return False
    visits = pd.Series(days).groupby(ids).nunique()
    return bool(visits.median() >= SERIES_VISITS)


def _run_names(first_days: np.ndarray) -> list[str]:
    """A run goes by the month in which it starts, or by the day where two start in one month."""
    months = np.datetime_as_string(first_days, unit="M").tolist()
    names = []
    for month, first_day in zip(months, first_days, strict=True):
        names.append(month if months.count(month) == 1 else str(first_day))
    return names


def _names_from_dates(rows: pd.DataFrame, period: str | None) -> tuple[pd.Series, str]:
    """An event name for each dated row, and the rule that gave them."""
    if period:
        return _period_names(rows["date"], period), f"by {period}"

    days = rows["date"].to_numpy("datetime64[D]")
    distinct_days = np.unique(days)
    follows_gap = np.diff(distinct_days) > np.timedelta64(GAP_DAYS, "D")
    first_days = distinct_days[np.r_[True, follows_gap]]
    run_of_row = np.searchsorted(first_days, days, side="right") - 1

    ids = rows["id"].to_numpy()
    for run in range(len(first_days)):
        in_run = run_of_row == run
        if _is_series(days[in_run], ids[in_run]):
            return _period_names(rows["date"], "month"), "by month, since they form a continuous series"

    names = np.array(_run_names(first_days), dtype=object)
    return pd.Series(names[run_of_row], index=rows.index), f"wherever more than {GAP_DAYS} days pass between them"


def _name_events(rows: pd.DataFrame, period: str | None) -> str:
    """Fill in `event` from the typed names, or else from the dates. Gives the rule that split the dates, if one did."""
    samples = rows.loc[is_sample(rows), ["event", "date"]]
    has_names = (samples["event"] != "").any()
    period_overrides_names = bool(period) and samples["date"].notna().all()
    if has_names and not period_overrides_names:
        rows["event"] = same_spelling(rows["event"])
        return ""
    if samples["date"].isna().all():
        rows["event"] = UNDATED
        return ""
    dated = rows["date"].notna()
    names, rule = _names_from_dates(rows[dated], period)
    rows["event"] = ""
    rows.loc[dated, "event"] = names
    return rule


def _place_loose_readings(rows: pd.DataFrame, names: list[str], lacking: str, source: str, record: Record) -> None:
    """Put readings with no event into the only one there is. A blank is left loose, and stands for every event."""
    loose = is_sample(rows) & (rows["event"] == "")
    if not loose.any():
        return
    if len(names) > 1:
        raise InputError(
            f"{place_of(rows[loose].iloc[0])}: this reading has no {lacking}, so it could "
            f"belong to any of {listed(names)}. Fill it in."
        )
    rows.loc[loose, "event"] = names[0]
    ids = rows.loc[loose, "id"].unique()
    record.add(catalogue.EVENT_ASSUMED, source, ids=ids, events=names, counted_readings=counted(loose.sum(), "reading"))


def _dated_event(name: str, dates: pd.Series, averaged: bool, south: bool, source: str, record: Record) -> Event:
    """The event with the span of its readings' dates, or else with the date that its name gives."""
    if dates.notna().any():
        return Event(name, dates.min().date(), dates.max().date(), averaged)
    named = date_in_label(name, south=south)
    if not named:
        return Event(name)
    record.add(catalogue.EVENT_DATED, source, events=[name], date=named.date())
    return Event(name, named.date(), named.date())


def assign_events(rows: pd.DataFrame, period: str | None, south: bool, source: str, record: Record) -> list[Event]:
    """Fill in the `event` of every reading, and list the events in order of time, with undated ones last.

    ``period`` is a calendar period to split the dates by. ``south`` is the hemisphere, which dates a season's name.
    """
    rule = _name_events(rows, period)
    sampled = is_sample(rows)
    names = [name for name in rows.loc[sampled, "event"].unique() if name]
    limits.EVENTS.check(len(names), source)
    _place_loose_readings(rows, names, "date" if rule else "event", source, record)

    averaged = "averaged" in rows
    events = []
    for name, dates in rows.loc[sampled, "date"].groupby(rows.loc[sampled, "event"]):
        events.append(_dated_event(name, dates, averaged, south, source, record))
    events.sort(key=lambda event: (event.day or np.inf, natural_order(event.name)))

    if rule:
        record.add(
            catalogue.EVENTS_GROUPED,
            source,
            events=[event.name for event in events],
            rule=rule,
            events_with_dates=listed([f"{event.name} ({event.dates})" for event in events], 6),
        )
    return events
