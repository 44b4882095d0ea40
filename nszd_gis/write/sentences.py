"""Findings in words, for the terminal and the report alike."""

import math

from nszd_gis.base.words import counted, listed, rounded
from nszd_gis.findings.compare import Comparison
from nszd_gis.findings.depletion import Bounded, Depletion
from nszd_gis.findings.recovery import Recovery
from nszd_gis.results import Results
from nszd_gis.settings.site import Site
from nszd_gis.totals.evidence import Evidence
from nszd_gis.write.display import Display, span


def interval_leaves_out(site: Site) -> list[str]:
    omitted = [
        "the measuring method's own bias",
        "how well the events stand for the days between them",
        "the choice of hydrocarbon",
        "any error in a fixed or radiocarbon background",
    ]
    unstated = {"footprint_area": "the footprint's extent", "density": "the density"}
    return omitted + [text for key, text in unstated.items() if not getattr(site.uncertainty, key)]


def years(values: Bounded) -> str:
    middle, low, high = values
    if math.isinf(middle):
        return "no end in sight, since the loss is not above zero"
    limit = span(low, high) if math.isfinite(high) else f"at least {rounded(low, 2)}, with no upper limit"
    return f"{rounded(middle, 2)} years ({limit})"


def depletion(found: Depletion) -> str:
    return (
        f"With {rounded(found.in_place_kg[0])} kg in place, depletion at a constant rate takes "
        f"{years(found.zero_order_years)}. At first order, losing {1 - found.remaining:.0%} takes "
        f"{years(found.first_order_years)}."
    )


def recovery(found: Recovery) -> str:
    last, below, surely = found.periods[-1], found.fell_below(), found.fell_below(lower_bound=True)
    now = (
        f"Active recovery was {rounded(last.kg_per_yr)} kg/yr in its last period, against "
        f"{rounded(last.nszd.kg_per_yr)} for NSZD."
    )
    if below is None:
        return f"{now} It has not fallen below NSZD."
    if surely == below:
        return f"{now} It has been below NSZD, and even its lower bound, since {below}."
    bound = "but is not below its lower bound" if surely is None else f"and below its lower bound since {surely}"
    return f"{now} It has been below NSZD since {below}, {bound}."


def trend(evidence: Evidence) -> str:
    if not (evidence.history and (line := evidence.history.trend)):
        return ""
    verdict = "no trend is established" if line.direction == "not established" else f"the loss is {line.direction}"
    return (
        f"For {evidence.name}, {verdict}: with the seasons taken out, it changes by {rounded(line.slope, 2)} kg/yr "
        f"each year ({span(line.low, line.high)})."
    )


def cumulative(evidence: Evidence, display: Display) -> str:
    if not (history := evidence.history):
        return ""
    kg, low, high = history.cumulative.kg
    caveat = (
        "" if any(year.basis == "annual" for year in history.years.values()) else " The seasons are poorly covered."
    )
    return (
        f"From {history.start} to {history.end}, the loss by {evidence.name} adds up to {rounded(kg)} kg "
        f"({span(low, high)}), or {rounded(display.gallons(kg))} gal.{caveat}"
    )


def comparison(found: Comparison) -> str:
    first, other = found.first.totals[0].source, found.other.totals[0].source
    text = f"The total by {other} is {rounded(found.ratio, 2)} times that by {first}"
    ours, theirs = found.pairs["rate"].mean(), found.pairs["other_rate"].mean()
    shared = (
        f", and {rounded(theirs / ours, 2)} times at {counted(len(found.pairs), 'shared location')}" if ours > 0 else ""
    )
    return f"{text}{shared}."


def groundwater(results: Results) -> str:
    if not (found := results.groundwater):
        return ""
    kg, low, high = found.plus(results.headline.estimate.kg)
    return (
        f"Groundwater ({listed(found.added)}) adds {rounded(found.kg[0])} kg/yr, which makes {rounded(kg)} kg/yr "
        f"({span(low, high)}), or {rounded(results.lnapl.gallons(kg))} gal/yr, in all."
    )


def findings(results: Results) -> list[str]:
    lines = [groundwater(results), *map(trend, results.evidence)]
    lines += [comparison(found) for found in results.comparisons if found.first is results.headline]
    lines += [depletion(results.depletion)] if results.depletion else []
    lines += [recovery(results.recovery)] if results.recovery else []
    return [line for line in lines if line]
