"""The report's sections on what was found. A section with no data returns nothing."""

from collections.abc import Iterator

from nszd_gis.base.words import listed, rounded
from nszd_gis.findings.checks import PUBLISHED_GAL_AC_YR
from nszd_gis.methods import METHODS
from nszd_gis.read.schema import counts
from nszd_gis.results import Results
from nszd_gis.totals.estimate import Estimate
from nszd_gis.write import sentences
from nszd_gis.write.display import INTERPOLATOR_LABELS, Display, span
from nszd_gis.write.report.blocks import Block, Figures, Points, Table


def _headers(display: Display) -> list[str]:
    return ["kg/yr", f"{display.confidence} interval", "gal/yr"]


def _cells(display: Display, estimate: Estimate) -> list[str]:
    kg, low, high = estimate.kg
    return [rounded(kg), span(low, high) if high > low else "", rounded(display.gallons(kg))]


def totals(results: Results) -> Iterator[Block]:
    display, headline, footprint = Display(results), results.headline, results.footprint
    rows = [
        [e.name, METHODS[e.source.method].title, e.annual.basis, *_cells(display, e.annual.estimate)]
        for e in results.evidence
    ]
    yield Table("By source", ["Source", "Method", "Basis", *_headers(display)], rows, 3)
    if len(rows) > 1:
        yield "Each source is a line of evidence with its own total, and the first is the headline. " + " ".join(
            sentences.comparison(found) for found in results.comparisons if found.first is headline
        )
    rows = [
        [t.source, t.event, INTERPOLATOR_LABELS[t.interpolator], f"{len(t.xy):,}", *_cells(display, t.estimate)]
        for t in results.totals
    ]
    yield Table("By event", ["Source", "Event", "Interpolator", "Locations", *_headers(display)], rows, 3)
    for by, split in (("body", headline.by_body), ("cover", headline.by_cover)):
        areas = footprint.areas_m2_by(by)
        rows = [
            [
                name + " (not credited)" * (by == "cover" and name in footprint.zero_covers),
                display.area(areas[name]),
                *_cells(display, e),
            ]
            for name, e in split.items()
        ]
        if len(rows) > 1:
            yield Table(f"The headline by {by}", [by.capitalize(), "Area", *_headers(display)], rows)
    rows = [[INTERPOLATOR_LABELS[name], *_cells(display, e)] for name, e in headline.by_interpolator.items()]
    yield Table("The headline by interpolator", ["Interpolator", *_headers(display)], rows)
    yield Figures("interpolators")
    yield Figures("other maps")


def groundwater(results: Results) -> Iterator[Block]:
    if found := results.groundwater:
        yield sentences.groundwater(results)
        rows = [
            [
                name.capitalize(),
                "yes" if name in found.added else "no",
                rounded(kg),
                span(low, high) * (high > low),
                rounded(results.lnapl.gallons(kg)),
            ]
            for name, (kg, low, high) in found.terms.items()
        ]
        yield Table("Groundwater terms", ["Term", "Added", "kg/yr", "Range", "gal/yr"], rows, 2)


def uncertainty(results: Results) -> Iterator[Block]:
    display, total = Display(results), results.shown
    yield (
        f"The {display.confidence} interval allows for the ground between the locations, for how poorly the variogram "
        "is known, for the error of each background mean, and for any stated errors of site-wide parameters. "
        f"It leaves out {listed(sentences.interval_leaves_out(results.site))}."
    )
    yield Figures("uncertainty")
    places = total.locations.assign(change=results.influence(total)).dropna(subset="change")
    places = places.loc[places["change"].abs().nlargest(5).index]
    rows = [[p.id, p.role, display.rate(p.gross_g_m2_d), rounded(p.change, 2)] for p in places.itertuples()]
    headers = ["Location", "Role", f"Gross rate ({display.rate_unit})", "Change without it (kg/yr)"]
    yield Table(f"The locations that the total of {total.event} hangs on most", headers, rows, 2)


def background(results: Results) -> Iterator[Block]:
    display = Display(results)
    rows = [
        [
            total.source,
            total.event,
            cover + f" (from {found.measured_on})" * (found.measured_on not in ("", cover)),
            found.n_locations or "fixed",
            display.rate(found.mean_g_m2_d),
            display.rate(found.standard_error_g_m2_d) if found.n_locations else "",
        ]
        for total in results.totals
        for cover, found in total.survey.backgrounds.items()
    ]
    if rows:
        yield Figures("background")
        headers = ["Source", "Event", "Cover", "Locations", "Mean", "Standard error"]
        yield Table(f"Background by cover class, in {display.rate_unit}", headers, rows, 3)


