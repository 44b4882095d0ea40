"""From events to a year. Each event counts for the part of the year that is nearest to it."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from nszd_gis.base.catalogue import time as catalogue
from nszd_gis.base.errors import InputError
from nszd_gis.base.record import Measure, Record
from nszd_gis.base.units import YEAR_DAYS
from nszd_gis.base.words import listed
from nszd_gis.settings.marks import MarkSection
from nszd_gis.totals import marks
from nszd_gis.totals.agreement import agreed
from nszd_gis.totals.correlation import error_correlations
from nszd_gis.totals.days import day_errors
from nszd_gis.totals.estimate import Estimate, Part, combine
from nszd_gis.totals.event import EventTotal
from nszd_gis.totals.marks import MarkEffect
from nszd_gis.totals.replaced import warn_if_replaced
from nszd_gis.totals.shares import nearest_spans, span_shares, year_shares

# Shorter than a year, so that last June's event and this June's do not both count.
LATEST_YEAR_DAYS = 345
# An event within those days still repeats the last one's season if, round the calendar, it follows that by under
# SNAPSHOT_SPAN_DAYS and by under this share of the usual gap between events.
REPEAT_GAP_SHARE = 0.25
# An event that is longer than a quarter stands for its own span, and not just for the days round its middle.
LONG_EVENT_DAYS = 100
# Separate events make an annual figure if there are this many, no gap between them is much over half a year, and
# at most one season has none.
ANNUAL_EVENTS = 3
ANNUAL_GAP_DAYS = 190
ANNUAL_UNMEASURED_SEASONS = 1
# So does a continuous record that spans nine months and touches every season. An event is continuous if its
# typical location has this many readings, or this many visits.
CONTINUOUS_SPAN_DAYS = 270
CONTINUOUS_READINGS = 12
CONTINUOUS_VISITS = 4
# Events that fall within two months of the calendar show only one time of year.
SNAPSHOT_SPAN_DAYS = 60
# An event is partial if the usual event has over this many times its locations.
PARTIAL_EVENT_RATIO = 3
# Three months each. North of the equator, winter is December to February.
SEASONS = ("winter", "spring", "summer", "autumn")
# An event's span is looked at on this many days, which misses no season in under two centuries.
_DAYS_LOOKED_AT = 999


@dataclass(frozen=True)
class Timing:
    """What the site file and the site's position say about turning events into a year.

    ``south`` says that the site is south of the equator, which changes only the names of the seasons.
    ``day_to_day`` is the relative standard deviation of a survey day, if the user states one, and ``year`` the
    calendar year that the user wants for the headline. The source that ``leads`` gives the headline, and so must
    have that year.
    """

    south: bool = False
    confidence: float = 0.90
    day_to_day: float | None = None
    year: int | None = None
    leads: bool = True
    marked: Sequence[MarkSection] = ()


@dataclass(frozen=True)
class Annual:
    """A yearly figure from the events in ``totals``, each counting for its share of the year in ``weights``.

    ``basis`` says what the events can support: "annual" if they go round the year, "snapshot" if they show one time
    of year, and "range" in between. A range's bounds enclose the intervals of all its events. All but a snapshot
    allow for the days that were not measured.

    The weights add up to less than 1 where days are marked as having no loss. ``zero_days`` has the day numbers of
    such periods. A source's headline figure has the effect of each of its ``marks``.
    """

    basis: str
    totals: list[EventTotal]
    weights: np.ndarray
    estimate: Estimate
    by_interpolator: dict[str, Estimate]
    by_body: dict[str, Estimate]
    by_cover: dict[str, Estimate]
    unmeasured_seasons: list[str]
    zero_days: tuple[int, ...] = ()
    marks: list[MarkEffect] = field(default_factory=list)

    @property
    def kg_per_yr_negatives_zeroed(self) -> float:
        """The yearly figure if every negative net rate is taken as zero."""
        return float(self.weights @ [total.kg_per_yr_negatives_zeroed for total in self.totals])

    @property
    def extrapolated_share(self) -> float:
        """The share of the credited area that is extrapolated, averaged over the days that have a loss."""
        shares = [total.extrapolated_share for total in self.totals]
        return float(self.weights @ shares / (self.weights.sum() or 1))

    @property
    def event_range(self) -> tuple[float, float]:
        """The lowest and the highest of the events' totals, in kg/yr."""
        values = [total.estimate.kg_per_yr for total in self.totals]
        return min(values), max(values)


