"""A CSV file or a workbook as grids of cells, with the header found among titles and notes."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nszd_gis.base import limits, units
from nszd_gis.base.errors import InputError
from nszd_gis.base.words import tidy
from nszd_gis.read.files import check_zip, head
from nszd_gis.read.schema import Mark
from nszd_gis.read.tables.columns import Header, parse_header
from nszd_gis.read.tables.numbers import MISSING_WORDS, is_number

Score = Callable[[Sequence[Header]], int]
HEADER_ROWS = 60
_DELIMITERS = ",;\t| "


@dataclass(frozen=True)
class Sheet:
    """Cells under their headers. ``cells`` has numbered columns and the file's row numbers as its index.

    An ``instrument``'s sheet holds nothing but readings, and may give ``reasons`` why some are not to be used.
    """

    label: str
    headers: list[Header]
    cells: pd.DataFrame
    name: str = ""
    delimiter: str = ""
    crs: Any = None
    titles: list[str] = field(default_factory=list)
    instrument: bool = False
    reasons: list[Mark | None] = field(default_factory=list)


def is_workbook(path: Path) -> bool:
    return head(path, 4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def _header_row(rows: Sequence[Sequence[object]], score: Score) -> tuple[int, int]:
    """The position of the row that looks most like the header, and its score."""
    best = (0, 0)
    for position, row in enumerate(rows[:HEADER_ROWS]):
        words = [cell for cell in row[:500] if isinstance(cell, str) and cell and not is_number(cell)]
        points = score([parse_header(word) for word in words])
        if points > best[1]:
            best = (position, points)
    return best


def _is_units_row(row: Sequence[object]) -> bool:
    cells = [tidy(cell) for cell in row if tidy(cell).casefold() not in MISSING_WORDS]
    if not cells or any(is_number(cell) or re.search(r"\d{4}", cell) for cell in cells):
        return False
    bracketed = [re.fullmatch(r"[(\[].*[)\]]", cell) for cell in cells]
    return any(bracketed) or any(units.is_unit(c) and (len(c) > 1 or c in "%mCFgd") for c in cells)


def find_headers(rows: Sequence[Sequence[object]], score: Score) -> tuple[list[Header], int, int]:
    """The headers with any units row folded in, the header's position, and that of the first data row."""
    position, points = _header_row(rows, score)
    if not points:
        position = next((i for i, row in enumerate(rows) if sum(cell != "" for cell in row) > 1), 0)
    headers = [parse_header(cell_text(cell)) for cell in rows[position]]
    start = position + 1
    while start < min(len(rows) - 1, position + 3) and not any(cell != "" for cell in rows[start]):
        start += 1
    if start < len(rows) and _is_units_row(rows[start]):
        for column, cell in enumerate(rows[start][: len(headers)]):
            unit = re.sub(r"^[(\[](.*)[)\]]$", r"\1", tidy(cell))
            header = headers[column]
            if unit.casefold() not in MISSING_WORDS and not units.is_unit(header.unit):
                headers[column] = Header(header.typed, header.name, unit)
        start += 1
    return headers, position, start


