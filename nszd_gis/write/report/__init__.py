"""report.html: one file that needs no network, and prints on A4 and Letter."""

import base64
from pathlib import Path
from typing import Any

import jinja2

from nszd_gis.base.words import rounded
from nszd_gis.results import Results
from nszd_gis.write import figures, sentences
from nszd_gis.write.display import Display, basis
from nszd_gis.write.report import findings, grounds
from nszd_gis.write.report.blocks import Block, Figures, Points, Table
from nszd_gis.write.webmap import asset, map_page

SECTIONS = {
    "Totals": findings.totals,
    "Groundwater": findings.groundwater,
    "Uncertainty": findings.uncertainty,
    "Background": findings.background,
    "Seasons and trend": findings.seasons,
    "Depletion and recovery": findings.depletion,
    "Against published rates": findings.published,
    "Variogram and cross-validation": findings.variogram,
    "Profiles": findings.profiles,
    "Constituents": findings.constituents,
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


def _opening(results: Results) -> dict[str, Any]:
    display, headline = Display(results), results.headline
    estimate, zeroed = headline.estimate, results.site.mapping.negative_rates == "zero"
    negatives = (
        "Negative net rates were set to zero."
        if zeroed
        else f"With negative net rates set to zero, it would be {rounded(headline.kg_per_yr_negatives_zeroed)} kg/yr."
    )
    return {
        "total": display.total(estimate),
        "interval": display.interval(estimate),
        "basis": [
            f"This is {basis(headline)}, by {results.evidence[0].name}. It amounts to "
            f"{display.other_units(estimate.kg_per_yr)} over {display.site_area(results.footprint.area_m2)}. "
            + negatives
            * (zeroed or headline.kg_per_yr_negatives_zeroed != estimate.kg_per_yr),
            sentences.groundwater(results),
        ],
        "warnings": grounds.key_warnings(results),
    }


def write_report(results: Results, folder: Path) -> None:
    pictures = _pictures(results)

    def filled(block: Block) -> bool:
        if isinstance(block, Figures):
            return block.topic in pictures
        return bool(block.rows if isinstance(block, Table) else block.items if isinstance(block, Points) else block)

    sections = {title: list(filter(filled, section(results))) for title, section in SECTIONS.items()}
    template = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True).from_string(
        asset("report.html")
    )
    page = template.render(
        name=results.site.name,
        style=asset("report.css"),
        opening=_opening(results),
        map=map_page(results),
        pictures=pictures,
        sections={title: blocks for title, blocks in sections.items() if blocks},
    )
    (folder / "report.html").write_text(page, encoding="utf-8")
