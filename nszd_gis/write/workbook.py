"""calculation.xlsx: live formulas from each reading to the total, with their values filled in."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from nszd_gis.base.units import KG_YR_PER_G_D, LITRES_PER_GALLON
from nszd_gis.base.words import counted
from nszd_gis.findings.working import measured_losses_kg_per_yr
from nszd_gis.read.schema import Flag, Role
from nszd_gis.results import Results
from nszd_gis.totals.event import EventTotal
from nszd_gis.totals.evidence import Evidence
from nszd_gis.write import qaqc
from nszd_gis.write.display import INTERPOLATOR_LABELS, Display, basis, rate_name
from nszd_gis.write.worksheet import BLUE, Column, Formula, Paragraph, Sheet, Stated

_RATE, _AMOUNT, _SHARE = "#,##0.000", "#,##0.0", "0.0%"
_NET_RATE = ("Net rate (g/m²/d)", 12, _RATE)
_SUMMARY = [("", 32, ""), ("", 14, _AMOUNT), ("", 14, _AMOUNT), ("", 17, _AMOUNT), ("", 17, _SHARE), ("", 30, "")]
_SHEETS: dict[str, list[Column]] = {
    "Totals": [
        ("Source", 16, ""), ("Event", 18, ""), ("Interpolator", 13, ""), ("Sum of weights (m²)", 13, _AMOUNT),
        ("kg/yr", 12, _AMOUNT), ("gal/yr", 12, _AMOUNT), ("Share of the source's year", 13, _SHARE),
        ("kg/yr on measured ground", 13, _AMOUNT), ("Extrapolated share of the area", 13, _SHARE),
    ],
    "Locations": [
        ("Source", 16, ""), ("Event", 18, ""), ("Id", 14, ""), ("Role", 12, ""), ("Cover", 14, ""),
        ("Gross rate (g/m²/d)", 12, _RATE), ("Background (g/m²/d)", 13, _RATE), _NET_RATE,
        ("Weight (m²)", 12, _AMOUNT), ("kg/yr", 12, _AMOUNT), ("Flags", 40, ""),
        ("Weight on measured ground (m²)", 13, _AMOUNT), ("kg/yr on measured ground", 13, _AMOUNT),
    ],
    "Background": [
        ("Source", 16, ""), ("Event", 18, ""), ("Cover", 14, ""), ("Background (g/m²/d)", 13, _RATE), ("From", 44, ""),
    ],
    "Readings": [
        ("Source", 16, ""), ("Event", 18, ""), ("Id", 14, ""), ("Date", 11, "yyyy-mm-dd"), ("Reading", 11, "General"),
        ("Unit", 14, ""), ("× Factor to g/m²/d", 12, "0.00000"), ("+ Blank, CH₄ or screening (g/m²/d)", 16, _RATE),
        ("Gross rate (g/m²/d)", 12, _RATE), ("Natural share", 10, "0.000"), ("File and row", 28, ""),
    ],
    "Left out": [
        ("Source", 16, ""), ("Event", 18, ""), ("Id", 14, ""), ("File and row", 28, ""), ("Reason", 60, ""),
        ("Reading", 11, "General"), ("Unit", 14, ""),
    ],
    "Warnings": [("Level", 10, ""), ("Code", 28, ""), ("What it says", 110, "")],
    "Sensitivity": [
        ("What is changed", 20, ""), ("How", 60, ""), ("kg/yr", 12, _AMOUNT), ("gal/yr", 12, _AMOUNT),
        ("Change from the headline (%)", 14, "+0.0;-0.0;0.0"),
    ],
}  # fmt: skip
_QAQC = [("", 20, "")] * 4 + [("", 14, "General")] * 5
_NOTES = [
    "Blue cells are inputs: change one, and the totals follow. Black cells are formulas or labels.",
    "Readings are averaged into Locations. Background is subtracted there, and rate × weight × 0.365 is kg/yr.",
    "Ground is extrapolated if it is far from every location, or in a polygon or cover class that has none.",
    "The weights, factors, carried rates, interval and sensitivity are as nszd-gis found them, and do not recalculate.",
]
_DENSITY = "Summary!$B$8"
_ORANGE = "#b34700"
# The first and the last of a run of rows, as formulas number them.
Span = tuple[int, int]


@dataclass(frozen=True)
class _Yearly:
    """The formulas of a source's yearly figure."""

    kg: Formula
    measured_kg: Formula
    extrapolated_share: Formula


def _add_readings(sheet: Sheet, source: str, readings: pd.DataFrame) -> dict[int, Span]:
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
    """A location's background by radiocarbon: the mean of its readings' rate x natural share."""
    first, last = spans[place.location]
    rates = f"Readings!I{first}:I{last}"
    shares = f"Readings!J{first}:J{last}"
    return Formula(f"SUMPRODUCT({rates},{shares})/ROWS({rates})", place.background_g_m2_d)