def seasons(results: Results) -> Iterator[Block]:
    display, headline = Display(results), results.headline
    if len(headline.totals) < 2 and not any(evidence.history for evidence in results.evidence):
        return
    rows = [
        [total.event, total.survey.event.dates, rounded(total.estimate.kg_per_yr), f"{weight:.0%}"]
        for total, weight in zip(headline.totals, headline.weights, strict=True)
    ]
    yield "Each event counts for the part of the year that is nearest to it."
    yield Table("The events in the headline", ["Event", "Dates", "kg/yr", "Share of the year"], rows, 2)
    yield Figures("time")
    texts = [text for e in results.evidence for text in (sentences.trend(e), sentences.cumulative(e, display))]
    yield Points("Trend and loss so far", list(filter(None, texts)))
    years = [
        [evidence.name, year, figure.basis, *_cells(display, figure.estimate)]
        for evidence in results.evidence
        if evidence.history and len(evidence.history.years) > 1
        for year, figure in evidence.history.years.items()
    ]
    yield Table("By calendar year", ["Source", "Year", "Basis", *_headers(display)], years, 3)


def depletion(results: Results) -> Iterator[Block]:
    if results.depletion:
        yield (
            f"{sentences.depletion(results.depletion)} These are bounding cases, not forecasts: the rate changes "
            "as the LNAPL weathers."
        )
    if results.recovery:
        yield sentences.recovery(results.recovery)
        yield Figures("recovery")


def published(results: Results) -> Iterator[Block]:
    low, high = PUBLISHED_GAL_AC_YR
    display = Display(results)
    metric = [rounded(value, 2) for value in display.published_range]
    also = "" if display.us else f" ({metric[0]} to {metric[1]} L/ha/yr)"
    yield f"Published site averages run from about {low:,} to {high:,} gal/ac/yr{also}."
    yield Figures("published")


def variogram(results: Results) -> Iterator[Block]:
    display, rows = Display(results), []
    for total in results.totals:
        if total.leave_one_out:
            model, cross = total.fit.best, total.leave_one_out.statistics()
            errors = (display.rate(cross[name] or 0) for name in ("mean_error_g_m2_d", "rmse_g_m2_d"))
            nugget, z = f"{model.nugget_fraction:.0%}", rounded(cross["mean_squared_z"], 2)
            rows.append([total.source, total.event, display.length(model.range_m), nugget, *errors, z])
    if rows:
        yield (
            f"The variogram ({results.site.mapping.variogram.model}) sets the kriging weights, and enters the interval "
            "of every interpolator. A mean squared z near 1 shows that kriging judges its own errors well."
        )
        yield Figures("variogram")
        headers = ["Source", "Event", "Range", "Nugget", "Mean error", "RMS error", "Mean z²"]
        yield Table(f"Variograms, and cross-validation errors in {display.rate_unit}", headers, rows, 2)


def profiles(results: Results) -> Iterator[Block]:
    display = Display(results)
    yield Figures("profiles")
    for evidence in results.evidence:
        rates, event = evidence.source.rates, evidence.annual.totals[-1].event
        if "by_o2_g_m2_d" in rates.rows or "by_co2_g_m2_d" in rates.rows:
            gases = {
                f"by_{gas.lower()}_g_m2_d": gas.translate(str.maketrans("24", "₂₄")) for gas in ("O2", "CO2", "CH4")
            }
            gases = {name: gas for name, gas in gases.items() if name in rates.rows}
            rows = [
                [
                    row["id"],
                    *(display.length(row[name]) for name in ("upper_m", "lower_m")),
                    rounded(row["diffusivity_cm2_s"], 2),
                    *(display.rate(row[name]) for name in gases),
                ]
                for _, row in rates.rows[counts(rates.rows) & (rates.rows["event"] == event)].iterrows()
            ]
            headers = ["Location", "Upper", "Lower", "D (cm²/s)", *(f"By {gas}" for gas in gases.values())]
            caption = f"Control points, and gross rates in {display.rate_unit}: {evidence.name}, {event}"
            yield Table(caption, headers, rows, rest="readings")
        if (changes := rates.details.get("sensitivity")) is not None:
            rows = [
                [name.replace("_", " ").capitalize(), f"{a:+.1%}", f"{b:+.1%}"] for name, a, b in changes.to_numpy()
            ]
            yield Table(
                f"How the rate by {evidence.name} moves with each parameter", ["Parameter", "At −20%", "At +20%"], rows
            )


def constituents(results: Results) -> Iterator[Block]:
    display = Display(results)
    for evidence in results.evidence:
        if (table := evidence.source.rates.details.get("constituents")) is not None:
            rows = [
                [well, name, display.rate(rate), display.rate(error)] for well, name, rate, error in table.to_numpy()
            ]
            headers = ["Location", "Constituent", "Rate", "Standard error"]
            yield Table(f"{evidence.name}, in {display.rate_unit}", headers, rows, 2, "readings")
