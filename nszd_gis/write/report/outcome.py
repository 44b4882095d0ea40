"""The report's chapters on what was found, and on how far it can be trusted."""

from collections.abc import Iterator

from nszd_gis.results import Results
from nszd_gis.write.blocks import Block, Heading
from nszd_gis.write.report import findings
from nszd_gis.write.topics import bench, feasibility, lines, longevity, marks, outlines, temperature


def results_chapter(results: Results) -> Iterator[Block]:
    """The totals, and what follows from them."""
    parts = {
        "Totals": findings.totals,
        "Background": findings.background,
        "Seasons and trend": findings.seasons,
        "Marked days": marks.blocks,
        "Outlines by date": outlines.blocks,
        "Profiles": findings.profiles,
        "Constituents": findings.constituents,
        "Groundwater": findings.groundwater,
        "Depletion and recovery": findings.depletion,
        "Against published rates": findings.published,
    }
    for title, part in parts.items():
        yield Heading(title)
        yield from part(results)


def uncertainty_chapter(results: Results) -> Iterator[Block]:
    """The interval, and the total under other choices."""
    parts = {
        "The interval": findings.uncertainty,
        "Sensitivity": findings.sensitivity,
        "Variogram and cross-validation": findings.variogram,
    }
    for title, part in parts.items():
        yield Heading(title)
        yield from part(results)


CHAPTERS = {
    "Results": results_chapter,
    "Uncertainty and sensitivity": uncertainty_chapter,
    "Lines of evidence": lines.blocks,
    "Feasibility screening": feasibility.blocks,
    "Longevity by constituent": longevity.blocks,
    "Bench tests": bench.blocks,
    "Temperature scenarios": temperature.blocks,
}
