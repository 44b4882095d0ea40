"""Going through the user's files, to find what each one holds."""

from pathlib import Path

from nszd_gis.base.errors import InputError
from nszd_gis.commands.draft.layers import layer_parts, raster_part
from nszd_gis.commands.draft.parts import Doubt, Part
from nszd_gis.commands.draft.recognise import EVERY_COLUMN
from nszd_gis.commands.draft.tables import table_part, unit_questions
from nszd_gis.commands.draft.trial import try_reading
from nszd_gis.read.contents import files_among, look_into
from nszd_gis.read.files import Folder


def _chamber_part(path: Path, words: str) -> Part:
    part = Part(path, "chamber", notes=[f"{path.name}: {words}"])
    try_reading(part, unit_questions("chamber"))
    part.by_gps = part.placed
    return part


def _logger_part(path: Path) -> Part:
    part = Part(path, "thermal")
    try_reading(part, {"sensors": Doubt("give each sensor's depth", {"Temp(1)": "0.5 m"})})
    return part


def _parts(path: Path) -> list[Part]:
    contents = look_into(path, Folder(), EVERY_COLUMN)
    if contents.raster:
        return [raster_part(path)]
    if contents.chamber_file:
        return [_chamber_part(path, contents.chamber_file)]
    if contents.logger_file:
        return [_logger_part(path)]
    parts = []
    for name, frame in contents.layers.items():
        if len(contents.layers) == 1:
            parts += layer_parts(path, f"{path.stem} {name}", frame, {})
        else:
            parts += layer_parts(path, name, frame, {"layer": name})
    for sheet in contents.sheets:
        keys = {"sheet": sheet.name} if len(contents.sheets) > 1 else {}
        parts.append(table_part(path, sheet, keys))
    return parts


def survey_files(given: list[str]) -> list[Part]:
    """What each file holds. A folder stands for the files in it, and one that cannot be read gets a note."""
    parts = []
    for path in files_among(given):
        try:
            parts += _parts(path) or [Part(path)]
        except InputError as error:
            parts.append(Part(path, problems=list(error.problems)))
    return parts
