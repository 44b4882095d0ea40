"""The report's sections on what was found. A section with no data returns nothing."""

from collections.abc import Iterator

from nszd_gis.base.words import listed, rounded
from nszd_gis.findings.checks import PUBLISHED_GAL_AC_YR
from nszd_gis.methods import METHODS
from nszd_gis.read.schema import counts
from nszd_gis.results import Results
from nszd_gis.totals.estimate import Estimate, Part
from nszd_gis.totals.evidence import Evidence
from nszd_gis.totals.summed import Summed, name_of
from nszd_gis.write import sentences
from nszd_gis.write.blocks import Block, Figures, Points, Table
from nszd_gis.write.display import INTERPOLATOR_LABELS, Display, product_name, span

# How many of the locations that the total hangs on are listed.
MOST_INFLUENTIAL = 5
_ALLOWED_FOR = {
    Part.BETWEEN_LOCATIONS: "the rate on the ground between the locations",
    Part.VARIOGRAM: "how poorly the variogram is known",
    Part.BACKGROUND: "the error of the background that is subtracted",
    Part.PARAMETERS: "the stated errors of site-wide parameters",
    Part.UNMEASURED_GROUND: "unmeasured ground that may lose less than the locations do, such as the footprint's edge "
    "and any ground that is extrapolated (lower bound only)",
    Part.UNMEASURED_DAYS: "the days on which nothing was measured",
    Part.NETWORK: "locations that an event lacks, whose rates are carried from other events",
}
_GAS_RATES = {"by_o2_g_m2_d": "O₂", "by_co2_g_m2_d": "CO₂", "by_ch4_g_m2_d": "CH₄"}


def _headers(display: Display) -> list[str]:
    return ["kg/yr", f"{display.confidence} interval", "gal/yr"]


def _bounds(low: float, high: float) -> str:
    return span(low, high) if high > low else ""


def _cells(display: Display, estimate: Estimate) -> list[str]:
    """A total as the cells that stand under `_headers`."""
    kg, low, high = estimate.kg
    return [rounded(kg), _bounds(low, high), rounded(display.gallons_of(estimate))]


def _by_source(results: Results) -> Table:
    display = Display(results)
    rows = []
    for evidence in results.evidence:
        method = METHODS[evidence.source.method].title
        rows.append([evidence.name, method, evidence.annual.basis, *_cells(display, evidence.annual.estimate)])
    if len(results.headline_evidence) > 1:
        headline = results.headline
        rows.append(["The headline", name_of(headline), headline.basis, *_cells(display, headline.estimate)])
    return Table("By source", ["Source", "Method", "Basis", *_headers(display)], rows, text=3)


def _by_event(results: Results) -> Table:
    display = Display(results)
    rows = []
    for total in results.totals:
        interpolator = INTERPOLATOR_LABELS[total.interpolator]
        rows.append(
            [total.source, total.event, interpolator, f"{total.n_locations:,}", *_cells(display, total.estimate)]
        )
    return Table("By event", ["Source", "Event", "Interpolator", "Locations", *_headers(display)], rows, text=3)


def _by_body(results: Results) -> Table:
    """The headline by body, with the products and the credits where they differ."""
    display = Display(results)
    rows = []
    for body in results.bodies:
        particulars = [product_name(body.lnapl), f"{body.credit:.0%}"] if results.bodies_differ else []
        rows.append([body.name, *particulars, display.area(body.area_m2), *_cells(display, body.estimate)])
    if results.bodies_differ:
        return Table("The headline by body", ["Body", "Product", "Credit", "Area", *_headers(display)], rows, text=2)
    return Table("The headline by body", ["Body", "Area", *_headers(display)], rows)


def _by_cover(results: Results) -> Table:
    """The headline by cover class, with the areas of its latest event."""
    display = Display(results)
    headline, footprint = results.headline, results.shown.footprint
    areas_m2 = footprint.areas_m2_by("cover")
    uncounted = {zone.cover for zone in headline.uncounted} if isinstance(headline, Summed) else set()
    counted = {zone.cover for total in headline.totals for zone in total.footprint.zones}
    rows = []
    for name, estimate in headline.by_cover.items():
        label = name
        if name in footprint.zero_covers:
            label += " (not credited)"
        elif name in uncounted:
            label += " (partly uncounted)" if name in counted else " (uncounted)"
        elif name in footprint.cover_credit:
            label += f" (assumed: {footprint.cover_credit[name]:.0%} credit)"
        rows.append([label, display.area(areas_m2.get(name, 0.0)), *_cells(display, estimate)])
    return Table("The headline by cover", ["Cover", "Area", *_headers(display)], rows)


def _role_of_sources(results: Results) -> str:
    names = [evidence.name for evidence in results.headline_evidence]
    if len(names) > 1:
        return f"The headline is the sum of {listed(names)}, which speak for different ground."
    leader = "the first" if names[0] == results.evidence[0].name else names[0]
    return f"Each source is a line of evidence with its own total, and {leader} is the headline."


