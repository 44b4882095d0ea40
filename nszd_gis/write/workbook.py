"""calculation.xlsx: live formulas from each reading to the total, with their values filled in."""

import datetime as dt
import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from nszd_gis.base.units import KG_YR_PER_G_D, LITRES_PER_GALLON
from nszd_gis.methods.base import column
from nszd_gis.read.schema import Role, counts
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


@dataclass(frozen=True)
class Formula:
    text: str
    value: float


class _Sheet:
    """Rows are added from the top. A plain number is an input."""

    def __init__(self, book: Any, name: str, columns: list[tuple[str, int, str]]) -> None:
        self.page, self.rows = book.add_worksheet(name), 0
        self.styles = [
            [book.add_format({"num_format": shown, "font_color": colour}) for colour in ("#000000", "#0050c8")]
            for _, _, shown in columns
        ]
        self.page.set_landscape()
        self.page.fit_to_pages(1, 0)
        for position, (header, width, shown) in enumerate(columns):
            self.page.set_column(position, position, width)
            if header:
                look = {"bold": True, "bg_color": "#eaf3f9", "bottom": 1, "text_wrap": True}
                self.page.write_string(
                    0, position, header, book.add_format(look | {"align": "right" if shown else "left"})
                )
        if columns[0][0]:
            self.rows = 1
            self.page.set_row(0, 46)
            self.page.freeze_panes(1, 0)
            self.page.repeat_rows(0)

    @property
    def next(self) -> int:
        """The number that formulas know the next row by."""
        return self.rows + 1

    def add(self, *cells: Any) -> int:
        for position, (cell, (plain, blue)) in enumerate(zip(cells, self.styles, strict=False)):
            if isinstance(cell, Formula):
                self.page.write_formula(self.rows, position, f"={cell.text}", plain, float(cell.value))
            elif isinstance(cell, str):
                self.page.write_string(self.rows, position, cell[:32_000]) if cell else None
            elif not pd.isna(cell):
                self.page.write(self.rows, position, cell, plain if isinstance(cell, dt.datetime) else blue)
        self.rows += 1
        return self.rows


def _reading_terms(evidence: Evidence) -> pd.DataFrame:
    """Each used reading as reading x factor + rest. A rate that is not of that form stands as its own reading."""
    rows = evidence.source.rates.rows
    rows = rows[counts(rows)]
    gross, own = rows["gross_g_m2_d"], column(rows, "factor").notna() & column(rows, "reading").notna()
    reading, factor = column(rows, "reading").where(own, gross), column(rows, "factor").where(own, 1.0)
    rest = gross - reading * factor
    share = (
        column(rows, "modern_g_m2_d") / gross.replace(0, np.nan) if evidence.source.rule.kind == "radiocarbon" else None
    )
    return rows.assign(
        reading=reading,
        factor=factor,
        rest=rest.where(rest.abs() > 1e-9 * gross.abs()),
        unit=rows["reading_unit"].where(own, "g/m2/d") if own.any() else "g/m2/d",
        share=np.nan if share is None else share.fillna(0),
    )


def _add_readings(sheet: _Sheet, source: str, readings: pd.DataFrame) -> dict[int, tuple[int, int]]:
    """The first and last row of each location."""
    spans: dict[int, tuple[int, int]] = {}
    for r in readings.sort_values("location", kind="stable").itertuples():
        gross = Formula(f"E{sheet.next}*G{sheet.next}+H{sheet.next}", r.gross_g_m2_d)
        row = sheet.add(
            source, r.event, r.id, r.date, r.reading, r.unit, r.factor, r.rest, gross, r.share, f"{r.file}, row {r.row}"
        )
        spans[r.location] = spans.get(r.location, (row, row))[0], row
    return spans


