"""The report's sections on what the findings rest on: checks, methods, the arithmetic, and the inputs."""

import platform
from collections.abc import Iterator
from importlib import metadata

import pandas as pd

from nszd_gis.base.record import Notice, merged
from nszd_gis.base.version import __version__
from nszd_gis.base.words import listed
from nszd_gis.methods import METHODS
from nszd_gis.results import Results
from nszd_gis.settings.site import Site
from nszd_gis.surveys.sources import Source
from nszd_gis.totals.event import EventTotal
from nszd_gis.totals.evidence import Evidence
from nszd_gis.totals.summed import credited_area_m2, name_of, parts_of
from nszd_gis.write import qaqc
from nszd_gis.write.blocks import MOST_ROWS, Block, Points, Table
from nszd_gis.write.display import Display, typeset
from nszd_gis.write.sentences import headline_rate_word, rate_word
from nszd_gis.write.summary import input_checksums

# These say what was done to the data. Every other warning bears on the answer, and stands beside it.
HOUSEKEEPING = {
    "readings-left-out", "duplicates-differ", "repeats-differ", "thermal-gaps", "thermal-spikes", "column-unused",
    "background-unused", "event-empty", "no-basemap", "id-reused", "uncertainty-unused", "trend-short",
}  # fmt: skip
# Where the sum has too many locations to print, this many of the largest are shown.
LARGEST_SHOWN = 25
_INTERPOLATORS = {
    "thiessen": "Thiessen polygons: a location's weight is the area that is nearer to it than to any other.",
    "contour": "Contouring: the rate is linear across each triangle of locations, and beyond the outermost it is that "
    "of the nearest. This equals the sum of each band's area × its mean rate (API 4784, section 3.3.3).",
    "kriging": "Ordinary kriging: a location's weight is its kriging weight, integrated over the footprint.",
    "mean": "The plain mean: every location on the site has the same weight.",
}
_SUM_STEP = (
    "The headline adds up the yearly figures of sources on different ground. Their own errors are added as squares. "
    "Those that they share are added as they stand: stated errors of the site, a common background, unmeasured days "
    "and unmeasured ground. The lower bound is never below the sum of the sources' own."
)
_PUBLICATIONS = {
    "API 4784": "API Publication 4784 (2017). Quantification of Vapor Phase-related Natural Source Zone Depletion "
    "Processes.",
    "CL:AIRE": "CL:AIRE (2024). Guidance on Natural Source Zone Depletion.",
    "ITRC": "ITRC (2009). Evaluating Natural Source Zone Depletion at Sites with LNAPL.",
    "Stockwell": "Stockwell (2015). Continuous NAPL Loss Rates Using Subsurface Temperatures.",
    "Verginelli": "Verginelli et al. (2025). Methane soil gas gradient method for quantifying natural source zone "
    "depletion rates at petroleum contaminated sites.",
}


def _bears_on_answer(notice: Notice) -> bool:
    """A warning that puts an amount of the total at stake is never mere housekeeping."""
    return notice.code not in HOUSEKEEPING or bool(notice.kg_per_yr)


def key_warnings(results: Results) -> list[str]:
    """The warnings that bear on the answer."""
    warnings = [notice for notice in results.record.notices if notice.level == "warning"]
    return merged(warning for warning in warnings if _bears_on_answer(warning))


def _left_out(results: Results) -> Block:
    """The rows that are not used, counted by source, file and reason."""
    rows = []
    for (source, file, reason), own in results.left_out.groupby(["source", "file", "reason"], sort=False):
        ids = own.loc[own["id"] != "", "id"].unique()
        row_numbers = own["row"].unique()
        rows.append([source, reason, listed(ids, len(ids)), f"{file}: {listed(row_numbers, 6)}", f"{len(own):,}"])
    if not rows:
        return "No reading was left out."
    return Table("Left out", ["Source", "Reason", "Ids", "Rows", "Count"], rows, text=4, rest="site.gpkg")


def _readings(rows: pd.DataFrame) -> str:
    """The rows' values as they were typed, with their units."""
    known = rows.dropna(subset="reading")
    return listed((f"{row.reading:,.6g} {typeset(row.reading_unit)}".strip() for row in known.itertuples()), 6)


