"""calculation.xlsx: live formulas from each reading to the total, with their values filled in."""

import datetime as dt
import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from nszd_gis.base.units import KG_YR_PER_G_D, LITRES_PER_GALLON
from nszd_gis.read.schema import Role
from nszd_gis.results import Results
from nszd_gis.totals.event import EventTotal
from nszd_gis.totals.evidence import Evidence
from nszd_gis.write.display import INTERPOLATOR_LABELS, Display, basis

_RATE, _AMOUNT = "#,##0.000", "#,##0.0"
# For each sheet: a header, a width, and for numbers a format.
_SHEETS: dict[str, list[tuple[str, int, str]]] = {
    "Totals": [
        ("Source", 16, ""), ("Event", 18, ""), ("Interpolator", 13, ""), ("Sum of weights (m²)", 13, _AMOUNT),
        ("kg/yr", 12, _AMOUNT), ("gal/yr", 12, _AMOUNT), ("Share of the source's year", 13, "0.0%"),
    ],
    "Locations": [
        ("Source", 16, ""), ("Event", 18, ""), ("Id", 14, ""), ("Role", 12, ""), ("Cover", 14, ""),
        ("Gross rate (g/m²/d)", 12, _RATE), ("Background (g/m²/d)", 13, _RATE), ("Net rate (g/m²/d)", 12, _RATE),
        ("Weight (m²)", 12, _AMOUNT), ("kg/yr", 12, _AMOUNT), ("Flags", 60, ""),
    ],
    "Background": [
        ("Source", 16, ""), ("Event", 18, ""), ("Cover", 14, ""), ("Background (g/m²/d)", 13, _RATE), ("From", 44, ""),
    ],
    "Readings": [
        ("Source", 16, ""), ("Event", 18, ""), ("Id", 14, ""), ("Date", 11, "yyyy-mm-dd"), ("Reading", 11, "General"),
        ("Unit", 14, ""), ("× Factor to g/m²/d", 12, "0.00000"), ("+ Blank, CH₄ or screening (g/m²/d)", 16, _RATE),
        ("Gross rate (g/m²/d)", 12, _RATE), ("Modern share", 10, "0.000"), ("File and row", 28, ""),
    ],
    "Left out": [("Source", 16, ""), ("Event", 18, ""), ("Id", 14, ""), ("File and row", 28, ""), ("Reason", 60, "")],
}  # fmt: skip
_NOTES = [
    "Blue cells are inputs: change one, and the totals follow. Black cells are formulas or labels.",
    "Readings are averaged into Locations. Background is subtracted there, and net rate × weight × 0.365 is kg/yr.",
    "The weights, the factors and the interval are as nszd-gis worked them out, and do not recalculate.",
]
_DENSITY = "Summary!$B$8"
_BLACK, _BLUE = "#000000", "#0050c8"
# Excel holds no more than 32,767 characters in a cell.
_LONGEST_TEXT = 32_000
# The first and the last of a run of rows, as formulas number them.
Span = tuple[int, int]


@dataclass(frozen=True)
class Formula:
    """A cell's formula without its equals sign, and the value that shows until a spreadsheet recalculates."""

    text: str
    value: float


class _Sheet:
    """Rows are added from the top. A plain number is an input."""

    def __init__(self, book: Any, name: str, columns: list[tuple[str, int, str]]) -> None:
        self.page = book.add_worksheet(name)
        self.page.set_landscape()
        self.page.fit_to_pages(1, 0)
        self.rows = 0
        self.styles = []
        for position, (header, width, number_format) in enumerate(columns):
            black = book.add_format({"num_format": number_format, "font_color": _BLACK})
            blue = book.add_format({"num_format": number_format, "font_color": _BLUE})
            self.styles.append((black, blue))
            self.page.set_column(position, position, width)
            if header:
                align = "right" if number_format else "left"
                look = {"bold": True, "bg_color": "#eaf3f9", "bottom": 1, "text_wrap": True, "align": align}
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

    def add(self, *cells: Any) -> int:
        """Write a row, and return its number. Text is never taken for a formula."""
        for position, (cell, (plain, blue)) in enumerate(zip(cells, self.styles, strict=False)):
            if isinstance(cell, Formula):
                self.page.write_formula(self.rows, position, f"={cell.text}", plain, float(cell.value))
            elif isinstance(cell, str):
                if cell:
                    self.page.write_string(self.rows, position, cell[:_LONGEST_TEXT])
            elif not pd.isna(cell):
                self.page.write(self.rows, position, cell, plain if isinstance(cell, dt.datetime) else blue)
        self.rows += 1
        return self.rows