def _add_background_locations(sheet: Sheet, total: EventTotal, spans: dict[int, Span]) -> dict[str, Span]:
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


def _add_backgrounds(sheet: Sheet, evidence: Evidence, total: EventTotal, by_cover: dict[str, Span]) -> dict[str, int]:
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


def _rates(
    place: Any, row: int, spans: dict[int, Span], background_rows: dict[str, int], evidence: Evidence, zeroed: bool
) -> tuple[Any, Any, Any]:
    """A site location's cells of gross rate, background and net rate. A carried one has no readings to start from."""
    if place.flags.has(Flag.CARRIED):
        return "", "", place.net_g_m2_d
    background = place.background_g_m2_d
    if place.cover in background_rows:
        background = Formula(f"Background!D{background_rows[place.cover]}", background)
    elif evidence.source.rule.kind == "radiocarbon":
        background = _modern(place, spans)
    net = Formula(f"MAX(F{row}-G{row},0)" if zeroed else f"F{row}-G{row}", place.net_g_m2_d)
    return _gross(place, spans), background, net


def _add_event(
    sheets: dict[str, Sheet], results: Results, evidence: Evidence, total: EventTotal, readings: pd.DataFrame
) -> Span:
    """Write one event's readings, backgrounds and locations, and return the rows of its site locations."""
    places = sheets["Locations"]
    spans = _add_readings(sheets["Readings"], total.source, readings)
    by_cover = _add_background_locations(places, total, spans)
    background_rows = _add_backgrounds(sheets["Background"], evidence, total, by_cover)
    zeroed = results.site.mapping.negative_rates == "zero"
    first = places.next
    for place, measured_kg in zip(total.site.itertuples(), measured_losses_kg_per_yr(total), strict=True):
        row = places.next
        rates = _rates(place, row, spans, background_rows, evidence, zeroed)
        measured = Formula(f"H{row}*L{row}*{KG_YR_PER_G_D}", measured_kg)
        loss = Formula(f"H{row}*I{row}*{KG_YR_PER_G_D}", place.kg_per_yr)
        labels = total.source, total.event, place.id, place.role, place.cover
        places.add(*labels, *rates, place.weight_m2, loss, str(place.flags), place.weight_measured_m2, measured)
    return first, places.rows


def _gallons(results: Results, cell: str, kg: float) -> Formula:
    return Formula(f"{cell}/{_DENSITY}/{LITRES_PER_GALLON}", results.lnapl.gallons(kg))


def _add_source(sheets: dict[str, Sheet], results: Results, evidence: Evidence) -> _Yearly:
    """Write a source's events, and return the formulas of its year."""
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
        measured = Formula(f"SUM(Locations!M{first}:M{last})", total.estimate.measured_kg_per_yr)
        extrapolated = Formula(f"1-SUM(Locations!L{first}:L{last})/D{totals.next}", total.extrapolated_share)
        totals.add(*labels, area, kg, gallons, shares.get(total.event, 0), measured, extrapolated)

    def over_the_year(column: str, value: float) -> Formula:
        return Formula(f"SUMPRODUCT(Totals!{column}{top}:{column}{totals.rows},Totals!G{top}:G{totals.rows})", value)

    return _Yearly(
        kg=over_the_year("E", annual.estimate.kg_per_yr),
        measured_kg=over_the_year("H", annual.estimate.measured_kg_per_yr),
        extrapolated_share=over_the_year("I", annual.extrapolated_share),
    )