def _add_event(
    sheets: dict[str, _Sheet], results: Results, evidence: Evidence, total: EventTotal, readings: pd.DataFrame
) -> tuple[int, int]:
    """Write one event's readings, backgrounds and locations; return the first and last row of its site locations."""
    spans, places = _add_readings(sheets["Readings"], total.source, readings), sheets["Locations"]
    lender = evidence.source.background_source
    labels, measured, background_rows = (total.source, total.event), {}, {}

    def gross(place: Any) -> Formula:
        return Formula("AVERAGE(Readings!I{}:I{})".format(*spans[place.location]), place.gross_g_m2_d)

    for cover, own in total.locations[total.locations["role"] == Role.BACKGROUND].groupby("cover"):
        rows = [places.add(*labels, p.id, p.role, cover, gross(p), *[""] * 4, str(p.flags)) for p in own.itertuples()]
        measured[cover] = f"AVERAGE(Locations!F{rows[0]}:F{rows[-1]})"
    for cover, found in total.survey.backgrounds.items():
        mean: Any = found.mean_g_m2_d
        origin = f"the modern CO₂ of {lender}" if found.measured_on else "a fixed value"
        if found.measured_on and not lender:
            mean, origin = Formula(measured[found.measured_on], mean), f"background locations on {found.measured_on}"
        background_rows[cover] = sheets["Background"].add(*labels, cover, mean, origin)
    first = places.next
    for p in total.site.itertuples():
        row, background = places.next, p.background_g_m2_d
        if p.cover in background_rows:
            background = Formula(f"Background!D{background_rows[p.cover]}", background)
        elif evidence.source.rule.kind == "radiocarbon":
            rates, shares = ("Readings!{0}{1}:{0}{2}".format(letter, *spans[p.location]) for letter in "IJ")
            background = Formula(f"SUMPRODUCT({rates},{shares})/ROWS({rates})", background)
        net = f"MAX(F{row}-G{row},0)" if results.site.mapping.negative_rates == "zero" else f"F{row}-G{row}"
        loss = Formula(f"H{row}*I{row}*{KG_YR_PER_G_D}", p.kg_per_yr)
        places.add(
            *labels,
            p.id,
            p.role,
            p.cover,
            gross(p),
            background,
            Formula(net, p.net_g_m2_d),
            p.weight_m2,
            loss,
            str(p.flags),
        )
    return first, places.rows


def _gallons(results: Results, cell: str, kg: float) -> Formula:
    return Formula(f"{cell}/{_DENSITY}/{LITRES_PER_GALLON}", results.lnapl.gallons(kg))


def _add_source(sheets: dict[str, _Sheet], results: Results, evidence: Evidence) -> Formula:
    """Write a source's events, and return the formula of its yearly figure."""
    totals, by_event = sheets["Totals"], dict(list(_reading_terms(evidence).groupby("event")))
    shares = dict(zip((total.event for total in evidence.annual.totals), evidence.annual.weights, strict=True))
    top = totals.next
    for total in evidence.totals:
        first, last = _add_event(sheets, results, evidence, total, by_event[total.event])
        area, kg = total.site["weight_m2"].sum(), total.estimate.kg_per_yr
        sums = (Formula(f"SUM(Locations!{c}{first}:{c}{last})", value) for c, value in (("I", area), ("J", kg)))
        labels = total.source, total.event, INTERPOLATOR_LABELS[total.interpolator]
        totals.add(*labels, *sums, _gallons(results, f"E{totals.next}", kg), shares.get(total.event, 0))
    text = f"SUMPRODUCT(Totals!E{top}:E{totals.rows},Totals!G{top}:G{totals.rows})"
    return Formula(text, evidence.annual.estimate.kg_per_yr)


def _add_summary(book: Any, sheet: _Sheet, results: Results, yearly: list[Formula]) -> None:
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
    sheet.page.write_number(7, 1, results.lnapl.density_g_cm3, book.add_format({"font_color": "#0050c8"}))
    sheet.page.write_string(9, 0, "Source", bold)
    sheet.page.write_row(9, 1, ["kg/yr", "gal/yr"], book.add_format({"bold": True, "align": "right"}))
    sheet.rows = 10
    rows = [(e.name, kg) for e, kg in zip(results.evidence, yearly, strict=True)]
    if found := results.groundwater:
        both = Formula(f"B4+B{sheet.next + len(rows)}", yearly[0].value + found.kg[0])
        for_water: Any = found.kg[0]
        rows += [("Groundwater", for_water), ("Headline with groundwater", both)]
    for name, kg in rows:
        sheet.add(name, kg, _gallons(results, f"B{sheet.next}", kg.value if isinstance(kg, Formula) else kg))
    for note in ["", *_NOTES]:
        sheet.add(note)


def write_workbook(results: Results, folder: Path) -> None:
    # Made in memory, so that nothing is written elsewhere, and a full disk is an ordinary OSError.
    buffer = io.BytesIO()
    book = xlsxwriter.Workbook(buffer, {"in_memory": True})
    summary = _Sheet(book, "Summary", [("", 30, ""), ("", 14, _AMOUNT), ("", 14, _AMOUNT), ("", 50, "")])
    sheets = {name: _Sheet(book, name, columns) for name, columns in _SHEETS.items()}
    _add_summary(book, summary, results, [_add_source(sheets, results, e) for e in results.evidence])
    for r in results.left_out.itertuples():
        sheets["Left out"].add(r.source, r.event, r.id, f"{r.file}, row {r.row}", r.reason)
    book.close()
    (folder / "calculation.xlsx").write_bytes(buffer.getvalue())
