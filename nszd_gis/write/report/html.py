"""report.html: one file that needs no network, and prints on A4 and Letter."""

import base64
from functools import cache
from pathlib import Path

import jinja2

from nszd_gis.results import Results
from nszd_gis.write.report.document import SUBJECT, document_of, printable
from nszd_gis.write.webmap import asset, map_page


def _data_url(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


@cache
def _template() -> jinja2.Template:
    """Compiled once for all the sites of a portfolio."""
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(asset("report.html"))


def write_report(results: Results, folder: Path) -> None:
    """Write report.html."""
    page = _template().render(
        document=document_of(results),
        subject=SUBJECT,
        style=asset("report.css"),
        map=map_page(results),
        data_url=_data_url,
    )
    (folder / "report.html").write_text(printable(page), encoding="utf-8")
