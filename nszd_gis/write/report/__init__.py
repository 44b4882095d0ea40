"""report.html: one file that needs no network, and prints on A4 and Letter."""

import base64
from collections.abc import Collection
from pathlib import Path
from typing import Any

import jinja2

from nszd_gis.base.words import rounded
from nszd_gis.results import Results
from nszd_gis.write import figures, sentences
from nszd_gis.write.blocks import Block, Figures, Points, Table
from nszd_gis.write.display import Display, basis
from nszd_gis.write.report import findings, grounds
from nszd_gis.write.topics import TOPICS
from nszd_gis.write.webmap import asset, map_page

SECTIONS = {
    "Totals": findings.totals,
    "Groundwater": findings.groundwater,
    "Uncertainty": findings.uncertainty,
    "Sensitivity": findings.sensitivity,
    "Background": findings.background,
    "Seasons and trend": findings.seasons,
    "Depletion and recovery": findings.depletion,
    **{title: topic.blocks for title, topic in TOPICS.items()},
    "Against published rates": findings.published,
    "Variogram and cross-validation": findings.variogram,
    "Profiles": findings.profiles,
    "Constituents": findings.constituents,
    "QA/QC": grounds.quality_control,
    "Quality checks": grounds.quality,
    "Methods": grounds.methods,
    "The sum, location by location": grounds.arithmetic,
    "Versions and inputs": grounds.provenance,
}


def _pictures(results: Results) -> dict[str, list[dict[str, str]]]:
    by_topic: dict[str, list[dict[str, str]]] = {}
    for plate in figures.plates(results):
        url = f"data:image/png;base64,{base64.b64encode(figures.png(results, plate)).decode()}"
        by_topic.setdefault(plate.topic, []).append({"url": url, "caption": plate.caption})
    return by_topic


def _negative_rates(results: Results) -> str:
    """What was done with negative rates, where that matters."""
    rates = f"{sentences.headline_rate_word(results)} rates"
    if results.site.mapping.negative_rates == "zero":
        return f"Negative {rates} were set to zero."
    zeroed_kg = results.headline.kg_per_yr_negatives_zeroed
    if zeroed_kg == results.headline.estimate.kg_per_yr:
        return ""
    return f"With negative {rates} set to zero, it would be {rounded(zeroed_kg)} kg/yr."


def _opening(results: Results) -> dict[str, Any]:
    """The answer at the top of the report, and the warnings that bear on it."""
    display = Display(results)
    estimate = results.headline.estimate
    by_whom = f", by {results.headline_evidence[0].name}" if len(results.headline_evidence) == 1 else ""
    paragraph = (
        f"This is {basis(results.headline)}{by_whom}. It amounts to {display.other_units(results.headline)}. "
        f"{_negative_rates(results)}"
    )
    return {
        "total": display.total(estimate),
        "interval": display.interval(estimate),
        "measured": " ".join([sentences.measured_ground(results), *sentences.qualifications(results)]),
        "uncorrected": results.uncorrected,
        "basis": [paragraph, " ".join(sentences.parts(results)), sentences.groundwater(results)],
        "warnings": grounds.key_warnings(results),
    }


def _has_content(block: Block, topics: Collection[str]) -> bool:
    """Whether there is anything to print. ``topics`` are those that have figures."""
    if isinstance(block, Figures):
        return block.topic in topics
    if isinstance(block, Table):
        return len(block.rows) > 0
    if isinstance(block, Points):
        return len(block.items) > 0
    return block != ""


def write_report(results: Results, folder: Path) -> None:
    """Write report.html, leaving out each section that the site has no data for."""
    pictures = _pictures(results)
    sections = {}
    for title, section in SECTIONS.items():
        blocks = [block for block in section(results) if _has_content(block, pictures)]
        if blocks:
            sections[title] = blocks
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    page = environment.from_string(asset("report.html")).render(
        name=results.site.name,
        style=asset("report.css"),
        opening=_opening(results),
        map=map_page(results),
        pictures=pictures,
        sections=sections,
    )
    (folder / "report.html").write_text(page, encoding="utf-8")
