"""From events to a year. Each event counts for the part of the year that is nearest to it."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nszd_gis.base.units import YEAR_DAYS
from nszd_gis.totals.estimate import Estimate
from nszd_gis.totals.event import EventTotal

# Shorter than a year, so that last June's event and this June's do not both count.
LATEST_YEAR_DAYS = 345
ANNUAL_GAP_DAYS = 190
SNAPSHOT_SPAN_DAYS = 60
SEASONS = ("winter", "spring", "summer", "autumn")


@dataclass(frozen=True)
class Annual:
    """A yearly figure from the events in ``totals``, each counting for its share in ``weights``.

    ``basis`` is snapshot, range or annual. A range's bounds enclose the intervals of all its events.
    """

    basis: str
    totals: list[EventTotal]
    weights: np.ndarray
    estimate: Estimate
    by_interpolator: dict[str, Estimate]
    by_body: dict[str, Estimate]
    by_cover: dict[str, Estimate]
    unmeasured_seasons: list[str]

    @property
    def kg_per_yr_negatives_zeroed(self) -> float:
        return float(self.weights @ [total.kg_per_yr_negatives_zeroed for total in self.totals])

    @property
    def event_range(self) -> tuple[float, float]:
        values = [total.estimate.kg_per_yr for total in self.totals]
        return min(values), max(values)


def year_shares(days: np.ndarray) -> tuple[np.ndarray, float]:
    """The share of the year nearest to each day, with the year as a circle, and the longest gap in days.

    >>> year_shares(np.array([0.0, 91.3125, 182.625]))[0].tolist()
    [0.375, 0.25, 0.375]
    """
    distinct, index, counts = np.unique(days % YEAR_DAYS, return_inverse=True, return_counts=True)
    gaps = np.diff(distinct, append=distinct[0] + YEAR_DAYS)
    return ((gaps + np.roll(gaps, 1)) / 2 / YEAR_DAYS / counts)[index], float(gaps.max())


def _alike(totals: Sequence[EventTotal], role: str, column: str) -> np.ndarray:
    """How alike the errors of each two events are: the correlation at the locations that they share.

    It is raised by one standard error, since a few dozen locations give it poorly, and is 1 where fewer
    than five are shared.
    """
    rates = [t.locations[t.locations["role"] == role].set_index("location")[column] for t in totals]
    table = pd.concat(rates, axis=1, ignore_index=True)
    present = table.notna().to_numpy(dtype=float)
    measured = np.clip(table.corr(min_periods=5).fillna(1).to_numpy(), -0.999999, 0.999999)
    return np.clip(np.tanh(np.arctanh(measured) + 1 / np.sqrt(np.maximum(present.T @ present - 3, 1))), 0, 1)


def error_correlations(totals: Sequence[EventTotal]) -> np.ndarray:
    """For each part of the interval, the correlation between each two events' errors."""
    if len(totals) == 1:
        return np.ones((4, 1, 1))
    spatial = _alike(totals, "site", "net_g_m2_d")
    return np.array([spatial, spatial, _alike(totals, "background", "net_g_m2_d"), np.ones_like(spatial)])


def combine(estimates: Sequence[Estimate], weights: np.ndarray, correlations: np.ndarray) -> Estimate:
    """A weighted sum of estimates whose errors are correlated."""

    def reach(sides: list[np.ndarray]) -> np.ndarray:
        weighted = np.array(sides).T * weights
        return np.sqrt(np.maximum(np.einsum("pe,pef,pf->p", weighted, correlations, weighted), 0))

    return Estimate(
        float(weights @ [e.kg_per_yr for e in estimates]),
        reach([e.below for e in estimates]),
        reach([e.above for e in estimates]),
        abs(float(weights @ [e.parameters_by_volume for e in estimates])),
    )