def headline_figure(totals: Sequence[EventTotal], timing: Timing, record: Record) -> Annual:
    """The yearly figure that a source is known by, from its full events in order of time.

    It is for the year that the user names, or else the latest that has an annual rate, or else the latest.
    """
    marks.require_usable(totals, timing.marked)
    figure = _chosen_figure(totals, timing, record)
    warn_if_replaced(totals, dict(zip(_names(figure.totals), figure.weights, strict=True)), record)
    effects = []
    for mark in marks.marks_of(totals, timing.marked):
        events = [total.event for total in totals if marks.is_marked(mark, total.survey.event)]
        if mark.event and not events:
            continue
        others = [other for other in timing.marked if other is not mark]
        without = _chosen_figure(totals, replace(timing, marked=others), Record())
        change_kg_per_yr = figure.estimate.kg_per_yr - without.estimate.kg_per_yr
        effects.append(MarkEffect(mark, events, _days_of_no_loss(mark, figure), change_kg_per_yr))
        marks.record_effect(effects[-1], totals, _names(figure.totals), record)
    return replace(figure, marks=effects)


def _days_of_no_loss(mark: MarkSection, figure: Annual) -> float:
    """The days of the figure's year on which this mark counts no loss."""
    if not mark.event:
        return len(marks.zero_days_of_year(figure.totals, [mark]))
    shares, _ = _weights_and_basis(figure.totals, [])
    return float(shares @ marks.named_as_zero(figure.totals, [mark])) * YEAR_DAYS


def _chosen_figure(totals: Sequence[EventTotal], timing: Timing, record: Record) -> Annual:
    source = totals[0].source
    all_events, totals = totals, marks.speaking(totals, timing.marked)
    if timing.year is None:
        return annual_figure(_default_year(totals, record), timing)

    chosen = [total for total in totals if _calendar_year(total) == timing.year]
    if chosen:
        record.add(catalogue.YEAR_CHOSEN, source, events=_names(chosen), year=timing.year)
        return annual_figure(chosen, timing)
    if timing.leads:
        years = sorted({year for year in map(_calendar_year, totals) if year})
        fix = f"Choose from {listed(map(str, years), len(years))}" if years else "Give the readings dates"
        is_marked = timing.year in map(_calendar_year, all_events)
        lacking = "only events that [[marked]] leaves out" if is_marked else "no full event"
        raise InputError(
            f"headline.year: {source} has {lacking} in {timing.year}. {fix}, or remove year from [headline]."
        )
    chosen = _default_year(totals, record)
    record.add(catalogue.YEAR_LACKING, source, events=_names(chosen), year=timing.year)
    return annual_figure(chosen, timing)


def _names(totals: Sequence[EventTotal]) -> list[str]:
    return [total.event for total in totals]


def _calendar_year(total: EventTotal) -> int | None:
    """The year in which the middle of an event falls."""
    day = total.survey.event.day
    return None if day is None else dt.date.fromordinal(int(day)).year


def _default_year(totals: Sequence[EventTotal], record: Record) -> list[EventTotal]:
    """The latest year's events that make an annual rate, or the latest year's if none do. Says what is passed over."""
    if len(totals) == 1 or any(total.survey.event.day is None for total in totals):
        return list(totals)
    source = totals[0].source
    for count in range(len(totals), 0, -1):
        chosen = latest_year(totals[:count])
        _, basis = _weights_and_basis(chosen, _unmeasured_seasons(chosen, south=False))
        if basis == "annual":
            break
    else:
        count = len(totals)
        chosen = latest_year(totals)

    later = totals[count:]
    if later:
        period = f"{chosen[0].survey.event.start} to {chosen[-1].survey.event.end}"
        last = Measure(later[-1].estimate.kg_per_yr, "kg/yr")
        record.add(catalogue.LATER_EVENTS_PASSED_OVER, source, events=_names(later), period=period, last=last)
    repeated = [name for name in _names(_recent(totals[:count])) if name not in _names(chosen)]
    if repeated:
        record.add(catalogue.SEASON_REPEATED, source, events=repeated)
    return chosen


