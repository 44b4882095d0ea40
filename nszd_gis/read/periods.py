"""The period that each row of a table of recovery stands for."""

import pandas as pd

from nszd_gis.base.errors import InputError, at
from nszd_gis.read.schema import place_of
from nszd_gis.read.tables import dates
from nszd_gis.read.tables.numbers import MISSING_WORDS

_DAY = pd.Timedelta(days=1)
_MONTHS_IN = {"month": 1, "quarter": 3}


def _days_after(start: pd.Series, end: pd.Series) -> pd.Series:
    """The day after each period's last.

    A day on which one period ends and another starts belongs to the later one. A period that no other follows at
    once ends as most of the others do.
    """
    lasts = end > start
    shares_its_end = lasts & end.isin(start)
    followed_next_day = ~shares_its_end & (end + _DAY).isin(start)
    ends_early = shares_its_end
    if shares_its_end.sum() > followed_next_day.sum():
        ends_early = lasts & ~followed_next_day
    return end.where(ends_early, end + _DAY)


def _first_day(part: str, text: str, year: float, order: str | None) -> pd.Timestamp:
    """The first day of a month or quarter, which is written with its year or has the ``year`` beside it."""
    try:
        month = dates.month_number(text) if part == "month" else 3 * dates.quarter_number(text)
    except ValueError:
        named = dates.parse_date(text, order) if part == "month" else dates.date_in_label(text, order)
        if not named:
            raise InputError(f'"{text:.40}" is not a {part}. Write it like Q1 or Q1 2025.') from None
        if pd.notna(year) and named.year != year:
            raise InputError(f'the {part} "{text}" is not in the year {year:g}. Correct one.') from None
        year, month = named.year, named.month
    if pd.isna(year):
        raise InputError(f'the {part} "{text}" has no year. Give every row its year, in a column headed year.')
    months_gone = (month - 1) % _MONTHS_IN[part]
    return pd.Timestamp(int(year), month - months_gone, 1)


def _calendar_period(row: pd.Series, order: str | None) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The row's month, or else its quarter, or else its year."""
    year = row.get("year", float("nan"))
    if pd.notna(year) and not (1900 <= year <= 2200 and year % 1 == 0):
        raise InputError(f"{year:g} is not a year. Write it like 2025.")
    for part, months in _MONTHS_IN.items():
        text = row.get(part, "")
        if text.casefold() not in MISSING_WORDS:
            start = _first_day(part, text, year, order)
            return start, start + pd.DateOffset(months=months)
    if pd.isna(year):
        raise InputError("the period is missing. Correct it.")
    return pd.Timestamp(int(year), 1, 1), pd.Timestamp(int(year) + 1, 1, 1)


def with_periods(rows: pd.DataFrame, stated_order: str | None) -> pd.DataFrame:
    """The rows of one sheet with `start`, their first day, and `end`, the day after their last."""
    if "start" in rows and "end" in rows:
        start = rows["start"].dt.normalize()
        return rows.assign(start=start, end=_days_after(start, rows["end"].dt.normalize()), by_year=False)
    if not {"year", "quarter", "month"} & set(rows):
        raise InputError(
            f"{rows['file'].iloc[0]}: the periods are not given. Add the columns start and end, or year, or month, "
            "or year and quarter."
        )
    with at(rows["file"].iloc[0]):
        order = stated_order or dates.date_order(list(rows.get("month", [])))
    periods = []
    for _, row in rows.iterrows():
        with at(place_of(row)):
            periods.append(_calendar_period(row, order))
    by_year = [end.year > start.year and start.month == 1 for start, end in periods]
    return rows.assign(start=[start for start, _ in periods], end=[end for _, end in periods], by_year=by_year)