def _add_readings(sheet: _Sheet, source: str, readings: pd.DataFrame) -> dict[int, Span]:
    """Write one event's readings, and return the rows of each location."""
    spans: dict[int, Span] = {}
    for reading in readings.sort_values("location", kind="stable").itertuples():
        row = sheet.next
        labels = source, reading.event, reading.id, reading.date
        terms = reading.reading, reading.unit, reading.factor, reading.rest
        gross = Formula(f"E{row}*G{row}+H{row}", reading.gross_g_m2_d)
        sheet.add(*labels, *terms, gross, reading.share, f"{reading.file}, row {reading.row}")
        first, _ = spans.get(reading.location, (row, row))
        spans[reading.location] = first, row
    return spans


def _gross(place: Any, spans: dict[int, Span]) -> Formula:
    """A location's gross rate: the mean of its readings."""
    first, last = spans[place.location]
    return Formula(f"AVERAGE(Readings!I{first}:I{last})", place.gross_g_m2_d)


def _modern(place: Any, spans: dict[int, Span]) -> Formula:
    """A location's background by radiocarbon: the mean of its readings' rate x modern share."""
    first, last = spans[place.location]
    rates = f"Readings!I{first}:I{last}"
    shares = f"Readings!J{first}:J{last}"
    return Formula(f"SUMPRODUCT({rates},{shares})/ROWS({rates})", place.background_g_m2_d)


def _add_background_locations(sheet: _Sheet, total: EventTotal, spans: dict[int, Span]) -> dict[str, Span]:
    """Write one event's background locations, and return the rows of each cover class."""
    places = total.locations[total.locations["role"] == Role.BACKGROUND]
    no_loss = ["", "", "", ""]
    by_cover = {}
    for cover, own in places.groupby("cover"):
        first = sheet.next
        for place in own.itertuples():
            labels = total.source, total.event, place.id, place.role, cover
            sheet.add(*labels, _gross(place, spans), *no_loss, str(place.flags))
        by_cover[cover] = first, sheet.rows
    return by_cover


def _add_backgrounds(sheet: _Sheet, evidence: Evidence, total: EventTotal, by_cover: dict[str, Span]) -> dict[str, int]:
    """Write one event's background for each cover class, and return the row of each."""
    lender = evidence.source.background_source
    rows = {}
    for cover, background in total.survey.backgrounds.items():
        mean: float | Formula = background.mean_g_m2_d
        if not background.measured_on:
            origin = "a fixed value"
        elif lender:
            origin = f"the modern CO₂ of {lender}"
        else:
            origin = f"background locations on {background.measured_on}"
            first, last = by_cover[background.measured_on]
            mean = Formula(f"AVERAGE(Locations!F{first}:F{last})", background.mean_g_m2_d)
        rows[cover] = sheet.add(total.source, total.event, cover, mean, origin)
    return rows


def _add_event(
    sheets: dict[str, _Sheet], results: Results, evidence: Evidence, total: EventTotal, readings: pd.DataFrame
) -> Span:
    """Write one event's readings, backgrounds and locations, and return the rows of its site locations."""
    places = sheets["Locations"]
    spans = _add_readings(sheets["Readings"], total.source, readings)
    by_cover = _add_background_locations(places, total, spans)
    background_rows = _add_backgrounds(sheets["Background"], evidence, total, by_cover)
    zeroed = results.site.mapping.negative_rates == "zero"
    first = places.next
    for place in total.site.itertuples():
        row = places.next
        background = place.background_g_m2_d
        if place.cover in background_rows:
            background = Formula(f"Background!D{background_rows[place.cover]}", background)
        elif evidence.source.rule.kind == "radiocarbon":
            background = _modern(place, spans)
        net = Formula(f"MAX(F{row}-G{row},0)" if zeroed else f"F{row}-G{row}", place.net_g_m2_d)
        loss = Formula(f"H{row}*I{row}*{KG_YR_PER_G_D}", place.kg_per_yr)
        labels = total.source, total.event, place.id, place.role, place.cover
        places.add(*labels, _gross(place, spans), background, net, place.weight_m2, loss, str(place.flags))
    return first, places.rows