def _add_summary(book: Any, sheet: Sheet, results: Results, yearly: list[_Yearly]) -> None:
    """Fill the first sheet. Formulas count on the headline being in B4, and the density in B8."""
    display, headline, bold = Display(results), results.headline, book.add_format({"bold": True})
    sheet.page.write_string(0, 0, results.site.name, book.add_format({"bold": True, "font_size": 14}))
    sheet.rows = 1
    sheet.add(f"This is {basis(headline)}.")
    warnings = [notice for notice in results.record.notices if notice.level == "warning"]
    if warnings:
        alert = book.add_format({"bold": True, "font_color": _ORANGE})
        sheet.page.write_string(2, 0, f"Read the {counted(len(warnings), 'warning')} on the sheet Warnings.", alert)
    sheet.add()
    sheet.add("NSZD total (kg/yr)", yearly[0].kg)
    sheet.add("NSZD total (gal/yr)", _gallons(results, "B4", yearly[0].kg.value))
    sheet.add(f"As calculated: {display.interval(headline.estimate)}")
    sheet.add("On measured ground (kg/yr)", yearly[0].measured_kg, "", " of the area is extrapolated")
    share = yearly[0].extrapolated_share
    sheet.page.write_formula("C7", f"={share.text}", book.add_format({"num_format": _SHARE}), share.value)
    sheet.page.write_string(7, 0, "LNAPL density (g/cm³)")
    sheet.page.write_number(7, 1, results.lnapl.density_g_cm3, book.add_format({"font_color": BLUE}))
    sheet.page.write_string(9, 0, "Source", bold)
    headers = ["kg/yr", "gal/yr", "kg/yr on measured ground", "Extrapolated share of the area"]
    sheet.page.write_row(9, 1, headers, book.add_format({"bold": True, "align": "right", "text_wrap": True}))
    sheet.page.set_row(9, 32)
    sheet.rows = 10
    for evidence, own in zip(results.evidence, yearly, strict=True):
        gallons = _gallons(results, f"B{sheet.next}", own.kg.value)
        remark = f" {rate_name(evidence.source)}" if evidence.source.uncorrected else ""
        sheet.add(evidence.name, own.kg, gallons, own.measured_kg, own.extrapolated_share, remark)
    if results.groundwater:
        water_kg, _, _ = results.groundwater.kg
        water_row = sheet.add("Groundwater", water_kg, _gallons(results, f"B{sheet.next}", water_kg))
        both_kg = results.headline_plus(water_kg)
        both = Formula(f"B4+B{water_row}", both_kg)
        sheet.add("Headline with groundwater", both, _gallons(results, f"B{sheet.next}", both_kg))
    for note in ["", *_NOTES]:
        sheet.add(note)


def _add_left_out(sheet: Sheet, results: Results) -> None:
    for unused in results.left_out.itertuples():
        labels = unused.source, unused.event, unused.id, f"{unused.file}, row {unused.row}"
        sheet.add(*labels, unused.reason, Stated(unused.reading), unused.reading_unit)


def _add_warnings(sheet: Sheet, results: Results) -> None:
    """The warnings, and after them the notes."""
    for level in ("warning", "note"):
        for notice in results.record.notices:
            if notice.level == level:
                sheet.add(level, notice.code, Paragraph(notice.sentence))


def _add_sensitivity(sheet: Sheet, results: Results) -> None:
    """The headline, and under it each of its variants."""
    rows = [("Nothing", "The headline", results.headline.estimate.kg_per_yr)]
    rows += [(variant.group, variant.label, variant.kg_per_yr) for variant in results.sensitivity]
    for group, label, kg in rows:
        percent = results.percent_from_headline(kg)
        change = "" if percent is None else Stated(percent)
        sheet.add(group, Paragraph(label), Stated(kg), Stated(results.lnapl.gallons(kg)), change)


def _add_quality_control(book: Any, results: Results) -> None:
    """The sheet of QA/QC: one table under another."""
    sheet = Sheet(book, "QAQC", _QAQC)
    bold = book.add_format({"bold": True})
    header = book.add_format({"bold": True, "bg_color": "#eaf3f9", "bottom": 1, "text_wrap": True})
    for table in [*qaqc.tables(results), qaqc.screened_out(results)]:
        if not table.rows:
            continue
        sheet.page.write_string(sheet.rows, 0, table.caption, bold)
        sheet.page.write_row(sheet.rows + 1, 0, table.headers, header)
        sheet.rows += 2
        for row in table.rows:
            words = [Paragraph(cell) if cell else "" for cell in row[: table.text]]
            sheet.add(*words, *map(Stated, row[table.text :]))
        sheet.add()
    for sentence in qaqc.absences(results):
        sheet.add(sentence)


def _columns(results: Results, columns: list[Column]) -> list[Column]:
    """A sheet's columns. Rates are headed "net" only if those of every source are."""
    if not any(evidence.source.uncorrected for evidence in results.evidence):
        return columns
    return [("Rate used (g/m²/d)", 12, _RATE) if column == _NET_RATE else column for column in columns]


def write_workbook(results: Results, folder: Path) -> None:
    """Write calculation.xlsx, in which a reviewer can change a reading and see the total follow."""
    # Made in memory, so that nothing is written elsewhere, and a full disk is an ordinary OSError.
    buffer = io.BytesIO()
    book = xlsxwriter.Workbook(buffer, {"in_memory": True})
    summary = Sheet(book, "Summary", _SUMMARY)
    sheets = {name: Sheet(book, name, _columns(results, columns)) for name, columns in _SHEETS.items()}
    yearly = [_add_source(sheets, results, evidence) for evidence in results.evidence]
    _add_summary(book, summary, results, yearly)
    _add_left_out(sheets["Left out"], results)
    _add_warnings(sheets["Warnings"], results)
    _add_sensitivity(sheets["Sensitivity"], results)
    _add_quality_control(book, results)
    book.close()
    (folder / "calculation.xlsx").write_bytes(buffer.getvalue())