def _excluded(results: Results) -> Table:
    """What the user excluded, with its values: one line for each location, event and reason."""
    rows = []
    groups = results.excluded.groupby(["source", "event", "id", "file", "reason"], sort=False)
    for (source, event, name, file, reason), own in groups:
        rows.append([source, event, name, f"{file}: {listed(own['row'].unique(), 6)}", _readings(own), reason])
    headers = ["Source", "Event", "Id", "Rows", "Reading", "Reason"]
    return Table("The readings that were excluded", headers, rows, text=6, rest="site.gpkg")


def quality_control(results: Results) -> Iterator[Block]:
    """Each source's completeness, duplicates, repeats, blanks and detection limits, and what it has none of."""
    yield (
        "Completeness is the lower of two shares: usable readings of those attempted, and usable locations of those "
        "attempted in that event or an earlier one. Readings that were screened out are under Quality checks."
    )
    for table in qaqc.tables(results):
        filled = [place for place in range(len(table.headers)) if any(row[place] != "" for row in table.rows)]
        headers = [table.headers[place] for place in filled]
        rows = [[qaqc.printed(row[place]) for place in filled] for row in table.rows]
        yield Table(table.caption, headers, rows, text=sum(place < table.text for place in filled))
    yield Points("Not in the data", qaqc.absences(results))


def quality(results: Results) -> Iterator[Block]:
    """The warnings that do not stand beside the answer, the notes, and the rows that were left out."""
    notices = results.record.notices
    unmet = [notice for notice in notices if notice.level == "warning" and not _bears_on_answer(notice)]
    notes = [notice for notice in notices if notice.level == "note"]
    yield Points("Checks that were not met", merged(unmet))
    yield Points("What was assumed, inferred or merged", merged(notes))
    yield _left_out(results)
    yield _excluded(results)


def _background_step(results: Results, evidence: Evidence) -> list[str]:
    """How the source's background is taken off. With radiocarbon, the method's own steps say that."""
    rule = evidence.source.rule
    if rule.kind == "none":
        return ["No background is subtracted."]
    if rule.kind == "fixed":
        display = Display(results)
        return [f"A fixed background of {display.rate(rule.fixed_g_m2_d)} {display.rate_unit} is subtracted."]
    if rule.kind == "cover":
        lender = evidence.source.background_source
        origin = f"the mean modern CO₂ of {lender}" if lender else "the mean of its background locations"
        if rule.by_class:
            origin += ", unless the table of backgrounds shows a fixed or borrowed value"
        return [f"The background of each cover class and event is {origin}. It is subtracted."]
    return []


def _interval_step(site: Site) -> str:
    """How the interval is worked out, with the errors that the user stated."""
    text = (
        "The interval is that of the weighted sum. Its variance is averaged over the variograms that the data allow, "
        "by restricted likelihood; the variance of the background means is added; and Student's t is used, with the "
        "upper side widened for skewed rates. The errors for days that were not measured and for carried locations "
        "are added as squares. An allowance for ground that was not measured is then taken off the lower bound."
    )
    stated = [f"{name.replace('_', ' ')} {value:.0%}" for name, value in site.uncertainty if value]
    stated += [f"{entry.source} {entry.relative_error:.0%}" for entry in site.data if entry.relative_error]
    if stated:
        text += f" Stated relative errors: {listed(stated)}."
    return text


def _credited_areas(results: Results) -> str:
    display = Display(results)
    parts = parts_of(results.headline)
    if len(parts) == 1:
        return display.site_area(credited_area_m2(parts[0]))
    return listed(f"{display.site_area(credited_area_m2(part))} for {name_of(part)}" for part in parts)


def _products(results: Results) -> str:
    """The site's one product, or each with its bodies."""
    bodies: dict[str, list[str]] = {}
    for body in results.bodies:
        bodies.setdefault(f"{body.lnapl.hydrocarbon} at {body.lnapl.density_g_cm3:.3g} g/cm³", []).append(body.name)
    if len(bodies) == 1:
        return next(iter(bodies))
    return "; ".join(f"{product} in {listed(names)}" for product, names in bodies.items())