def _gallons(results: Results, cell: str, kg: float) -> Formula:
    return Formula(f"{cell}/{_DENSITY}/{LITRES_PER_GALLON}", results.lnapl.gallons(kg))


def _add_source(sheets: dict[str, _Sheet], results: Results, evidence: Evidence) -> Formula:
    """Write a source's events, and return the formula of its yearly figure."""
    totals = sheets["Totals"]
    annual = evidence.annual
    readings = results.reading_terms(evidence).groupby("event")
    shares = {total.event: weight for total, weight in zip(annual.totals, annual.weights, strict=True)}
    top = totals.next
    for total in evidence.totals:
        first, last = _add_event(sheets, results, evidence, total, readings.get_group(total.event))
        labels = total.source, total.event, INTERPOLATOR_LABELS[total.interpolator]
        area = Formula(f"SUM(Locations!I{first}:I{last})", results.weight_sum_m2(total))
        kg = Formula(f"SUM(Locations!J{first}:J{last})", total.estimate.kg_per_yr)
        gallons = _gallons(results, f"E{totals.next}", kg.value)
        totals.add(*labels, area, kg, gallons, shares.get(total.event, 0))
    text = f"SUMPRODUCT(Totals!E{top}:E{totals.rows},Totals!G{top}:G{totals.rows})"
    return Formula(text, annual.estimate.kg_per_yr)


def _add_summary(book: Any, sheet: _Sheet, results: Results, yearly: list[Formula]) -> None:
    """Fill the first sheet. Formulas count on the headline being in B4, and the density in B8."""
    display, headline, bold = Display(results), results.headline, book.add_format({"bold": True})
    sheet.page.write_string(0, 0, results.site.name, book.add_format({"bold": True, "font_size": 14}))
    sheet.rows = 1
    sheet.add(f"This is {basis(headline)}.")
    sheet.add()
    sheet.add("NSZD total (kg/yr)", yearly[0])
    sheet.add("NSZD total (gal/yr)", _gallons(results, "B4", yearly[0].value))
    sheet.add(f"As calculated: {display.interval(headline.estimate)}")
    sheet.add()
    sheet.page.write_string(7, 0, "LNAPL density (g/cm³)")
    sheet.page.write_number(7, 1, results.lnapl.density_g_cm3, book.add_format({"font_color": _BLUE}))
    sheet.page.write_string(9, 0, "Source", bold)
    sheet.page.write_row(9, 1, ["kg/yr", "gal/yr"], book.add_format({"bold": True, "align": "right"}))
    sheet.rows = 10
    for evidence, kg in zip(results.evidence, yearly, strict=True):
        sheet.add(evidence.name, kg, _gallons(results, f"B{sheet.next}", kg.value))
    if results.groundwater:
        water_kg, _, _ = results.groundwater.kg
        water_row = sheet.add("Groundwater", water_kg, _gallons(results, f"B{sheet.next}", water_kg))
        both_kg = results.headline_plus(water_kg)
        both = Formula(f"B4+B{water_row}", both_kg)
        sheet.add("Headline with groundwater", both, _gallons(results, f"B{sheet.next}", both_kg))
    for note in ["", *_NOTES]:
        sheet.add(note)


def write_workbook(results: Results, folder: Path) -> None:
    """Write calculation.xlsx, in which a reviewer can change a reading and see the total follow."""
    # Made in memory, so that nothing is written elsewhere, and a full disk is an ordinary OSError.
    buffer = io.BytesIO()
    book = xlsxwriter.Workbook(buffer, {"in_memory": True})
    summary = _Sheet(book, "Summary", [("", 30, ""), ("", 14, _AMOUNT), ("", 14, _AMOUNT), ("", 50, "")])
    sheets = {name: _Sheet(book, name, columns) for name, columns in _SHEETS.items()}
    yearly = [_add_source(sheets, results, evidence) for evidence in results.evidence]
    _add_summary(book, summary, results, yearly)
    for unused in results.left_out.itertuples():
        place = f"{unused.file}, row {unused.row}"
        sheets["Left out"].add(unused.source, unused.event, unused.id, place, unused.reason)
    book.close()
    (folder / "calculation.xlsx").write_bytes(buffer.getvalue())
