"""Findings in words, for the terminal and the report alike."""

import math

from nszd_gis.base.words import counted, listed, rounded
from nszd_gis.findings.compare import Comparison
from nszd_gis.findings.depletion import Bounded
from nszd_gis.findings.recovery import Recovery
from nszd_gis.results import Results
from nszd_gis.settings.site import Site
from nszd_gis.totals.evidence import Evidence
from nszd_gis.write.display import Display, span


def interval_leaves_out(site: Site) -> list[str]:
    """The sources of error that this site's interval does not allow for."""
    omitted = [
        "the measuring method's own bias",
        "how well the events stand for the days between them",
        "the choice of hydrocarbon",
        "any error in a fixed or radiocarbon background",
    ]
    if not site.uncertainty.footprint_area:
        omitted.append("the footprint's extent")
    if not site.uncertainty.density:
        omitted.append("the density")
    return omitted


def years(values: Bounded) -> str:
    """A time to depletion and its bounds, any of which may be infinite."""
    middle, low, high = values
    if math.isinf(middle):
        return "no end in sight, since the loss is not above zero"
    limit = span(low, high) if math.isfinite(high) else f"at least {rounded(low, 2)}, with no upper limit"
    return f"{rounded(middle, 2)} years ({limit})"


def depletion(results: Results) -> str:
    """How long the LNAPL would last, or nothing if the mass in place is not known."""
    found = results.depletion
    if not found:
        return ""
    return (
        f"With {rounded(found.in_place_kg[0])} kg in place, depletion at a constant rate takes "
        f"{years(found.zero_order_years)}. At first order, losing {results.first_order_loss:.0%} takes "
        f"{years(found.first_order_years)}."
    )


def recovery(found: Recovery) -> str:
    """Active recovery against NSZD, and since when it has been the smaller."""
    last = found.periods[-1]
    below = found.fell_below()
    surely = found.fell_below(lower_bound=True)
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
    """Whether a source's loss is rising or falling, or nothing if it has no trend."""
    if not evidence.history or not evidence.history.trend:
        return ""
    line = evidence.history.trend
    verdict = "no trend is established" if line.direction == "not established" else f"the loss is {line.direction}"
    return (
        f"For {evidence.name}, {verdict}: with the seasons taken out, it changes by {rounded(line.slope, 2)} kg/yr "
        f"each year ({span(line.low, line.high)})."
    )


def cumulative(evidence: Evidence, display: Display) -> str:
    """A source's loss from its first event to its last, or nothing if it has no history."""
    history = evidence.history
    if not history:
        return ""
    kg, low, high = history.cumulative.kg
    has_full_year = any(year.basis == "annual" for year in history.years.values())
    caveat = "" if has_full_year else " The seasons are poorly covered."
    return (
        f"From {history.start} to {history.end}, the loss by {evidence.name} adds up to {rounded(kg)} kg "
        f"({span(low, high)}), or {rounded(display.gallons(kg))} gal.{caveat}"
    )


def comparison(results: Results, found: Comparison) -> str:
    """One source as a multiple of another: in total, and where both were measured."""
    first = found.first.totals[0].source
    other = found.other.totals[0].source
    text = f"The total by {other} is {rounded(found.ratio, 2)} times that by {first}"
    shared_ratio = results.shared_ratio(found)
    if shared_ratio is not None:
        text += f", and {rounded(shared_ratio, 2)} times at {counted(len(found.pairs), 'shared location')}"
    return f"{text}."


def groundwater(results: Results) -> str:
    """What groundwater adds to the headline, or nothing if the site has no such terms."""
    found = results.groundwater
    if not found:
        return ""
    kg, low, high = results.with_groundwater_kg
    return (
        f"Groundwater ({listed(found.added)}) adds {rounded(found.kg[0])} kg/yr, which makes {rounded(kg)} kg/yr "
        f"({span(low, high)}), or {rounded(results.lnapl.gallons(kg))} gal/yr, in all."
    )


def findings(results: Results) -> list[str]:
    """The sentences that this site's data allow, in the order in which the terminal prints them."""
    lines = [groundwater(results)]
    lines += [trend(evidence) for evidence in results.evidence]
    lines += [comparison(results, found) for found in results.headline_comparisons]
    lines.append(depletion(results))
    if results.recovery:
        lines.append(recovery(results.recovery))
    return [line for line in lines if line]
