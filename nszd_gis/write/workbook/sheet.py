"""One sheet of a workbook, filled row by row with text, inputs and formulas."""

import datetime as dt
import math
import textwrap
from dataclasses import dataclass
from typing import Any

import pandas as pd

from nszd_gis.write.workbook.formula import Formula

_BLACK, BLUE = "#000000", "#0050c8"
# Excel holds no more than 32,767 characters in a cell.
_LONGEST_TEXT = 32_000
_LINE_POINTS, _TALLEST_POINTS = 15, 409
# A column's header, its width, and for numbers a format.
Column = tuple[str, int, str]
# The first and the last of a run of rows, as formulas number them.
Span = tuple[int, int]
RATE, AMOUNT, SHARE, COORDINATE = "#,##0.000", "#,##0.0", "0.0%", "0.0"
SOURCE_AND_EVENT: list[Column] = [("Source", 16, ""), ("Event", 18, "")]


@dataclass(frozen=True)
class Stated:
    """A number that is not for the reader to change, so that it is not shown as an input."""

    value: float


@dataclass(frozen=True)
class Paragraph:
    """Text that runs over several lines of its cell."""

    text: str


class Sheet:
    """Rows are added from the top. A plain number is an input."""

    def __init__(self, book: Any, name: str, columns: list[Column]) -> None:
        self.page = book.add_worksheet(name)
        self.page.set_landscape()
        self.page.fit_to_pages(1, 0)
        self.page.set_footer("&L&A&RPage &P of &N")
        self.rows = 0
        self.widths = [width for _, width, _ in columns]
        self.styles = []
        self.text_styles = []
        self.wrapped = book.add_format({"text_wrap": True})
        for position, (header, width, number_format) in enumerate(columns):
            black = book.add_format({"num_format": number_format, "font_color": _BLACK})
            blue = book.add_format({"num_format": number_format, "font_color": BLUE})
            self.styles.append((black, blue))
            self.page.set_column(position, position, width)
            # Text would otherwise touch the number on its left.
            follows_numbers = position > 0 and not number_format and bool(columns[position - 1][2])
            self.text_styles.append(
                book.add_format({"indent": 1, "align": "left"}) if follows_numbers and header else None
            )
            if header:
                align = "right" if number_format else "left"
                look = {"bold": True, "bg_color": "#eaf3f9", "bottom": 1, "text_wrap": True, "align": align}
                look["indent"] = int(follows_numbers)
                self.page.write_string(0, position, header, book.add_format(look))
        if any(header for header, _, _ in columns):
            self.rows = 1
            self.page.set_row(0, 46)
            self.page.freeze_panes(1, 0)
            self.page.repeat_rows(0)

    @property
    def next(self) -> int:
        """The number that formulas know the next row by."""
        return self.rows + 1

    def replace(self, row: int, letter: str, formula: Formula) -> None:
        """Put a formula in a cell of an earlier row, in one of the columns A to Z."""
        position = ord(letter) - ord("A")
        plain, _ = self.styles[position]
        self.page.write_formula(row - 1, position, f"={formula.text}", plain, float(formula.value))

    def add(self, *cells: Any) -> int:
        """Write a row, and return its number. Text is never taken for a formula."""
        for position, (cell, (plain, blue)) in enumerate(zip(cells, self.styles, strict=False)):
            if isinstance(cell, Formula):
                self.page.write_formula(self.rows, position, f"={cell.text}", plain, float(cell.value))
            elif isinstance(cell, Stated):
                # A spreadsheet has no infinity and no NaN.
                if math.isfinite(cell.value):
                    self.page.write_number(self.rows, position, cell.value, plain)
            elif isinstance(cell, Paragraph):
                if cell.text:
                    self.page.write_string(self.rows, position, cell.text[:_LONGEST_TEXT], self.wrapped)
            elif isinstance(cell, str):
                if cell:
                    self.page.write_string(self.rows, position, cell[:_LONGEST_TEXT], self.text_styles[position])
            elif not pd.isna(cell):
                self.page.write(self.rows, position, cell, plain if isinstance(cell, dt.datetime) else blue)
        self._fit_height(cells)
        self.rows += 1
        return self.rows

    def _fit_height(self, cells: tuple[Any, ...]) -> None:
        """Make the row tall enough for its paragraphs. Not every spreadsheet program does so as it opens a file."""
        lines = 1
        for cell, width in zip(cells, self.widths, strict=False):
            if isinstance(cell, Paragraph) and len(cell.text) > width:
                lines = max(lines, len(textwrap.wrap(cell.text, width)))
        if lines > 1:
            self.page.set_row(self.rows, min(lines * _LINE_POINTS, _TALLEST_POINTS))