def totals(results: Results) -> Iterator[Block]:
    """Each source's and each event's total, and the headline by body, cover class and interpolator."""
    display = Display(results)
    headline = results.headline
    yield _by_source(results)
    if len(results.evidence) > 1:
        comparisons = " ".join(sentences.comparison(results, found) for found in results.headline_comparisons)
        yield f"{_role_of_sources(results)} {comparisons}"
    yield _by_event(results)
    if len(results.bodies) > 1 or results.bodies_differ:
        yield _by_body(results)
    if len(headline.by_cover) > 1:
        yield _by_cover(results)
    rows = [[INTERPOLATOR_LABELS[name], *_cells(display, total)] for name, total in headline.by_interpolator.items()]
    yield Table("The headline by interpolator", ["Interpolator", *_headers(display)], rows)
    yield Figures("interpolators")
    yield Figures("other maps")


def groundwater(results: Results) -> Iterator[Block]:
    """Each term of the loss to groundwater, and whether it is added to the headline."""
    found = results.groundwater
    if not found:
        return
    yield sentences.groundwater(results)
    display = Display(results)
    rows = []
    for name, (kg, low, high) in found.terms.items():
        added = "yes" if name in found.added else "no"
        rows.append([name.capitalize(), added, rounded(kg), _bounds(low, high), rounded(display.gallons(kg))])
    yield Table("Groundwater terms", ["Term", "Added", "kg/yr", "Range", "gal/yr"], rows, text=2)


def _influence(results: Results) -> Table:
    """The locations that the headline hangs on most."""
    places = results.headline_influence.dropna(subset="change_without_kg_per_yr")
    rows = []
    for place in places.head(MOST_INFLUENTIAL).itertuples():
        name = f"{place.id} ({place.source})" if len(results.headline_evidence) > 1 else place.id
        rows.append([name, place.role, _signed(place.change_without_kg_per_yr)])
    headers = ["Location", "Role", "Change without it (kg/yr)"]
    return Table("The locations that the headline hangs on most", headers, rows, text=2)


def _signed(change: float) -> str:
    return f"+{rounded(change, 2)}" if change > 0 else rounded(change, 2)


def uncertainty(results: Results) -> Iterator[Block]:
    """What the interval allows for and leaves out, and the locations that the headline hangs on most."""
    estimate = results.headline.estimate
    parts = [part for part in Part if estimate.below.get(part) or estimate.above.get(part)]
    heading = f"The headline's {Display(results).confidence} interval allows for"
    yield Points(heading, [_ALLOWED_FOR[part] for part in parts])
    yield Points("It leaves out", sentences.interval_leaves_out(results))
    yield Figures("uncertainty")
    yield _influence(results)


def sensitivity(results: Results) -> Iterator[Block]:
    """The headline under each other choice that a reviewer might have made."""
    display = Display(results)
    headline_kg = results.headline.estimate.kg_per_yr
    rows = [
        ["Headline", "As reported", rounded(headline_kg), rounded(display.gallons_of(results.headline.estimate)), ""]
    ]
    for variant in results.sensitivity:
        kg = variant.kg_per_yr
        percent = results.percent_from_headline(kg)
        change = "" if percent is None else f"{percent:+z,.0f}%".replace("+0%", "0%")
        rows.append([variant.group, variant.label, rounded(kg), rounded(variant.gal_per_yr), change])
    yield "Each row changes one choice, and keeps the others as they are in the headline."
    yield Table("The headline under other choices", ["Choice", "Variant", "kg/yr", "gal/yr", "Change"], rows, text=2)
    yield Figures("sensitivity")


def background(results: Results) -> Iterator[Block]:
    """The background of each source, event and cover class, and what it was measured on."""
    display = Display(results)
    rows = []
    for total in results.totals:
        for cover, found in total.survey.backgrounds.items():
            label = cover
            if found.measured_on not in ("", cover):
                label += f" (from {found.measured_on})"
            mean = display.rate(found.mean_g_m2_d)
            if found.assumed:
                error = display.rate(found.assumed_error_g_m2_d)
                rows.append([total.source, total.event, f"{cover} ({found.assumption})", "assumed", mean, error])
                continue
            has_error = found.n_locations or found.standard_error_g_m2_d
            error = display.rate(found.standard_error_g_m2_d) if has_error else ""
            rows.append([total.source, total.event, label, found.n_locations or "fixed", mean, error])
    if rows:
        yield Figures("background")
        headers = ["Source", "Event", "Cover", "Locations", "Mean", "Standard error"]
        yield Table(f"Background by cover class, in {display.rate_unit}", headers, rows, text=3)


