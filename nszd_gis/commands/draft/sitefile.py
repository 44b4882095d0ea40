"""A commented site.toml, drafted from what the files hold. What cannot be known is marked, and never guessed."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from nszd_gis.base.errors import InputError
from nszd_gis.base.words import tidy, unique_stems
from nszd_gis.commands.draft.survey import Part, survey_files
from nszd_gis.methods import METHODS
from nszd_gis.read.files import path_from
from nszd_gis.settings.site import FORMAT

MARK = "CONFIRM"
_NEEDED = {
    "thermal": {"conductivity": ("1.2 W/m/K", "give the soil's own")},
    "methane": {"velocity": ("0.5 m/d", "give one for screening, or a diffusivity for the full method")},
    "composition": {
        "marker": ("pristane", "name the conserved compound"),
        "specific_volume": ("0.1 ft", "give one, unless there is a column of them"),
    },
}


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        keys = [key if re.fullmatch(r"\w+", key, re.ASCII) else _toml(key) for key in value]
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in zip(keys, value.values(), strict=True)) + " }"
    return json.dumps(value, ensure_ascii=False)


def _comment(text: str) -> str:
    return "# " + re.sub(r"[\x00-\x1f\x7f]", "?", tidy(text))


def _line(key: str, value: Any, doubt: str = "", active: bool = True) -> str:
    text = f"{'' if active else '# '}{key} = {_toml(value)}"
    return f"{text}   {_comment(f'{MARK}: {doubt}')}" if doubt else text


def _lines(part: Part, keys: dict[str, Any]) -> list[str]:
    """A doubt about a key that has a value marks it. Any other is a line for the user to switch on."""
    keys, doubts = keys | part.keys, part.doubts | _NEEDED.get(part.kind, {})
    lines = [_line(key, value, doubts.get(key, ("", ""))[1]) for key, value in keys.items()]
    lines += [_line(key, value, why, active=False) for key, (value, why) in doubts.items() if key not in keys]
    return lines + [_comment(note) for note in part.notes]


def _inline(part: Part, folder: Path) -> Any:
    path = path_from(part.path, folder)
    return {"path": path, **part.keys} if part.keys else path


def _sources(parts: list[Part], places: Part | None, folder: Path) -> list[str]:
    """Files that are alike, such as one for each day in the field, make one source."""
    alike: dict[str, list[Part]] = {}
    for part in parts:
        alike.setdefault(repr((part.kind, part.keys, part.doubts, part.placed)), []).append(part)
    lines = []
    for name, [first, *others] in zip(
        unique_stems(group[0].kind for group in alike.values()), alike.values(), strict=True
    ):
        paths = [path_from(part.path, folder) for part in (first, *others)]
        keys = {"name": name, "method": first.kind, "path": paths if others else paths[0]}
        doubts = first.doubts | ({"path": ("", "these files are pooled as one source")} if others else {})
        if not first.placed and places:
            keys["locations"] = _inline(places, folder)
        elif not first.placed:
            doubts["locations"] = "survey.csv", "name a table of id, x and y"
        if first.kind == "chamber":
            keys["background"] = "cover"
            doubts["background"] = "", 'this needs background locations; or give a number, or "none" for net values'
        lines += ["", "[[data]]", *_lines(replace(first, doubts=doubts), keys)]
    return lines


def _draft(parts: list[Part], folder: Path) -> str:
    def first(kind: str) -> Part | None:
        return min((part for part in parts if part.kind == kind), key=lambda part: "path" in part.doubts, default=None)

    footprint, cover, places = first("footprint"), first("cover"), first("locations")
    data = [part for part in parts if part.kind in METHODS]
    if not data and places and "value" in places.doubts:
        value, numeric = places.doubts["value"]
        doubts = {
            "method": ("", '"chamber" is a CO2 flux; "rate" is a finished rate of LNAPL loss'),
            "columns": ("", f"the columns of numbers are {numeric}"),
            "unit": ("umol/m2/s", "the header gives no unit"),
        }
        places.kind, places.doubts, places.keys = "chamber", doubts, places.keys | {"columns": {"value": value}}
        data, places = [places], None
    if not any(part.kind for part in parts):
        notes = " ".join(note for part in parts for note in part.notes)
        raise InputError(
            f"No footprint and no table of readings was recognised. Try nszd-gis template. {notes}".strip()
        )
    shown = {kind: part for kind in ("aerial", "site_plan") if (part := first(kind))}
    places = places if not all(part.placed for part in data) else None
    used = [part for part in (footprint, cover, places, *data, *shown.values()) if part]
    lines = [
        _comment(f"Drafted by nszd-gis init. Settle each line marked {MARK}; where it starts with #, take that off."),
        _line("format", FORMAT),
        _line("name", tidy(folder.resolve().name) or "Unnamed site", "the name shown on the outputs"),
    ]
    if bare := [part.path.name for part in used if part.needs_crs]:
        stated = next((part for part in used if part.crs), None)
        why = f"this is the CRS of {stated.path.name}" if stated else 'give its EPSG code, or "local m" or "local ft"'
        lines.append(_line("crs", stated.crs if stated else "EPSG:", f"{bare[0]} states no CRS; {why}", bool(stated)))
    lines += ["", "[lnapl]", _line("hydrocarbon", "decane", '"octane" for gasoline, "hexadecane" for diesel', False)]
    lines += [_line("density", "0.82 g/cm3", "until these two are set, they are assumed, with a warning", False)]
    lines += ["", "[footprint]"]
    if footprint:
        lines += _lines(footprint, {"path": path_from(footprint.path, folder)})
    else:
        lines.append(_line("delineate", "hull", "no outline was found; give a path if there is one"))
    if cover:
        lines += ["", "[cover]", *_lines(cover, {"path": path_from(cover.path, folder)})]
        lines.append(_line("zero", ["building"], "any classes to credit with no NSZD", False))
    lines += _sources(data, places, folder) or ["", _comment(f"{MARK}: no readings were recognised. Add [[data]].")]
    if shown:
        lines += [
            "",
            "[display]",
            *(_line(kind, _inline(part, folder), "drawn under the maps") for kind, part in shown.items()),
        ]
    for part in (part for part in parts if not any(part is other for other in used)):
        name = ", ".join([part.path.name, *map(str, part.keys.values())])
        lines += [
            "",
            _comment(f"Not used: {name}. {' '.join(part.notes) if not part.kind else f'It could be the {part.kind}.'}"),
        ]
    return "\n".join(lines) + "\n"


def write_draft(files: list[str], target: Path) -> str:
    """Write the draft, and return it."""
    text = _draft(survey_files(files), target.absolute().parent)
    try:
        with target.open("x", encoding="utf-8", errors="replace") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"{target}: it is not written ({error.strerror}). Name another file with --out.") from None
    return text