def annual_figure(totals: Sequence[EventTotal], timing: Timing) -> Annual:
    """The sum over events of (share of the year) x (total), for the site and for each way of splitting it.

    Events that a mark leaves out have no share. If that is all of them, they are a snapshot of the days measured.
    """
    speaking = marks.speaking(totals, timing.marked)
    if not speaking:
        return replace(annual_figure(totals, replace(timing, marked=())), basis="snapshot")
    totals = speaking
    unmeasured = _unmeasured_seasons(totals, timing.south)
    whole_shares, basis = _weights_and_basis(totals, unmeasured)
    zero_days = marks.zero_days_of_year(totals, timing.marked)
    is_zero = marks.named_as_zero(totals, timing.marked)
    weights = np.where(is_zero, 0.0, _less_zero_days(whole_shares, totals, zero_days))
    share_with_loss = weights.sum() / whole_shares.sum()
    correlations = error_correlations(totals)
    errors_of_days = day_errors(totals, weights, timing.day_to_day)

    def over_time(estimates: list[Estimate]) -> Estimate:
        middle = combine(estimates, weights, correlations)
        if basis == "snapshot":
            return middle
        contributions = weights * [estimate.kg_per_yr for estimate in estimates]
        middle = errors_of_days.widened(middle, contributions, timing.confidence)
        if basis != "range":
            return middle
        with_loss = [estimate for estimate, zero in zip(estimates, is_zero, strict=True) if not zero]
        return enclosing(middle, [middle, *(_scaled(estimate, share_with_loss) for estimate in with_loss)])

    def each_over_time(by_event: list[dict[str, Estimate]]) -> dict[str, Estimate]:
        """An interpolator that fails in any event has no yearly figure."""
        yearly = {}
        for name in by_event[0]:
            if all(name in estimates for estimates in by_event):
                yearly[name] = over_time([estimates[name] for estimates in by_event])
        return yearly

    site = over_time([total.estimate for total in totals])
    by_body = each_over_time([total.by_body for total in totals])
    if len(totals) > 1 or basis != "snapshot":
        # A lone snapshot is its event, whose bounds agree already.
        site, by_body = agreed(site, by_body, timing.confidence)
    return Annual(
        basis=basis,
        totals=list(totals),
        weights=weights,
        estimate=site,
        by_interpolator=each_over_time([total.by_interpolator for total in totals]),
        by_body=by_body,
        by_cover=each_over_time([total.by_cover for total in totals]),
        unmeasured_seasons=unmeasured,
        zero_days=tuple(zero_days.tolist()),
    )


def _less_zero_days(shares: np.ndarray, totals: Sequence[EventTotal], zero_days: np.ndarray) -> np.ndarray:
    """Each event's share of the year, less (the days of no loss that are nearest to it) / 365.25."""
    if not len(zero_days):
        return shares
    half_spans = np.array([total.survey.event.span_days / 2 for total in totals])
    if 2 * half_spans.max() <= LONG_EVENT_DAYS:
        half_spans[:] = 0
    middles = _middle_days(totals)
    spans = np.column_stack([middles - half_spans, middles + half_spans])
    return np.maximum(shares - nearest_spans(zero_days, spans).sum(axis=0) / YEAR_DAYS, 0)


def _scaled(estimate: Estimate, share: float) -> Estimate:
    """An event's total and interval, if its rate held for this share of the year."""
    if share == 1:
        return estimate
    return combine([estimate], np.array([share]), dict.fromkeys(Part, np.ones((1, 1))))


