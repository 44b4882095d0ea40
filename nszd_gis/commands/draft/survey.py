"""Working out what each of the user's files holds."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import shapely

from nszd_gis.base import units
from nszd_gis.base.errors import InputError
from nszd_gis.base.words import listed
from nszd_gis.methods import METHODS
from nszd_gis.read.contents import look_into
from nszd_gis.read.files import Folder
from nszd_gis.read.layers.vectors import holds, is_layer
from nszd_gis.read.tables import columns as names
from nszd_gis.read.tables.columns import Column, Header, header_key
from nszd_gis.read.tables.dates import date_in_label, date_order, parse_date
from nszd_gis.read.tables.numbers import is_number
from nszd_gis.read.tables.sheets import Sheet, frame_sheet
from nszd_gis.settings.lnapl import Lnapl

_LNAPL = Lnapl("decane", 0.82)
_COLUMNS = {name: {column.name: column for column in method.columns(_LNAPL)} for name, method in METHODS.items()}
_EVERY = [*names.COMMON, *(column for columns in _COLUMNS.values() for column in columns.values())]
_SIDE_FILES = (".shx", ".dbf", ".prj", ".cpg", ".qmd", ".qml", ".sbn", ".sbx", ".xml", ".tfw", ".toml")
_COVER_WORDS = r"(?i)cover|surface|land|pav|grass|gravel|asphalt"
_FOOTPRINT_WORDS = r"(?i)foot|napl|plume|extent|source|outline|product"


@dataclass
class Part:
    """One file, layer or sheet. ``kind`` is footprint, cover, site_plan, aerial, locations, a method, or "".

    ``keys`` are what was found, and ``doubts`` what the user must settle: for each key, a value to try and why.
    """

    path: Path
    kind: str = ""
    keys: dict[str, Any] = field(default_factory=dict)
    doubts: dict[str, tuple[Any, str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    crs: str | None = None
    needs_crs: bool = False
    placed: bool = True


def _find(sheet: Sheet, column: Column) -> Header | None:
    return next(
        (header for key in column.keys for header in sheet.headers if key in (header.key, header_key(header.typed))),
        None,
    )


def _method(sheet: Sheet, file: str) -> tuple[str, bool]:
    """The method that the columns point to, and whether they leave no doubt."""

    def has(method: str, *wanted: str) -> bool:
        return all(_find(sheet, _COLUMNS[method][name]) for name in wanted)

    sensors = [h for h in sheet.headers if re.search(r"(?i)\d ?_?(?:m|cm|ft|in)\b|^temp\w*\(\d+\)", h.typed)]
    methane = _find(sheet, _COLUMNS["methane"]["ch4"])
    flux = _find(sheet, _COLUMNS["chamber"]["value"])
    rules = {
        "gradient": has("gradient", "depth", "o2")
        or (has("gradient", "depth", "co2") and "/" not in (flux.unit if flux else "")),
        "thermal": has("thermal", "date")
        and (len(sensors) > 2 or (has("thermal", "depth", "temperature") and not flux)),
        "composition": has("composition", "constituent", "value")
        and any(h.unit and units.converts(h.unit, "%") for h in sheet.headers),
        "trap": has("trap", "co2_mass")
        or has("trap", "co2_percent")
        or (flux and re.search("(?i)trap", f"{file} {sheet.name}")),
        "methane": methane and methane.key != "value" and "/" not in methane.unit and not flux,
    }
    if found := next((method for method, fits in rules.items() if fits), None):
        return found, True
    for header in (header for header in sheet.headers if units.is_unit(header.unit)):
        if units.converts(header.unit, "umol/m2/s") or units.substance(header.unit) in ("co2", "carbon"):
            return "chamber", True
        if units.converts(header.unit, "L/m2/d") or units.substance(header.unit) == "lnapl":
            return "rate", True
    if has("composition", "constituent"):
        return "", False
    if flux:
        return "chamber", False
    dated = sum(bool(date_in_label(header.name)) for header in sheet.headers)
    return ("rate" if has("rate", "value") or dated else ""), False


def _settle_value(part: Part, sheet: Sheet) -> None:
    """Name the column of values if its header is not a usual one, and ask for its unit if it has none."""
    value = _find(sheet, _COLUMNS[part.kind]["value"])
    per_area = [
        h for h in sheet.headers if any(h.unit and units.converts(h.unit, u) for u in ("umol/m2/s", "g/m2/d", "L/m2/d"))
    ]
    dated = [header for header in per_area or sheet.headers if re.search(r"(?:19|20)\d\d", header.name)]
    if value is None and per_area and not dated:
        part.keys["columns"] = {"value": per_area[0].typed}
        if len(per_area) > 1:
            part.doubts["columns"] = part.keys["columns"], f"{per_area[1].typed} could also be the value"
    if not (value.unit if value else per_area) and not any(header.key in ("unit", "units") for header in sheet.headers):
        part.doubts["unit"] = "umol/m2/s" if part.kind != "rate" else "g/m2/d", "the header gives no unit"


def _settle_dates(part: Part, sheet: Sheet) -> None:
    if header := _find(sheet, names.DATE):
        cells = sheet.cells[sheet.headers.index(header)].unique()[:2000]
        try:
            order = date_order(cells)
            for cell in cells:
                parse_date(cell, order)
        except InputError as error:
            if "date_order" in str(error):
                part.doubts["date_order"] = "mdy", 'the dates could be month first ("mdy") or day first ("dmy")'


def _table(path: Path, sheet: Sheet, keys: dict[str, Any]) -> Part:
    method, sure = _method(sheet, path.name)
    projected, degrees = (all(_find(sheet, c) for c in pair) for pair in (names.POSITION[:2], names.POSITION[2:]))
    part = Part(path, method, keys, placed=projected or degrees, needs_crs=projected and sheet.crs is None)
    if not method and part.placed and _find(sheet, names.ID):
        taken = {header for column in _EVERY if (header := _find(sheet, column))}
        numeric = [
            header.typed
            for position, header in enumerate(sheet.headers)
            if header not in taken and sheet.cells[position].head(20).map(is_number).mean() > 0.8
        ]
        part.kind = "locations"
        part.doubts = {"value": (numeric[0], listed(numeric))} if numeric else {}
    if not method:
        return part
    if not sure:
        part.doubts["method"] = method, '"chamber" or "trap" is a CO2 flux; "rate" is a finished rate of LNAPL loss'
    if method in ("rate", "chamber") or (method == "trap" and _find(sheet, _COLUMNS["trap"]["value"])):
        _settle_value(part, sheet)
    measured = [_COLUMNS[method].get(name) for name in ("depth", "diffusivity", "co2_mass")]
    if bare := {
        c.name: str(c.unit if c.name != "co2_mass" else "g")
        for c in measured
        if c and (h := _find(sheet, c)) and not h.unit
    }:
        part.doubts["units"] = bare, "these headers give no unit"
    if method == "gradient" and not _find(sheet, _COLUMNS[method]["o2"]):
        part.keys["gas"] = "co2"
    if method == "gradient" and not any(_find(sheet, _COLUMNS[method][name]) for name in ("diffusivity", "porosity")):
        part.doubts["diffusivity"] = "0.006 cm2/s", "give the site's own, or porosity and water_saturation"
    _settle_dates(part, sheet)
    found = {c.name: _find(sheet, c) for c in [*names.COMMON, *_COLUMNS[method].values()]}
    part.notes.append("Columns: " + ", ".join(f'{name} = "{h.typed}"' for name, h in found.items() if h))
    return part


def _layer(path: Path, name: str, frame: Any, keys: dict[str, Any]) -> Part:
    geometry = frame.geometry.to_numpy()
    if holds(frame, "point") and not holds(frame, "polygon"):
        part = _table(path, frame_sheet(frame, name), keys)
    else:
        lines = geometry[shapely.get_dimensions(geometry) == 1]
        attributes = {header_key(str(column)): column for column in frame.columns}
        classes = next((attributes[key] for key in [*names.COVER.keys, "class"] if key in attributes), None)
        part = Part(path, "footprint", keys)
        if len(lines) > 12 or (len(lines) and not shapely.is_closed(shapely.line_merge(shapely.union_all(lines)))):
            part.kind = "site_plan"
        elif not re.search(_FOOTPRINT_WORDS, name) and (classes or re.search(_COVER_WORDS, name)):
            part.kind = "cover"
            if classes:
                part.notes.append(f"Classes: {listed(frame[classes].dropna().unique(), 12)}")
            elif "name" not in attributes:
                part.doubts["class_column"] = "cover", f"the attributes are {listed(frame.columns[:-1]) or 'missing'}"
        elif not re.search(_FOOTPRINT_WORDS, name):
            part.doubts["path"] = "", "this is taken as the LNAPL footprint"
    part.needs_crs = frame.crs is None
    if frame.crs is not None and frame.crs.is_projected and (code := frame.crs.to_epsg()):
        part.crs = f"EPSG:{code}"
    return part


def _parts(path: Path, folder: Folder) -> list[Part]:
    contents = look_into(path, folder, _EVERY)
    if contents.raster:
        kind = "cover" if re.search(_COVER_WORDS, path.stem) else "aerial"
        return [Part(path, kind, doubts={"path": ("", "judged by its name alone")})]
    if contents.chamber_file:
        return [Part(path, "chamber", notes=[contents.chamber_file], placed=False)]
    if contents.logger_file:
        doubt = {"Temp(1)": "0.5 m"}, "give each sensor's depth, unless its header does"
        return [Part(path, "thermal", doubts={"sensors": doubt}, placed=False)]
    if len(contents.layers) == 1:
        [(name, frame)] = contents.layers.items()
        return [_layer(path, f"{path.stem} {name}", frame, {})]
    if contents.layers:
        return [_layer(path, name, frame, {"layer": name}) for name, frame in contents.layers.items()]
    several = len(contents.sheets) > 1
    return [_table(path, sheet, {"sheet": sheet.name} if several else {}) for sheet in contents.sheets]


def survey_files(given: list[str]) -> list[Part]:
    """What each file holds. A folder stands for the files in it, and one that cannot be read gets a note."""
    folder, paths, parts = Folder(), [], []
    for path in (path for name in given for path in folder.find(name)):
        inside = path.is_dir() and not is_layer(path)
        paths += [item for item in sorted(path.iterdir()) if item.name[0] not in ".~"] if inside else [path]
    for path in (path for path in dict.fromkeys(paths) if path.suffix.lower() not in _SIDE_FILES):
        try:
            parts += _parts(path, folder) or [Part(path)]
        except InputError as error:
            parts.append(Part(path, notes=[str(error)]))
    return parts