def cell_text(cell: object) -> str:
    """A cell as its owner sees it: the id 7 is not "7.0"."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if pd.isna(cell) else tidy(cell).removesuffix(" 00:00:00")


def _to_sheet(label: str, rows: list[Sequence[object]], numbers: Iterable[int], score: Score, **details: Any) -> Sheet:
    if not rows:
        return Sheet(label, [], pd.DataFrame())
    limits.ROWS.check(len(rows), label)
    limits.CELLS.check(len(rows) * max(map(len, rows)), label)
    headers, position, start = find_headers(rows, score)
    grid = _padded(rows[position:], max(map(len, rows[position:])))
    cells = pd.DataFrame(grid, index=list(numbers)[position:], dtype=object).iloc[start - position :]
    cells = cells.where(cells.notna(), "")
    if details.get("delimiter"):
        spilled = cells.iloc[:, len(headers) :].map(is_number).any(axis=1).astype(bool)
        # A note may hold any number of commas; a row that starts like data may not.
        spilled &= cells.iloc[:, : len(headers)].map(is_number).any(axis=1) if spilled.any() else False
        if spilled.any():
            raise InputError(
                f"{label}, row {spilled.idxmax()}: there are more cells than headers, so the columns may be "
                "shifted. Put quotes round any value that holds the separator, or add the missing header."
            )
    cells = cells.iloc[:, : len(headers)]
    repeated_header = np.logical_or.reduce(
        [
            (cells.to_numpy() == np.array(row, dtype=object)).all(axis=1)
            for row in _padded(rows[position:start], len(headers))
        ]
    )
    titles = [" ".join(filter(None, map(cell_text, row))) for row in rows[:position]]
    kept = cells[(cells != "").any(axis=1) & ~repeated_header]
    return Sheet(label, headers, kept, titles=[title for title in titles if title], **details)


def _padded(rows: list[Sequence[object]], width: int) -> list[Sequence[object]]:
    return [row if len(row) == width else [*row, *[""] * width][:width] for row in rows]


def split_lines(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def find_delimiter(text: str, score: Score) -> str:
    lines = text[:200_000].split("\n")[:HEADER_ROWS]

    @cache
    def merit(delimiter: str) -> tuple[int, bool, int]:
        try:
            rows: list[Any] = [next(split_lines([line], delimiter), []) for line in lines]
        except csv.Error:
            return -1, False, 0
        position, points = _header_row(rows, score)
        alike = sum(len(row) == len(rows[position]) > 1 for row in rows)
        return (points if alike > 1 or delimiter != " " else 0), delimiter != " ", alike

    first = max(
        [delimiter for delimiter in _DELIMITERS[:-1] if any(delimiter in line for line in lines)] or ",", key=merit
    )
    return first if merit(first)[0] > 1 else max(first, " ", key=merit)


def text_sheet(text: str, label: str, score: Score) -> Sheet:
    if "\x00" in text:
        raise InputError(f"{label}: this is not a text table or a workbook. Save it as CSV or .xlsx.")
    limits.ROWS.check(text.count("\n"), label)
    delimiter = find_delimiter(text, score)
    limits.CELLS.check(text.count(delimiter), label)
    reader = split_lines(io.StringIO(text), delimiter)
    rows: list[Sequence[object]] = []
    numbers = [1]
    try:
        for row in reader:
            # An unclosed quote would swallow the rows after it without a word.
            if reader.line_num > numbers[-1] and any(_holds_rows(cell, delimiter, len(row)) for cell in row):
                raise csv.Error
            rows.append([cell.strip() for cell in row])
            numbers.append(reader.line_num + 1)
    except csv.Error:
        raise InputError(f'{label}, row {numbers[-1]}: a quote (") is not closed. Close or remove it.') from None
    return _to_sheet(label, rows, numbers[:-1], score, delimiter=delimiter)


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    lines = [line.split(delimiter) for line in cell.split("\n")[1:]]
    return any(len(line) >= max(2, width - 1) and any(map(is_number, line)) for line in lines)


def workbook_sheets(path: Path, score: Score) -> list[Sheet]:
    from python_calamine import CalamineWorkbook

    if head(path, 2) == b"PK":
        check_zip(path)
    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
            grids = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an Exception
        raise InputError(
            f"{path.name}: this workbook cannot be opened ({error}). Save it again as .xlsx, with no password."
        ) from None
    sheets = []
    for name, grid in grids.items():
        label = f'{path.name}, sheet "{name}"' if len(grids) > 1 else path.name
        limits.CELLS.check((grid.total_height + 1) * (grid.total_width + 1), label)
        rows: list[Any] = grid.to_python(skip_empty_area=False)
        sheets.append(_to_sheet(label, rows, itertools.islice(itertools.count(1), len(rows)), score, name=name))
    return sheets


def frame_sheet(frame: pd.DataFrame, label: str) -> Sheet:
    """A DataFrame as a sheet. Point geometries become the columns x and y, and bring their CRS."""
    limits.ROWS.check(len(frame), label)
    crs = None
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    if getattr(frame, "active_geometry_name", None):
        points, crs = frame.geometry, frame.crs
        lone = (points.count_geometries() == 1) & points.geom_type.isin(["Point", "MultiPoint"])
        wrong = ~lone & ~(points.isna() | points.is_empty)
        if wrong.any():
            raise InputError(f"{label}, feature {int(np.argmax(wrong)) + 1}: this is not a point. Use a point layer.")
        stale = [name for name in frame.columns if parse_header(name).key in ("x", "y")]
        frame = pd.DataFrame(frame.drop(columns=[points.name, *stale]))
        frame = frame.assign(x=points.bounds["minx"].to_numpy(), y=points.bounds["miny"].to_numpy())
    cells = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(range(1, len(frame) + 1), axis=0)
    return Sheet(label, [parse_header(cell_text(name)) for name in frame.columns], cells, crs=crs)