def full_events(totals: Sequence[EventTotal]) -> list[EventTotal]:
    """The events that may stand for a season: those with at least a third of the usual number of locations.

    The usual number is the median, or the larger of the middle two. Where the outline changes by date, it is taken
    among the events that have the same outline, since a smaller one needs fewer locations.
    """
    outlines = [total.footprint.number_on(total.survey.event.day) for total in totals]
    counts: dict[int, list[int]] = {}
    for total, outline in zip(totals, outlines, strict=True):
        counts.setdefault(outline, []).append(total.n_locations)
    usual_count = {outline: sorted(own)[len(own) // 2] for outline, own in counts.items()}
    return [
        total
        for total, outline in zip(totals, outlines, strict=True)
        if PARTIAL_EVENT_RATIO * total.n_locations >= usual_count[outline]
    ]


def latest_year(totals: Sequence[EventTotal]) -> list[EventTotal]:
    """The events of the year that ends with the last one, with each season once. All of them if any has no date."""
    if any(total.survey.event.day is None for total in totals):
        return list(totals)
    recent = _recent(totals)
    while len(recent) > 1 and _first_is_repeated(recent):
        recent = recent[1:]
    return recent


def _middle_days(totals: Sequence[EventTotal]) -> np.ndarray:
    return np.array([total.survey.event.day for total in totals], dtype=float)


def _recent(totals: Sequence[EventTotal]) -> list[EventTotal]:
    """The events within `LATEST_YEAR_DAYS` of the last one."""
    days = _middle_days(totals)
    return [total for total, day in zip(totals, days, strict=True) if days[-1] - day <= LATEST_YEAR_DAYS]


def _first_is_repeated(totals: Sequence[EventTotal]) -> bool:
    """Whether the last of these events comes round to the first one's time of year."""
    days = _middle_days(totals)
    closing_gap_days = YEAR_DAYS - (days[-1] - days[0])
    spans_days = totals[0].survey.event.span_days, totals[-1].survey.event.span_days
    if max(spans_days) > LONG_EVENT_DAYS:
        overlap_days = sum(spans_days) / 2 - closing_gap_days
        return overlap_days > min(spans_days) / 2
    usual_gap_days = np.median(np.diff(days))
    return closing_gap_days < min(SNAPSHOT_SPAN_DAYS, REPEAT_GAP_SHARE * usual_gap_days)


def _weights_and_basis(totals: Sequence[EventTotal], unmeasured: list[str]) -> tuple[np.ndarray, str]:
    spans = []
    for total in totals:
        event = total.survey.event
        if event.start is None or event.end is None:
            return _undated_weights_and_basis(totals)
        spans.append((event.start.toordinal(), event.end.toordinal()))

    middle_days = np.array(spans).mean(axis=1)
    weights, longest_gap_days = year_shares(middle_days)
    if any(total.survey.event.span_days > LONG_EVENT_DAYS for total in totals):
        weights = span_shares(np.array(spans))
    well_spaced = len(totals) >= ANNUAL_EVENTS and longest_gap_days <= ANNUAL_GAP_DAYS
    if well_spaced and len(unmeasured) <= ANNUAL_UNMEASURED_SEASONS:
        return weights, "annual"
    long_record = np.ptp(spans) >= CONTINUOUS_SPAN_DAYS and not unmeasured
    if long_record and all(_continuous(total) for total in totals):
        return weights, "annual"
    calendar_span_days = YEAR_DAYS - longest_gap_days
    if calendar_span_days >= SNAPSHOT_SPAN_DAYS:
        return weights, "range"
    return weights, "snapshot"


def _undated_weights_and_basis(totals: Sequence[EventTotal]) -> tuple[np.ndarray, str]:
    """With no dates there is no time to weight by, so the figure is midway between the extremes."""
    values = [total.estimate.kg_per_yr for total in totals]
    weights = np.zeros(len(totals))
    weights[np.argmin(values)] += 0.5
    weights[np.argmax(values)] += 0.5
    basis = "range" if len(totals) > 1 else "snapshot"
    return weights, basis


def _continuous(total: EventTotal) -> bool:
    """Whether the event's rates stand for its whole span, and not for a visit or two within it."""
    if total.survey.event.averaged or total.survey.event.visits >= CONTINUOUS_VISITS:
        return True
    return bool(total.site.loc[total.was_read, "n_readings"].median() >= CONTINUOUS_READINGS)


def season_of(date: dt.date, south: bool) -> str:
    """The meteorological season of a date, north or south of the equator.

    >>> season_of(dt.date(2025, 12, 1), south=False), season_of(dt.date(2025, 12, 1), south=True)
    ('winter', 'summer')
    """
    number = date.month // 3
    if south:
        number += 2
    return SEASONS[number % len(SEASONS)]


def _unmeasured_seasons(totals: Sequence[EventTotal], south: bool) -> list[str]:
    """The seasons that no event touches. If no event has a date, none can be named."""
    measured = set()
    for total in totals:
        event = total.survey.event
        if event.start and event.end:
            count = min(event.span_days + 1, _DAYS_LOOKED_AT)
            days = np.linspace(event.start.toordinal(), event.end.toordinal(), count).astype(int)
            for day in np.unique(days).tolist():
                measured.add(season_of(dt.date.fromordinal(day), south))
    if not measured:
        return []
    return [season for season in SEASONS if season not in measured]


def enclosing(middle: Estimate, estimates: Sequence[Estimate]) -> Estimate:
    """``middle`` with its bounds moved out to the lowest and the highest of the estimates' bounds."""
    lowest = min(estimate.low for estimate in estimates)
    highest = max(estimate.high for estimate in estimates)
    return middle.with_low(lowest).with_high(highest)
