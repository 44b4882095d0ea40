"""The one table reader: any sheet in, one row per reading out, in the package's own units.

Beside the columns asked for, every row has `file`, `row`, `flags`, and `reason`, which says why the
row is left out and is "" for rows that are used. The main column also gives `reading` and
`reading_unit`, as typed.
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nszd_gis import units
from nszd_gis.errors import InputError, Problems, at
from nszd_gis.read import dates, numbers
from nszd_gis.read.columns import Column, Header, match_columns, recognised
from nszd_gis.read.files import Folder, read_text
from nszd_gis.read.layers import is_layer, read_layer
from nszd_gis.read.sheets import Score, Sheet, cell_text, frame_sheet, is_workbook, text_sheet, workbook_sheets
from nszd_gis.record import Record
from nszd_gis.site import TableSection
from nszd_gis.words import counted, listed, match_key, suggestion

UNIT = Column("unit", "units,result unit,result units,uom", "text")
_SUMMARY_ROW = r"(?i)(?:site |grand )?(?:total|sum|average|avg|mean|median|min(?:imum)?|max(?:imum)?|st\.? ?dev|sd)s?:?"
_NOT_EXCLUDED = {"", "0", "no", "n", "false", "f", "-", "ok", "keep", "include", "na", "n/a"}
_WITH_UNIT = re.compile(r"(<? ?[+-]?[\d.,]*\d) ?([^\d\s.,].*)")
_MOST_ERRORS = 5


@dataclass(frozen=True)
class Special:
    """A method's own reading: it may ``claim`` a file, such as an instrument's, and ``reshape`` any sheet."""

    claim: Callable[[Path, Folder], list[Sheet] | None] = lambda path, folder: None
    reshape: Callable[[Sheet], Sheet] = lambda sheet: sheet


def add_flag(rows: pd.DataFrame, where: Any, flag: Any) -> None:
    """Append a flag (one text, or one for each row) to the rows selected by a mask."""
    if np.any(where):
        texts = np.broadcast_to(np.asarray(flag, dtype=object), len(rows))
        rows["flags"] = [
            f"{old}; {new}" if chosen and old else new if chosen else old
            for old, new, chosen in zip(rows["flags"], texts, np.asarray(where), strict=True)
        ]


def leave_out(rows: pd.DataFrame, where: Any, reason: Any) -> None:
    """Give rows a reason for being left out, unless they already have one."""
    if np.any(where):
        rows["reason"] = np.where(np.asarray(where) & (rows["reason"] == ""), reason, rows["reason"])


def place_of(row: Any) -> str:
    return f"{row['file']}, row {row['row']}"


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


def unit_conversion(column: Column, unit: str) -> tuple[float, float]:
    """The factor and offset from ``unit`` to the column's own."""
    if column.unit == "C":
        return units.celsius(unit)
    return (column.unit(unit) if callable(column.unit) else units.factor(unit, str(column.unit))), 0.0


def column_unit(column: Column, header: Header, section: TableSection) -> str:
    """The unit of a column, from the site file or the header. The two must agree."""
    stated = section.units.get(column.name) or (section.unit if column.main else None)
    in_header = header.unit
    if stated and units.is_unit(in_header):
        # A header's "g/m2/d" is not at odds with the site file's "g C/m2/d", which says more.
        if units.substance(stated) and not units.substance(in_header) and units.converts(in_header, stated):
            agree = math.isclose(units.factor(in_header, stated), 1)
        else:
            agree = np.allclose(unit_conversion(column, stated), unit_conversion(column, in_header), atol=0)
        if not agree:
            raise InputError(f'the header says "{in_header}", but the site file says "{stated}". Correct one.')
    if stated or in_header:
        return stated or in_header
    if column.default_unit is None:
        key = 'unit = "..."' if column.main else f'units = {{ {column.name} = "..." }}'
        raise InputError(f"no unit is given. Put it in brackets after the header, or set {key} for this table.")
    return column.default_unit


