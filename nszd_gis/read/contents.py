"""A first look into a file that no site file describes yet."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nszd_gis.base.errors import InputError
from nszd_gis.read.files import Folder, head, read_text
from nszd_gis.read.instruments.licor import read_observations
from nszd_gis.read.instruments.licor_summary import read_summary
from nszd_gis.read.layers.rasters import is_raster
from nszd_gis.read.layers.vectors import holds, is_layer, list_layers
from nszd_gis.read.tables.columns import Column, Header, recognised
from nszd_gis.read.tables.sheets import Sheet, is_workbook, text_sheet, workbook_sheets

# The start of a long text file is enough to tell what it holds.
_SAMPLE_BYTES = 300_000


@dataclass(frozen=True)
class Contents:
    """What a file holds; at most one field is set. ``chamber_file`` describes an instrument's own file in words."""

    raster: bool = False
    chamber_file: str = ""
    logger_file: bool = False
    layers: dict[str, Any] = field(default_factory=dict)
    sheets: list[Sheet] = field(default_factory=list)


def look_into(path: Path, folder: Folder, columns: Sequence[Column]) -> Contents:
    """The file's contents. A table's header row is the one that holds most of the ``columns``."""

    def score(headers: Sequence[Header]) -> int:
        return recognised(headers, columns, {})

    if is_raster(path):
        return Contents(raster=True)
    if observations := read_observations(path, folder):
        return Contents(chamber_file=f"A LI-COR file of {len(observations)} observations")
    if read_summary(path, folder, gps=False):
        return Contents(chamber_file="A LI-COR summary")
    if is_layer(path):
        layers = list_layers(path, folder)
        return Contents(layers={name: frame for name, frame in layers.items() if holds(frame, "any")})
    if not path.is_file():
        raise InputError("this is a folder")
    if b"TOA5" in head(path, 12):
        return Contents(logger_file=True)
    if is_workbook(path):
        folder.admit(path)
        return Contents(sheets=[sheet for sheet in workbook_sheets(path, score) if len(sheet.cells)])
    text = read_text(path, folder.record, most_bytes=_SAMPLE_BYTES)
    if path.stat().st_size > _SAMPLE_BYTES:
        text = text.rpartition("\n")[0]
    return Contents(sheets=[text_sheet(text, path.name, score)])