def _total_steps(results: Results) -> list[str]:
    """How the locations' rates become the site-wide total."""
    rate = f"{headline_rate_word(results)} rate"
    display = Display(results)
    mapping = results.site.mapping
    used = dict.fromkeys(total.interpolator for total in results.totals)
    if mapping.negative_rates == "zero":
        negatives = "set to zero, which raises the total"
    else:
        negatives = "kept, since zeroing them would raise the total"
    part_credit = ""
    if any(zone.credit < 1 for total in results.shown_totals for zone in total.footprint.zones):
        part_credit = " On ground with part credit, they are then multiplied by that credit."
    return [
        f"Total (kg/yr) = Σ weight (m²) × {rate} (g/m²/d) × 0.365. The weights add up to the credited area of "
        f"{_credited_areas(results)}, measured in {results.crs.name}.{part_credit}",
        *(_INTERPOLATORS.get(name, name) for name in used),
        f"Repeats, duplicates and readings within {display.length(mapping.merge_distance)} of each other are "
        f"averaged. Negative {rate}s are {negatives}.",
        "Ground is measured if it lies in a polygon and a cover class that each hold a site location, and within "
        "reach of one. The rest is extrapolated, and counts as zero in the figure for measured ground.",
        _interval_step(results.site),
        *([_SUM_STEP] if len(results.headline_evidence) > 1 else []),
        f"The LNAPL is taken as {_products(results)} (API 4784, section 3.3.2). "
        "A year is 365 days and a gallon is the US gallon.",
    ]


def methods(results: Results) -> Iterator[Block]:
    """Each step from readings to the total, and the publications that the steps cite."""
    blocks = []
    for evidence in results.evidence:
        heading = f"{evidence.name}: {METHODS[evidence.source.method].title}"
        blocks.append(Points(heading, evidence.source.rates.steps + _background_step(results, evidence)))
    blocks.append(Points("Site-wide total", _total_steps(results)))
    if results.groundwater:
        blocks.append(Points("Groundwater", results.groundwater.steps))
    yield from blocks
    all_steps = " ".join(item for block in blocks for item in block.items)
    yield Points("Publications", [title for key, title in _PUBLICATIONS.items() if key in all_steps])


def arithmetic(results: Results) -> Iterator[Block]:
    """One event's sum for each source of the headline, which a reader can check with a calculator."""
    for evidence, total in zip(results.headline_evidence, results.shown_totals, strict=True):
        yield from _sum_of(results, evidence.source, total)


def _sum_of(results: Results, source: Source, total: EventTotal) -> Iterator[Block]:
    places = total.site
    caption = "Rates in g/m²/d, weights and losses"
    if len(places) > MOST_ROWS:
        caption += f": the {LARGEST_SHOWN} of {len(places):,} locations that add most"
        places = results.adding_most(places, LARGEST_SHOWN)
    rows = []
    for place in places.itertuples():
        steps = [] if source.uncorrected else [place.gross_g_m2_d, place.background_g_m2_d]
        rates = [f"{rate:,.3f}" for rate in (*steps, place.net_g_m2_d)]
        rows.append([place.id, place.cover, *rates, f"{place.weight_m2:,.1f}", f"{place.kg_per_yr:,.1f}"])
    yield (
        f"For {total.source}, {total.event}, the weights add up to {results.weight_sum_m2(total):,.1f} m² and the "
        f"losses to {total.estimate.kg_per_yr:,.1f} kg/yr. Each loss is the {rate_word(source)} rate × the weight "
        "× 0.365. calculation.xlsx and points.csv have every event."
    )
    rate_headers = ["Gross"] if source.uncorrected else ["Gross", "Background", "Net"]
    headers = ["Location", "Cover", *rate_headers, "Weight (m²)", "kg/yr"]
    yield Table(caption, headers, rows, text=2)


def provenance(results: Results) -> Iterator[Block]:
    """The versions and the input files that made the report, so that the run can be repeated."""
    libraries = [f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "pandas", "shapely", "pyproj")]
    yield f"Made with nszd-gis {__version__} on Python {platform.python_version()}, with {listed(libraries)}."
    yield Table("Inputs", ["File", "SHA-256"], list(input_checksums(results).items()), text=2)