@dataclass
class _Parser:
    sheet: Sheet
    section: TableSection
    found: dict[str, list[int]]
    rows: pd.DataFrame
    record: Record
    unusable: np.ndarray

    def each(self, position: int, parse: Callable[[Any], Any], blank: Any) -> tuple[list[Any], np.ndarray]:
        """Parse each distinct cell of a column once: the results, and each row's index into them."""
        codes, distinct = pd.factorize(self.sheet.cells[position])
        results, problems = [], Problems()
        for code, cell in enumerate(distinct):
            try:
                results.append(parse(cell))
            except InputError as error:
                results.append(blank)
                if len(problems.messages) < _MOST_ERRORS and (hit := (codes == code) & ~self.unusable).any():
                    row, header = self.sheet.cells.index[hit.argmax()], self.sheet.headers[position].typed
                    problems.add(f'{self.sheet.label}, row {row}, column "{header}": {error}')
                    if "Set " in str(error):
                        break
        problems.stop_if_any()
        return [*results, blank], codes

    def text(self, position: int) -> np.ndarray:
        results, codes = self.each(position, cell_text, "")
        return np.array(results, dtype=object)[codes]

    def date(self, position: int) -> np.ndarray:
        cells = self.sheet.cells[position]
        if cells.dtype.kind == "M":
            return cells.dt.tz_localize(None).to_numpy("datetime64[s]")
        with at(self.sheet.label):
            order = self.section.date_order or dates.date_order(cells.unique())
        if order:
            self.record.understand(self.sheet.label, f"dates in the order {order}")
        results, codes = self.each(position, lambda cell: dates.parse_date(cell, order), None)
        return np.array(results, dtype="datetime64[s]")[codes]

    def decimal_mark(self, position: int) -> str | None:
        """The user's setting decides, then the column's own numbers, then the other columns'."""
        if self.section.decimal:
            return self.section.decimal
        cells = self.sheet.cells
        marks = numbers.decimal_marks(cells[position].unique())
        if not marks and any(isinstance(cell, str) and re.search("[.,]", cell) for cell in cells[position]):
            marks = numbers.decimal_marks(pd.unique(cells.head(2000).to_numpy(dtype=object).ravel()))
            has_comma = any(isinstance(cell, str) and "," in cell for cell in cells[position])
            if not marks and not has_comma and self.sheet.delimiter != ";":
                return "."
        return marks.pop() if len(marks) == 1 else None

    def number(self, position: int, column: Column) -> tuple[np.ndarray, np.ndarray]:
        """A column's values, and the units that were typed in its cells."""
        cells = self.sheet.cells[position]
        if cells.dtype.kind in "fiu":
            values = cells.to_numpy(dtype=float, na_value=np.nan)
            missing = ~np.isfinite(values) | np.isin(values, numbers.MISSING_CODES)
            return np.where(missing, np.nan, values), np.full(len(values), "", dtype=object)
        mark = self.decimal_mark(position)

        def parse(cell: Any) -> numbers.Parsed:
            angle = numbers.parse_angle(cell) if column.kind == "coordinate" else None
            if angle is not None:
                return numbers.Parsed(angle)
            worded = column.unit and not numbers.is_number(cell) and _WITH_UNIT.fullmatch(str(cell))
            if worded and units.is_unit(worded[2]):
                return replace(numbers.parse_number(worded[1], mark, self.section.non_detects), unit=worded[2])
            return numbers.parse_number(cell, mark, self.section.non_detects)

        results, codes = self.each(position, parse, numbers.Parsed(math.nan))
        flags = np.array([result.flag for result in results], dtype=object)[codes]
        add_flag(self.rows, flags != "", flags)
        if non_detects := sum(flag.startswith("non-detect") for flag in flags):
            rule = {"half": "half the limit", "zero": "zero", "limit": "the limit"}[self.section.non_detects]
            self.record.note(
                "non-detects",
                f'{self.sheet.label}: {counted(non_detects, "non-detect")} in "{self.sheet.headers[position].typed}" '
                f"counted as {rule} (zero where no limit is given).",
            )
        return np.array([r.value for r in results])[codes], np.array([r.unit for r in results], object)[codes]

    def quantity(self, column: Column, position: int) -> tuple[np.ndarray, str]:
        typed, row_units = self.number(position, column)
        header = self.sheet.headers[position]
        if column.unit is None or np.isnan(typed).all():
            return typed, ""
        if column.main and "unit" in self.found:
            row_units = np.where(row_units != "", row_units, self.text(self.found["unit"][0]))
        values = np.full(len(typed), np.nan)
        used = {}
        with at(f'{self.sheet.label}, column "{header.typed}"'):
            for unit in dict.fromkeys(row_units[~np.isnan(typed)]):
                own = replace(header, unit=unit or header.unit)
                used[unit] = column_unit(column, own, self.section)
                scale, offset = unit_conversion(column, used[unit])
                if column.unit == "C" and not column_unit(replace(column, default_unit=""), own, self.section):
                    text = f'{self.sheet.label}: temperatures are taken as °C. If they are not, set unit = "F".'
                    self.record.warn("unit-assumed", text)
                values = np.where(row_units == unit, typed * scale + offset, values)
        if column.main:
            self.rows["reading"] = typed
            self.rows["reading_unit"] = [used.get(unit, "") for unit in row_units]
        return values, listed(dict.fromkeys(used.values()))

    def read(self, column: Column) -> None:
        position = self.found[column.name][0]
        header, unit = self.sheet.headers[position], ""
        if column.kind == "text":
            self.rows[column.name] = pd.Series(self.text(position), dtype=object)
        elif column.kind == "date":
            self.rows[column.name] = self.date(position)
        elif column.kind == "coordinate":
            self.rows[column.name] = self.number(position, column)[0]
            self.rows.attrs[column.name] = header
        else:
            self.rows[column.name], unit = self.quantity(column, position)
        self.record.understand(self.sheet.label, f'{column.name} is "{header.typed}"' + (unit and f", in {unit}"))
        if column.required and column.kind != "text":
            empty = self.rows[column.name].isna().to_numpy()
            if empty.any():
                typed = [cell_text(cell) or "empty" for cell in self.sheet.cells[position]]
                leave_out(self.rows, empty, [f"no {column.name} ({text:.30})" for text in typed])
        if column.between:
            values = self.rows[column.name]
            wrong = values.notna() & ~values.between(*column.between) & (self.rows["reason"] == "")
            if wrong.any():
                row = self.rows[wrong].iloc[0]
                raise InputError(
                    f'{place_of(row)}, column "{header.typed}": {row[column.name]:g} {column.unit or ""} is '
                    f"outside {column.between[0]:g} to {column.between[1]:g}. Check the value and its unit."
                )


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
                record.warn(
                    "column-unused",
                    f'{sheet.label}: "{header.typed}" has no unit, and is not used. To use it, set '
                    f'units = {{ {column.name} = "..." }}.',
                )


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
    return np.where(unusable, "a note or a summary row, not a reading", "")


def _parse(
    sheet: Sheet, section: TableSection, columns: Sequence[Column], found: dict[str, list[int]], record: Record
) -> pd.DataFrame:
    if sheet.instrument:
        reasons = np.array(sheet.reasons or [""] * len(sheet.cells), dtype=object)
    else:
        reasons = notes_and_summaries(sheet, columns, found)
    unusable = reasons != ""
    rows = pd.DataFrame({"file": sheet.label, "row": sheet.cells.index, "flags": "", "reason": reasons})
    parser = _Parser(sheet, section, found, rows, record, unusable)
    problems = Problems()
    if "exclude" in found:
        marks = parser.text(found["exclude"][0])
        excluded = np.array([match_key(mark) not in _NOT_EXCLUDED for mark in marks])
        leave_out(rows, excluded, [f"excluded by the user ({mark})" for mark in marks])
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
