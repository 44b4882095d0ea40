"""Dates in their usual spellings. Day and month are never told apart by guessing."""

import datetime as dt
import re
from collections.abc import Sequence
from numbers import Real

import pandas as pd

from nszd_gis.base.errors import InputError
from nszd_gis.base.words import tidy
from nszd_gis.read.tables.numbers import MISSING_WORDS

_MONTH_NAMES = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTHS = {name: number for number, name in enumerate(_MONTH_NAMES, start=1)}
_SEASON_MONTHS = {"winter": 1, "spring": 4, "summer": 7, "fall": 10, "autumn": 10}
_TIME = re.compile(
    r"(?:[ t,]+|^)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]\.?m\.?)? ?(?:z|utc|gmt|[+-]\d\d:?(?:\d\d)?)?$"
)
_NUMERIC = re.compile(r"(\d{1,4})[-/. ] ?(\d{1,2})[-/. ] ?(\d{1,4})\.?")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_EXCEL_EPOCH = dt.datetime(1899, 12, 30)


def _year(digits: str) -> int:
    return int(digits) if len(digits) > 2 else int(digits) + (2000 if int(digits) < 70 else 1900)


def _split_time(cell: object) -> tuple[str, dt.timedelta]:
    text = _WEEKDAY.sub("", tidy(cell).lower().lstrip("'"))
    time = _TIME.search(text)
    if not time:
        return text, dt.timedelta()
    hour = int(time[1]) % 12 + (12 if time[4][0] == "p" else 0) if time[4] else int(time[1])
    return text[: time.start()], dt.timedelta(hours=hour, minutes=int(time[2]), seconds=int(time[3] or 0))


def date_order(cells: Sequence[object]) -> str | None:
    """ "dmy" or "mdy" where the cells prove it, by a day above 12."""
    orders = {}
    for cell in cells:
        found = _NUMERIC.fullmatch(_split_time(cell)[0]) if isinstance(cell, str) else None
        if found and len(found[1]) <= 2 and max(int(found[1]), int(found[2])) > 12:
            orders["dmy" if int(found[1]) > 12 else "mdy"] = cell
    if len(orders) > 1:
        raise InputError(
            f'"{orders["dmy"]}" has the day first and "{orders["mdy"]}" the month. Write all dates one way.'
        )
    return next(iter(orders), None)


def _calendar_day(text: str, order: str | None) -> dt.datetime:
    if re.fullmatch(r"(?:19|20)\d{6}(?:t?\d{4}(?:\d\d)?z?)?", text):
        return dt.datetime.strptime(re.sub("[tz]", "", text).ljust(14, "0"), "%Y%m%d%H%M%S")
    if re.fullmatch(r"[2-7]\d{4}(?:[.,]\d+)?", text):
        return _EXCEL_EPOCH + dt.timedelta(seconds=round(float(text.replace(",", ".")) * 86400))
    if found := _NUMERIC.fullmatch(text):
        first, second, third = found.groups()
        if len(first) == 4 or order == "ymd":
            return dt.datetime(_year(first), int(second), int(third))
        if order is None and int(first) != int(second):
            raise InputError(
                f'"{text}" could have the day or the month first. '
                'Set date_order = "mdy" or date_order = "dmy" for this table.'
            )
        day, month = (first, second) if order == "dmy" else (second, first)
        return dt.datetime(_year(third), int(month), int(day))
    if found := re.fullmatch(r"(\d{4})[-/](\d\d?)", text):
        return dt.datetime(int(found[1]), int(found[2]), 15)
    words = re.findall(r"[a-z]{3,}", text)
    numbers = re.findall(r"\d+", text)
    if len(words) == 1 and words[0][:3] in _MONTHS:
        if len(numbers) == 2:
            day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
            return dt.datetime(_year(year), _MONTHS[words[0][:3]], int(day))
        if len(numbers) == 1 and (len(numbers[0]) == 4 or re.fullmatch(r"[a-z]+-\d\d", text)):
            return dt.datetime(_year(numbers[0]), _MONTHS[words[0][:3]], 15)
    raise ValueError(text)


def parse_date(cell: object, order: str | None) -> dt.datetime | None:
    """The clock time as written, without its time zone. A bare month stands for its 15th day.

    >>> parse_date(45818, None) == parse_date("10-Jun-25", None) == parse_date("10/06/2025", "dmy")
    True
    """
    if pd.isna(cell) or tidy(cell).casefold() in MISSING_WORDS:
        return None
    try:
        if isinstance(cell, dt.date):
            date = pd.Timestamp(cell).tz_localize(None).to_pydatetime(warn=False)
        else:
            text, time = _split_time(f"{float(cell):.15g}" if isinstance(cell, Real) else cell)
            date = _calendar_day(text, order) + time
        if 1950 <= date.year <= 2150:
            return date
    except InputError:
        raise
    except (ValueError, OverflowError):
        pass
    raise InputError(f'"{tidy(cell):.40}" is not a date. Write it like 2025-06-10.')


def date_in_label(label: object, order: str | None = None, south: bool = False) -> dt.datetime | None:
    """The date that an event's name or a column's header stands for, if it plainly names one.

    >>> date_in_label("Q3 2025").month, date_in_label("Spring 2025").month, date_in_label("Round 1")
    (8, 4, None)
    """
    text = tidy(label).lower().replace("_", " ")
    year = re.search(r"(?<!\d)(?:19|20)\d\d(?!\d)", text)
    quarter = re.search(r"q([1-4])(?!\d)|(?<!\d)([1-4])q", text)
    season = re.search("|".join(_SEASON_MONTHS), text)
    if year and quarter:
        return dt.datetime(int(year[0]), 3 * int(quarter[1] or quarter[2]) - 1, 15)
    if year and season:
        return dt.datetime(int(year[0]), (_SEASON_MONTHS[season[0]] + 6 * south) % 12, 15)
    try:
        return parse_date(text, order or date_order([text]))
    except InputError:
        return None
