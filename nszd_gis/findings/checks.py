"""What a careful reader should be told about a source's totals."""

from collections.abc import Callable, Sequence

import numpy as np

from nszd_gis.base import units
from nszd_gis.base.footprint import Footprint
from nszd_gis.base.record import Record
from nszd_gis.base.words import listed, rounded
from nszd_gis.read.schema import Flag, has_flag
from nszd_gis.settings.lnapl import Lnapl
from nszd_gis.totals import interval
from nszd_gis.totals.annual import Annual
from nszd_gis.totals.event import EventTotal, targets_hot_spots

PUBLISHED_GAL_AC_YR = (300, 7_700)
UNRELIABLE_SKEWNESS = 2.0
TITLES = {"kriging": "kriging", "thiessen": "Thiessen polygons", "contour": "contouring", "mean": "the plain mean"}


def check_events(totals: Sequence[EventTotal], footprint: Footprint, record: Record) -> None:
    source = totals[0].source

    def where(test: Callable[[EventTotal], object]) -> str:
        """The source and the events for which the test holds, or "" if there are none."""
        events = [total.event for total in totals if test(total)]
        return "" if not events else source if len(events) == len(totals) else f"{source} ({listed(events, 4)})"

    for name, why in dict.fromkeys((total.interpolator, total.why) for total in totals):
        place = where(lambda total, why=why: total.why == why)  # type: ignore[misc]
        record.note("interpolator", f"{place}: the total is by {TITLES.get(name, name)}, because {why}.")
    for name, why in dict.fromkeys(item for total in totals for item in total.not_applicable.items()):
        record.note(
            "interpolator-not-applicable", f"{source}: there is no total by {TITLES.get(name, name)} where {why}."
        )
    if place := where(lambda total: len(total.xy) > interval.FEW_LOCATIONS and not total.fit.structured):
        record.note(
            "no-spatial-structure",
            f"{place}: the rates show no spatial structure, so the map says little about the ground between locations.",
        )
    if place := where(lambda total: len(total.xy) <= interval.FEW_LOCATIONS):
        record.warn(
            "few-locations",
            f"{place}: {interval.FEW_LOCATIONS} or fewer locations say little about how the rate varies. The interval "
            f"assumes a standard deviation across the site near {interval.FEW_RELATIVE_SD:.0%} of the mean rate.",
        )
    if place := where(lambda total: len(total.xy) > interval.FEW_LOCATIONS and np.ptp(total.rates_g_m2_d) == 0):
        record.warn("equal-rates", f"{place}: every net rate is the same, so the interval cannot allow for any spread.")
    if place := where(lambda total: interval.skewness(total.rates_g_m2_d) > UNRELIABLE_SKEWNESS):
        record.warn(
            "skewed",
            f"{place}: a few hot spots dominate, and others may have been missed. The upper bound is unreliable; "
            "rely on the lower one.",
        )
    if place := where(
        lambda t: t.interpolator in ("kriging", "mean") and targets_hot_spots(t.sample.layout, t.rates_g_m2_d)
    ):
        record.warn(
            "hot-spots-targeted",
            f"{place}: locations crowd on the hot spots, so this total probably reads high. Compare it "
            f"with Thiessen's.",
        )
    if place := where(lambda total: has_flag(total.site, Flag.ZEROED).any()):
        record.warn("negatives-zeroed", f"{place}: negative net rates were set to zero, which raises the total.")
    for body in footprint.bodies:
        if len(footprint.bodies) > 1 and (place := where(lambda t, b=body: b not in set(t.site["body"]))):  # type: ignore[misc]
            record.warn("body-unmeasured", f'{place}: no location lies in "{body}", so its total is extrapolated.')
    for cover in dict.fromkeys(zone.cover for zone in footprint.zones if footprint.covers):
        share = footprint.areas_m2_by("cover")[cover] / footprint.area_m2
        if share > 0.05 and (place := where(lambda t, c=cover: c not in set(t.site["cover"]))):  # type: ignore[misc]
            record.warn(
                "cover-unmeasured",
                f'{place}: no location lies on "{cover}" ({share:.0%} of the footprint). It takes its neighbours\' '
                "rates; list it under zero in [cover] to credit it with nothing.",
            )


def gal_per_acre_yr(kg_per_yr: float, area_m2: float, lnapl: Lnapl) -> float:
    return lnapl.gallons(kg_per_yr) / (area_m2 / units.M2_PER_ACRE)


def check_annual(
    annual: Annual,
    totals: Sequence[EventTotal],
    full: Sequence[EventTotal],
    footprint: Footprint,
    lnapl: Lnapl,
    record: Record,
) -> None:
    source, estimate = totals[0].source, annual.estimate
    if partial := [total.event for total in totals if not any(total is other for other in full)]:
        record.warn(
            "partial-event",
            f"{source}: too few of the usual locations were measured in {listed(partial)}. Such events have a total "
            "of their own, but do not enter yearly figures.",
        )
    if len(annual.totals) > 1 and any(total.survey.event.day is None for total in annual.totals):
        record.warn(
            "events-undated",
            f"{source}: events without dates cannot be weighted by time, so the figure is midway between the lowest "
            "and the highest. Add a date column.",
        )
    seasons = f" Not measured: {listed(annual.unmeasured_seasons)}." * bool(annual.unmeasured_seasons)
    if annual.basis != "annual" or seasons:
        meaning = {
            "snapshot": "this is one season's rate, expressed per year. Summer can be 60% above the annual mean.",
            "range": "the events give a range, not an annual rate, which needs three or more spread over a year.",
            "annual": "the annual rate has a gap, which the nearest events fill.",
        }
        record.warn("seasons-unmeasured", f"{source}: {meaning[annual.basis]}{seasons}")
    if estimate.low <= 0:
        record.warn("includes-zero", f"{source}: the interval includes zero, so these data do not prove any loss.")
    rate = gal_per_acre_yr(estimate.kg_per_yr, footprint.credited_area_m2, lnapl)
    low, high = PUBLISHED_GAL_AC_YR
    if not low <= rate <= high:
        record.warn(
            "outside-published-range",
            f"{source}: the mean rate of {rounded(rate, 2)} gal/ac/yr is outside the published site averages of about "
            f"{low:,} to {high:,}. Check the units and the background.",
        )
    others = np.array([e.kg_per_yr for name, e in annual.by_interpolator.items() if name != "mean"])
    if (others < estimate.low - 1e-9 * abs(estimate.low)).any() and estimate.low > 0:
        record.warn(
            "interpolators-disagree",
            f"{source}: another interpolator gives {rounded(others.min())} kg/yr, which is below the interval.",
        )