def seasons(results: Results) -> Iterator[Block]:
    """How the events make up the year, and the trend over the years."""
    display, headline = Display(results), results.headline
    if len(headline.totals) < 2 and not any(evidence.history for evidence in results.evidence):
        return
    is_sum = len(results.headline_evidence) > 1
    rows = []
    for total, weight in zip(headline.totals, headline.weights, strict=True):
        name = f"{total.source}, {total.event}" if is_sum else total.event
        rows.append([name, total.survey.event.dates, rounded(total.estimate.kg_per_yr), f"{weight:.0%}"])
    yield "Each event counts for the part of the year that is nearest to it."
    yield Table("The events in the headline", ["Event", "Dates", "kg/yr", "Share of the year"], rows, text=2)
    yield Figures("time")
    texts = []
    years = []
    for evidence in results.evidence:
        texts += [sentences.trend(evidence), sentences.cumulative(evidence, display)]
        if evidence.history and len(evidence.history.years) > 1:
            for year, figure in evidence.history.years.items():
                years.append([evidence.name, year, figure.basis, *_cells(display, figure.estimate)])
    if is_sum and len(results.headline_years) > 1:
        for year, figure in results.headline_years.items():
            years.append([name_of(figure), year, figure.basis, *_cells(display, figure.estimate)])
    yield Points("Trend and loss so far", [text for text in texts if text])
    yield Table("By calendar year", ["Source", "Year", "Basis", *_headers(display)], years, text=3)


def depletion(results: Results) -> Iterator[Block]:
    """How long the LNAPL would last, and active recovery against NSZD."""
    if results.depletion:
        yield (
            f"{sentences.depletion(results)} These are bounding cases, not forecasts: the rate changes "
            "as the LNAPL weathers."
        )
    if results.recovery:
        yield sentences.recovery(results)
        yield Figures("recovery")


def published(results: Results) -> Iterator[Block]:
    """The site's mean rate against the range of published site averages."""
    low, high = PUBLISHED_GAL_AC_YR
    display = Display(results)
    metric = [rounded(value, 2) for value in display.published_range]
    also = "" if display.us else f" ({metric[0]} to {metric[1]} L/ha/yr)"
    yield f"Published site averages run from about {low:,} to {high:,} gal/ac/yr{also}."
    yield Figures("published")


def variogram(results: Results) -> Iterator[Block]:
    """Each event's variogram, and how well kriging predicts each location from the others."""
    display = Display(results)
    rows = []
    for total in results.totals:
        if total.leave_one_out:
            model = total.fit.best
            cross = total.leave_one_out.statistics()
            rows.append(
                [
                    total.source,
                    total.event,
                    display.length(model.range_m),
                    f"{model.nugget_fraction:.0%}",
                    display.rate(cross["mean_error_g_m2_d"] or 0),
                    display.rate(cross["rmse_g_m2_d"] or 0),
                    rounded(cross["mean_squared_z"], 2),
                ]
            )
    if rows:
        yield (
            f"The variogram ({results.site.mapping.variogram.model}) sets the kriging weights, and enters the interval "
            "of every interpolator. A mean squared z near 1 shows that kriging judges its own errors well."
        )
        yield Figures("variogram")
        headers = ["Source", "Event", "Range", "Nugget", "Mean error", "RMS error", "Mean z²"]
        yield Table(f"Variograms, and cross-validation errors in {display.rate_unit}", headers, rows, text=2)


def _control_points(results: Results, evidence: Evidence) -> Table:
    """The depths and the diffusivity that each soil gas profile of the latest event used, and its rate by each gas."""
    display = Display(results)
    readings = evidence.source.rates.rows
    event = evidence.annual.totals[-1].event
    gases = {column: gas for column, gas in _GAS_RATES.items() if column in readings}
    rows = []
    for _, profile in readings[counts(readings) & (readings["event"] == event)].iterrows():
        depths = [display.length(profile["upper_m"]), display.length(profile["lower_m"])]
        rates = [display.rate(profile[column]) for column in gases]
        rows.append([profile["id"], *depths, rounded(profile["diffusivity_cm2_s"], 2), *rates])
    headers = ["Location", "Upper", "Lower", "D (cm²/s)", *(f"By {gas}" for gas in gases.values())]
    caption = f"Control points, and gross rates in {display.rate_unit}: {evidence.name}, {event}"
    return Table(caption, headers, rows, rest="readings")


def profiles(results: Results) -> Iterator[Block]:
    """Soil gas and temperature profiles, their control points, and how much each parameter matters."""
    yield Figures("profiles")
    for evidence in results.evidence:
        rates = evidence.source.rates
        if "by_o2_g_m2_d" in rates.rows or "by_co2_g_m2_d" in rates.rows:
            yield _control_points(results, evidence)
        if "sensitivity" in rates.details:
            rows = [
                [name.replace("_", " ").capitalize(), f"{lowered:+.1%}", f"{raised:+.1%}"]
                for name, lowered, raised in rates.details["sensitivity"].to_numpy()
            ]
            caption = f"How the rate by {evidence.name} moves with each parameter"
            yield Table(caption, ["Parameter", "At −20%", "At +20%"], rows)


def constituents(results: Results) -> Iterator[Block]:
    """The rate of loss of each constituent at each well, from changes in the LNAPL's composition."""
    display = Display(results)
    for evidence in results.evidence:
        table = evidence.source.rates.details.get("constituents")
        if table is not None:
            rows = [
                [well, name, display.rate(rate), display.rate(error)] for well, name, rate, error in table.to_numpy()
            ]
            headers = ["Location", "Constituent", "Rate", "Standard error"]
            yield Table(f"{evidence.name}, in {display.rate_unit}", headers, rows, text=2, rest="readings")