def _enclosing(middle: Estimate, estimates: Sequence[Estimate]) -> Estimate:
    """``middle`` with its bounds moved out to the lowest and the highest of the estimates' bounds."""

    def scaled(side: np.ndarray, reach: float) -> np.ndarray:
        measured = side[:-1] if side[:-1].any() else np.array([1.0, 0, 0])
        return np.r_[measured * math.sqrt(max(reach**2 - side[-1] ** 2, 0)) / np.linalg.norm(measured), side[-1]]

    below = scaled(middle.below, middle.kg_per_yr - min(e.low for e in estimates))
    above = scaled(middle.above, max(e.high for e in estimates) - middle.kg_per_yr)
    return Estimate(middle.kg_per_yr, below, above, middle.parameters_by_volume)


def _unmeasured_seasons(totals: Sequence[EventTotal], south: bool) -> list[str]:
    measured = set()
    for event in (total.survey.event for total in totals):
        if event.start and event.end:
            days = np.linspace(event.start.toordinal(), event.end.toordinal(), 999).astype(int)
            measured |= {(dt.date.fromordinal(day).month // 3 + 2 * south) % 4 for day in days.tolist()}
    return [name for number, name in enumerate(SEASONS) if measured and number not in measured]


def _weights_and_basis(totals: Sequence[EventTotal], unmeasured: list[str]) -> tuple[np.ndarray, str]:
    events = [total.survey.event for total in totals]
    spans = [(event.start.toordinal(), event.end.toordinal()) for event in events if event.start and event.end]
    if len(spans) < len(events):
        # With no dates there is no time to weight by: the figure is midway between the extremes.
        values, weights = [total.estimate.kg_per_yr for total in totals], np.zeros(len(totals))
        np.add.at(weights, [int(np.argmin(values)), int(np.argmax(values))], 0.5)
        return weights, "range" if len(totals) > 1 else "snapshot"
    weights, gap_days = year_shares(np.array(spans).mean(axis=1))
    if len(totals) >= 3 and gap_days <= ANNUAL_GAP_DAYS and len(unmeasured) <= 1:
        return weights, "annual"
    if np.ptp(spans) >= 270 and not unmeasured and all(_continuous(total) for total in totals):
        return weights, "annual"
    if YEAR_DAYS - gap_days >= SNAPSHOT_SPAN_DAYS:
        return weights, "range"
    return weights, "snapshot"


def _continuous(total: EventTotal) -> bool:
    return total.survey.event.averaged or bool(total.site["n_readings"].median() >= 12)


def annual_figure(totals: Sequence[EventTotal], south: bool) -> Annual:
    unmeasured = _unmeasured_seasons(totals, south)
    weights, basis = _weights_and_basis(totals, unmeasured)
    correlations = error_correlations(totals)

    def over_time(estimates: list[Estimate]) -> Estimate:
        middle = combine(estimates, weights, correlations)
        return _enclosing(middle, estimates) if basis == "range" else middle

    def split(tables: list[dict[str, Estimate]]) -> dict[str, Estimate]:
        shared = [name for name in tables[0] if all(name in table for table in tables)]
        return {name: over_time([table[name] for table in tables]) for name in shared}

    return Annual(
        basis,
        list(totals),
        weights,
        over_time([total.estimate for total in totals]),
        split([total.by_interpolator for total in totals]),
        split([total.by_body for total in totals]),
        split([total.by_cover for total in totals]),
        unmeasured,
    )


def full_events(totals: Sequence[EventTotal]) -> list[EventTotal]:
    """The events that may stand for a season: not those that revisit only a few of the usual locations."""
    usual = sorted(len(total.xy) for total in totals)[len(totals) // 2]
    return [total for total in totals if 3 * len(total.xy) >= usual]


def latest_year(totals: Sequence[EventTotal]) -> list[EventTotal]:
    days = [total.survey.event.day for total in totals]
    if None in days:
        return list(totals)
    last = max(day or 0 for day in days)
    return [total for total, day in zip(totals, days, strict=True) if last - (day or 0) <= LATEST_YEAR_DAYS]
