"""The one table reader: any sheet in, one row per reading out, in the package's own units.

Beside the columns asked for, every row has `file`, `row`, `flags`, and `reason`, which says why the
row is left out and is "" for rows that are used. The main column also gives `reading` and
`reading_unit`, as typed.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from nszd_gis.base.catalogue.files import COLUMN_UNUSED
from nszd_gis.base.errors import InputError, Problems, at
from nszd_gis.base.record import Record
from nszd_gis.base.words import listed, match_key, suggestion
from nszd_gis.read.files import Folder, read_text
from nszd_gis.read.layers.vectors import is_layer, read_layer
from nszd_gis.read.schema import NO_FLAGS, Reason, leave_out
from nszd_gis.read.tables import dates, numbers
from nszd_gis.read.tables.columns import Column, Header, match_columns, recognised
from nszd_gis.read.tables.parser import Parser
from nszd_gis.read.tables.sheets import Score, Sheet, frame_sheet, is_workbook, text_sheet, workbook_sheets
from nszd_gis.settings.site import TableSection

UNIT = Column("unit", "units,result unit,result units,uom", "text")
_SUMMARY_ROW = r"(?i)(?:site |grand )?(?:total|sum|average|avg|mean|median|min(?:imum)?|max(?:imum)?|st\.? ?dev|sd)s?:?"
_NOT_EXCLUDED = {"", "0", "no", "n", "false", "f", "-", "ok", "keep", "include", "na", "n/a"}


@dataclass(frozen=True)
class Special:
    """A method's own reading: it may ``claim`` a file, such as an instrument's, and ``reshape`` any sheet."""

    claim: Callable[[Path, Folder], list[Sheet] | None] = lambda path, folder: None
    reshape: Callable[[Sheet], Sheet] = lambda sheet: sheet


def scorer(section: TableSection, columns: Sequence[Column]) -> Score:
    return lambda headers: recognised(headers, columns, section.columns)


def read_sheets(
    section: TableSection, columns: Sequence[Column], folder: Folder, what: str, special: Special | None = None
) -> list[Sheet]:
    """The sheets that a section names."""
    score, special = scorer(section, columns), special or Special()
    sheets, seen = [], set()
    for item in section.path:
        if hasattr(item, "columns"):
            sheets.append(frame_sheet(item, what))
            continue
        for path in folder.find(item):
            if path.resolve() in seen:
                continue
            seen.add(path.resolve())
            if (claimed := special.claim(path, folder)) is not None:
                sheets += claimed
            elif is_layer(path):
                sheets.append(frame_sheet(*read_layer(path.absolute(), section.layer, "point", folder, what)))
            else:
                folder.admit(path)
                if is_workbook(path):
                    sheets += _chosen(workbook_sheets(path, score), section, columns, path.name)
                else:
                    sheets.append(text_sheet(read_text(path, folder.record, section.encoding), path.name, score))
    return [special.reshape(sheet) for sheet in sheets]


def _chosen(sheets: list[Sheet], section: TableSection, columns: Sequence[Column], file: str) -> list[Sheet]:
    by_name = {match_key(sheet.name): sheet for sheet in sheets}
    for name in section.sheet:
        if match_key(name) not in by_name:
            raise InputError(f'{file}: there is no sheet "{name}". {suggestion(name, [s.name for s in sheets])}')
    if section.sheet:
        return [by_name[key] for key in dict.fromkeys(map(match_key, section.sheet))]
    filled = [sheet for sheet in sheets if len(sheet.cells)] or sheets[:1]
    # What tells a sheet of readings from a sheet of locations is what only one of them needs.
    telling = [c for c in columns if c.kind == "number"] or [c for c in columns if c.kind == "coordinate"]
    fitting = [sheet for sheet in filled if recognised(sheet.headers, telling, section.columns)]
    fitting = fitting or [sheet for sheet in filled if recognised(sheet.headers, columns, section.columns)]
    if len(fitting) > 1:
        names = ", ".join(f'"{sheet.name}"' for sheet in fitting)
        raise InputError(
            f'{file}: several sheets could hold the table. Choose one with sheet = "{fitting[0].name}", '
            f"or use them all with sheet = [{names}]."
        )
    return fitting or filled[:1]


def _event_label(header: Header, main: Column) -> str:
    """A header such as "Flux Jun 2025" without the word that names the quantity."""
    words = "|".join(re.escape(word) for word in sorted(f"{main.name},{main.synonyms}".split(","), key=len)[::-1])
    return re.sub(rf"(?i)^(?:{words})[ _:-]+|[ _:-]+(?:{words})$", "", header.name)


def _event_columns(sheet: Sheet, main: Column, found: dict[str, list[int]], order: str | None) -> list[int]:
    taken = {position for positions in found.values() for position in positions}
    labels = {p: _event_label(h, main) for p, h in enumerate(sheet.headers) if p not in taken}
    dated = r"\d{1,2}[/.-]\d{1,2}[/.-]\d{2,4}"
    return [p for p, label in labels.items() if dates.date_in_label(label, order) or re.fullmatch(dated, label)]


def parse_sheet(sheet: Sheet, section: TableSection, columns: Sequence[Column], record: Record) -> pd.DataFrame:
    """One row per reading. A table with a column for each event gives a row for each cell."""
    main = next((column for column in columns if column.main), None)
    if not len(sheet.cells):
        raise InputError(f"{sheet.label}: there are no rows of data. Check the file.")
    with at(sheet.label):
        for name in set(section.units) - {column.name for column in columns}:
            raise InputError(f'units has the key "{name}". {suggestion(name, [c.name for c in columns])}')
        found = match_columns(sheet.headers, [*columns, UNIT], section.columns)
    _skip_unitless(sheet, section, columns, found, record)
    by_event = main is not None and len(found.get(main.name, [])) > 1
    if main and main.name not in found and (wide := _event_columns(sheet, main, found, section.date_order)):
        found[main.name], by_event = wide, True
    _check_required(sheet, columns, found)
    if not (main and by_event):
        return _parse(sheet, section, columns, found, record)
    labels = [_event_label(sheet.headers[position], main) for position in found[main.name]]
    record.understand(sheet.label, f"one column for each event: {listed(labels, 12)}")
    with at(sheet.label):
        order = section.date_order or dates.date_order(labels)
        when = [dates.parse_date(label, order) if label[:1].isdigit() and label.count("/") == 2 else None
                for label in labels]  # fmt: skip
    parts = []
    for position, label, date in zip(found[main.name], labels, when, strict=True):
        rows = _parse(sheet, section, columns, {**found, main.name: [position]}, record)
        rows["event"], rows["date"] = label, pd.Timestamp(date or dates.date_in_label(label, order) or "NaT")
        parts.append(rows)
    rows = pd.concat(parts, ignore_index=True)
    rows.attrs = parts[0].attrs
    return rows


def _skip_unitless(
    sheet: Sheet, section: TableSection, columns: Sequence[Column], found: dict[str, list[int]], record: Record
) -> None:
    for column in columns:
        if column.skip_without_unit and column.name in found.keys() - section.units.keys() - section.columns.keys():
            header = sheet.headers[found[column.name][0]]
            if not header.unit and header.key != column.keys[0]:
                del found[column.name]
                record.add(COLUMN_UNUSED, sheet.label, header=header.typed, column=column.name)


def _check_required(sheet: Sheet, columns: Sequence[Column], found: dict[str, list[int]]) -> None:
    headers = listed([f'"{header.typed}"' for header in sheet.headers if header.typed], 15)
    problems = Problems()
    for column in columns:
        if column.required and column.name not in found:
            problems.add(
                f"{sheet.label}: no column is recognised as {column.name}. The headers are {headers}. "
                f'Name the right one with columns = {{ {column.name} = "..." }}.'
            )
        if not column.main and len(found.get(column.name, [0])) != 1:
            problems.add(f"{sheet.label}: columns must name exactly one header for {column.name}.")
    problems.stop_if_any()


def notes_and_summaries(sheet: Sheet, columns: Sequence[Column], found: dict[str, list[int]]) -> np.ndarray:
    """A reason for each row that is not a reading: a line of text, or a total or average under the table."""
    cells = sheet.cells
    first = cells[found["id"][0] if "id" in found else 0].astype(str)
    summary = first.str.fullmatch(_SUMMARY_ROW) | cells[0].astype(str).str.fullmatch(_SUMMARY_ROW)
    unusable = summary.fillna(False).to_numpy(dtype=bool, copy=True)
    measured = [found[c.name][0] for c in columns if c.kind != "text" and c.name in found]
    if measured and any(dtype == np.dtype(object) for dtype in cells.dtypes):
        grid = cells.to_numpy(dtype=object)
        # Only the foot of the table is searched: a word among the readings is an error, not a note.
        for index in range(len(grid) - 1, -1, -1):
            wordy = any(isinstance(cell, str) and re.search(r"^#|\w:|\w \w+ \w", cell) for cell in grid[index])
            filled = [cell for cell in grid[index, measured] if cell != ""]
            if unusable[index]:
                continue
            if any(not isinstance(cell, str) or numbers.is_number(cell) for cell in filled) and (
                not wordy or len(filled) == len(measured) or sum(map(numbers.is_number, filled)) > 1
            ):
                break
            unusable[index] = wordy or not filled
    return np.array([None, Reason.NOT_A_READING.mark()], dtype=object)[unusable.astype(int)]


def _parse(
    sheet: Sheet, section: TableSection, columns: Sequence[Column], found: dict[str, list[int]], record: Record
) -> pd.DataFrame:
    if sheet.instrument:
        reasons = np.array(sheet.reasons or [None] * len(sheet.cells), dtype=object)
    else:
        reasons = notes_and_summaries(sheet, columns, found)
    unusable = pd.notna(reasons)
    rows = pd.DataFrame({"file": sheet.label, "row": sheet.cells.index, "flags": NO_FLAGS, "reason": reasons})
    parser = Parser(sheet, section, found, rows, record, unusable)
    problems = Problems()
    if "exclude" in found:
        marks = parser.text(found["exclude"][0])
        excluded = np.array([match_key(mark) not in _NOT_EXCLUDED for mark in marks])
        leave_out(rows, excluded, [Reason.EXCLUDED.mark(mark) for mark in marks])
        parser.unusable = unusable | excluded
    for column in columns:
        if column.name in found:
            with problems.gather():
                parser.read(column)
    problems.stop_if_any()
    used = {position for positions in found.values() for position in positions}
    if unused := [h.typed for position, h in enumerate(sheet.headers) if h.typed and position not in used]:
        record.understand(sheet.label, f"not used: {listed(unused, 12)}")
    return rows
