"""Turning one column's cells into text, dates, or numbers in the package's own unit."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from nszd_gis.base import units
from nszd_gis.base.catalogue.files import CELSIUS_ASSUMED, NON_DETECTS
from nszd_gis.base.errors import InputError, Problems, at
from nszd_gis.base.record import Record
from nszd_gis.base.words import counted, listed
from nszd_gis.read.schema import Flag, Reason, add_flag, counts, leave_out, place_of
from nszd_gis.read.tables import dates, numbers
from nszd_gis.read.tables.columns import Column, Header
from nszd_gis.read.tables.sheets import Sheet, cell_text
from nszd_gis.settings.site import TableSection

_WITH_UNIT = re.compile(r"(<? ?[+-]?[\d.,]*\d) ?([^\d\s.,].*)")
_MOST_ERRORS = 5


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
class Parser:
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
        add_flag(self.rows, pd.notna(flags), flags)
        if non_detects := sum(flag.kind is Flag.NON_DETECT for flag in flags if flag):
            rule = {"half": "half the limit", "zero": "zero", "limit": "the limit"}[self.section.non_detects]
            self.record.add(
                NON_DETECTS,
                self.sheet.label,
                results=counted(non_detects, "non-detect"),
                header=self.sheet.headers[position].typed,
                rule=rule,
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
                    self.record.add(CELSIUS_ASSUMED, self.sheet.label)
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
                leave_out(self.rows, empty, [Reason.EMPTY.mark(text[:30], column=column.name) for text in typed])
        if column.between:
            values = self.rows[column.name]
            wrong = values.notna() & ~values.between(*column.between) & counts(self.rows)
            if wrong.any():
                row = self.rows[wrong].iloc[0]
                raise InputError(
                    f'{place_of(row)}, column "{header.typed}": {row[column.name]:g} {column.unit or ""} is '
                    f"outside {column.between[0]:g} to {column.between[1]:g}. Check the value and its unit."
                )
