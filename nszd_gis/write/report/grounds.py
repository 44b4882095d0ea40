"""The report's sections on what the findings rest on: checks, methods, the arithmetic, and the inputs."""

import platform
from collections.abc import Iterator
from importlib import metadata

from nszd_gis.base.record import merged
from nszd_gis.base.version import __version__
from nszd_gis.base.words import listed
from nszd_gis.methods import METHODS
from nszd_gis.results import Results
from nszd_gis.totals.evidence import Evidence
from nszd_gis.write.display import Display
from nszd_gis.write.report.blocks import MOST_ROWS, Block, Points, Table
from nszd_gis.write.summary import input_checksums

# These say what was done to the data. Every other warning bears on the answer, and stands beside it.
HOUSEKEEPING = {
    "readings-left-out", "duplicates-differ", "repeats-differ", "thermal-gaps", "thermal-spikes", "column-unused",
    "background-unused", "event-empty", "no-basemap", "id-reused", "uncertainty-unused", "trend-short",
}  # fmt: skip
_INTERPOLATORS = {
    "thiessen": "Thiessen polygons: a location's weight is the area that is nearer to it than to any other.",
    "contour": "Contouring: the rate is linear across each triangle of locations, and beyond the outermost it is that "
    "of the nearest. This equals the sum of each band's area × its mean rate (API 4784, section 3.3.3).",
    "kriging": "Ordinary kriging: a location's weight is its kriging weight, integrated over the footprint.",
    "mean": "The plain mean: every location on the site has the same weight.",
}
_PUBLICATIONS = {
    "API 4784": "API Publication 4784 (2017). Quantification of Vapor Phase-related Natural Source Zone Depletion "
    "Processes.",
    "CL:AIRE": "CL:AIRE (2024). Guidance on Natural Source Zone Depletion.",
    "ITRC": "ITRC (2009). Evaluating Natural Source Zone Depletion at Sites with LNAPL.",
    "Stockwell": "Stockwell (2015). Continuous NAPL Loss Rates Using Subsurface Temperatures.",
    "Verginelli": "Verginelli et al. (2025). Methane soil gas gradient method for quantifying natural source zone "
    "depletion rates at petroleum contaminated sites.",
}


def key_warnings(results: Results) -> list[str]:
    return merged(n for n in results.record.notices if n.level == "warning" and n.code not in HOUSEKEEPING)


def quality(results: Results) -> Iterator[Block]:
    notices = results.record.notices
    yield Points(
        "Checks that were not met", merged(n for n in notices if n.level == "warning" and n.code in HOUSEKEEPING)
    )
    yield Points("What was assumed, inferred or merged", merged(n for n in notices if n.level == "note"))
    left = results.left_out
    rows = [
        [
            source,
            reason,
            listed(own["id"][own["id"] != ""].unique(), 6),
            f"{file}: {listed(own['row'].unique(), 6)}",
            f"{len(own):,}",
        ]
        for (source, file, reason), own in left.groupby(["source", "file", "reason"], sort=False)
    ]
    yield (
        Table("Left out", ["Source", "Reason", "Ids", "Rows", "Count"], rows, 4, "site.gpkg")
        if rows
        else "No reading was left out."
    )


def _background_step(results: Results, evidence: Evidence) -> list[str]:
    rule, lender = evidence.source.rule, evidence.source.background_source
    display = Display(results)
    by_class = "The background of each cover class and event is "
    steps = {
        "none": "No background is subtracted.",
        "fixed": f"A fixed background of {display.rate(rule.fixed_g_m2_d)} {display.rate_unit} is subtracted.",
        "cover": by_class
        + (f"the mean modern CO₂ of {lender}" if lender else "the mean of its background locations")
        + ", unless the table of backgrounds shows a fixed or borrowed value" * bool(rule.by_class)
        + ". It is subtracted.",
    }
    return [steps[rule.kind]] if rule.kind in steps else []


def methods(results: Results) -> Iterator[Block]:
    site, lnapl, display = results.site, results.lnapl, Display(results)
    used = dict.fromkeys(total.interpolator for total in results.totals)
    negatives = (
        "set to zero, which raises the total"
        if site.mapping.negative_rates == "zero"
        else "kept, since zeroing them would raise the total"
    )
    stated = [f"{name.replace('_', ' ')} {value:.0%}" for name, value in site.uncertainty if value]
    stated += [f"{entry.source} {entry.relative_error:.0%}" for entry in site.data if entry.relative_error]
    blocks = [
        Points(f"{e.name}: {METHODS[e.source.method].title}", e.source.rates.steps + _background_step(results, e))
        for e in results.evidence
    ]
    total = [
        "Total (kg/yr) = Σ weight (m²) × net rate (g/m²/d) × 0.365. The weights add up to the credited area of "
        f"{display.site_area(results.footprint.credited_area_m2)}, measured in {results.crs.name}.",
        *(_INTERPOLATORS.get(name, name) for name in used),
        f"Repeats, duplicates and readings within {display.length(site.mapping.merge_distance)} of each other are "
        f"averaged. Negative net rates are {negatives}.",
        "The interval is that of the weighted sum. Its variance is averaged over the variograms that the data allow, "
        "by restricted likelihood; the variance of the background means is added; and Student's t is used, with the "
        "upper side widened for skewed rates." + f" Stated relative errors: {listed(stated)}." * bool(stated),
        f"The LNAPL is taken as {lnapl.hydrocarbon} at {lnapl.density_g_cm3:.3g} g/cm³ (API 4784, section 3.3.2). "
        "A year is 365 days and a gallon is the US gallon.",
    ]
    blocks += [
        Points("Site-wide total", total),
        Points("Groundwater", results.groundwater.steps if results.groundwater else []),
    ]
    yield from blocks
    cited = " ".join(item for block in blocks for item in block.items)
    yield Points("Publications", [title for key, title in _PUBLICATIONS.items() if key in cited])


def arithmetic(results: Results) -> Iterator[Block]:
    total = results.shown
    places, which = total.site, ""
    if len(places) > MOST_ROWS:
        places, which = places.nlargest(25, "kg_per_yr"), f": the 25 of {len(places):,} locations that add most"
    rows = [
        [
            p.id,
            p.cover,
            *(f"{rate:,.3f}" for rate in (p.gross_g_m2_d, p.background_g_m2_d, p.net_g_m2_d)),
            f"{p.weight_m2:,.1f}",
            f"{p.kg_per_yr:,.1f}",
        ]
        for p in places.itertuples()
    ]
    yield (
        f"For {total.source}, {total.event}, the weights add up to {total.site['weight_m2'].sum():,.1f} m² and the "
        f"losses to {total.estimate.kg_per_yr:,.1f} kg/yr. Each loss is the net rate × the weight × 0.365. "
        "calculation.xlsx and points.csv have every event."
    )
    headers = ["Location", "Cover", "Gross", "Background", "Net", "Weight (m²)", "kg/yr"]
    yield Table(f"Rates in g/m²/d, weights and losses{which}", headers, rows, 2)


def provenance(results: Results) -> Iterator[Block]:
    libraries = [f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "pandas", "shapely", "pyproj")]
    yield f"Made with nszd-gis {__version__} on Python {platform.python_version()}, with {listed(libraries)}."
    yield Table("Inputs", ["File", "SHA-256"], list(input_checksums(results).items()), 2)
