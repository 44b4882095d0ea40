"""The share of the year that is nearest to each event, with the year as a circle."""

import numpy as np

from nszd_gis.base.units import YEAR_DAYS


def nearest_spans(days: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """A row for each day number, with 1 under the span (a row of first and last day) that is nearest. Ties split it."""
    half_year = YEAR_DAYS / 2
    from_middle = np.abs((days[:, None] - spans.mean(axis=1) + half_year) % YEAR_DAYS - half_year)
    from_span = np.maximum(from_middle - np.ptp(spans, axis=1) / 2, 0)
    nearest = from_span == from_span.min(axis=1, keepdims=True)
    return nearest / nearest.sum(axis=1, keepdims=True)


def span_shares(spans: np.ndarray) -> np.ndarray:
    """The share of the year nearest to each span of days (a row of first and last), with the year as a circle.

    A day that is as near to several spans is split between them.

    >>> span_shares(np.array([[0, 291], [292, 364]])).round(2).tolist()
    [0.8, 0.2]
    """
    days = spans.min() + np.arange(int(YEAR_DAYS))
    return nearest_spans(days, spans).mean(axis=0)


def year_shares(days: np.ndarray) -> tuple[np.ndarray, float]:
    """The share of the year nearest to each day, with the year as a circle, and the longest gap in days.

        share = (gap before + gap after) / 2 / 365.25

    Events on the same day of the year split its share equally.

    >>> year_shares(np.array([0.0, 91.3125, 182.625]))[0].tolist()
    [0.375, 0.25, 0.375]
    """
    days_of_year, which_day, events_on_day = np.unique(days % YEAR_DAYS, return_inverse=True, return_counts=True)
    gaps_after = np.diff(days_of_year, append=days_of_year[0] + YEAR_DAYS)
    gaps_before = np.roll(gaps_after, 1)
    shares = (gaps_after + gaps_before) / 2 / YEAR_DAYS / events_on_day
    return shares[which_day], float(gaps_after.max())
