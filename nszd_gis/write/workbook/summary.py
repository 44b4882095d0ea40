"""The sheet Summary. Formulas count on the headline being in B4 and B5, and the density of [lnapl] in B8."""

from typing import Any

from nszd_gis.base.words import counted
from nszd_gis.results import Results
from nszd_gis.write.display import Display, basis, rate_name
from nszd_gis.write.workbook.bodies import Subtotals
from nszd_gis.write.workbook.sheet import AMOUNT, BLUE, SHARE, Formula, Sheet
from nszd_gis.write.workbook.totals import Yearly, gallons_of

COLUMNS = [("", 34, ""), ("", 14, AMOUNT), ("", 14, AMOUNT), ("", 17, AMOUNT), ("", 17, SHARE), ("", 30, "")]
_NOTES = [
    "Blue cells are inputs: change one, and the totals follow. Black cells are formulas or labels.",
    "Readings are averaged into Locations. Background is subtracted there, and rate × weight × 0.365 is kg/yr.",
    "Ground is extrapolated if it is far from every location, or in a polygon or cover class that has none.",
    "The weights, factors, carried rates, interval and sensitivity are as nszd-gis found them, and do not recalculate.",
]
_ZONE_NOTE = "Zones splits each event's total by body and cover class. The gallons are the sum over the bodies."
_ORANGE = "#b34700"


def fill(book: Any, sheet: Sheet, results: Results, yearly: dict[str, Yearly], subtotals: Subtotals | None) -> None:
    """Write the headline, then each source's year, and under those any ``subtotals``."""
    _add_title(book, sheet, results)
    _add_headline(book, sheet, results, [yearly[evidence.name] for evidence in results.headline_evidence])
    _add_header(book, sheet, "Source", "kg/yr", "gal/yr", "kg/yr on measured ground", "Extrapolated share of the area")
    _add_sources(sheet, results, yearly)
    if subtotals:
        _add_header(book, sheet, "The headline by body", "kg/yr", "gal/yr")
        for cells in subtotals.bodies:
            sheet.add(*cells)
    if subtotals and subtotals.assumed:
        _add_header(book, sheet, "Assumed within the headline", "kg/yr", "gal/yr")
        for cover, kg, gallons in subtotals.assumed:
            sheet.add(f"Assumed credit for {cover}", kg, gallons, " not measured; its share is on the sheet Covers")
    for note in ["", *_NOTES]:
        sheet.add(note)
    if subtotals:
        sheet.add(_ZONE_NOTE)


def _add_title(book: Any, sheet: Sheet, results: Results) -> None:
    sheet.page.write_string(0, 0, results.site.name, book.add_format({"bold": True, "font_size": 14}))
    sheet.rows = 1
    sheet.add(f"This is {basis(results.headline)}.")
    warnings = [notice for notice in results.record.notices if notice.level == "warning"]
    if warnings:
        alert = book.add_format({"bold": True, "font_color": _ORANGE})
        sheet.page.write_string(2, 0, f"Read the {counted(len(warnings), 'warning')} on the sheet Warnings.", alert)
    sheet.add()


def _sum(formulas: list[Formula]) -> Formula:
    return Formula("+".join(formula.text for formula in formulas), sum(formula.value for formula in formulas))


def _add_headline(book: Any, sheet: Sheet, results: Results, parts: list[Yearly]) -> None:
    """``parts`` are the years of the sources that add up to it."""
    headline = results.headline
    sheet.add("NSZD total (kg/yr)", _sum([part.kg for part in parts]))
    sheet.add("NSZD total (gal/yr)", _sum([part.gallons for part in parts]))
    sheet.add(f"As calculated: {Display(results).interval(headline.estimate)}")
    measured = _sum([part.measured_kg for part in parts])
    sheet.add("On measured ground (kg/yr)", measured, "", " of the area is extrapolated")
    as_share = book.add_format({"num_format": SHARE})
    if len(parts) == 1:
        sheet.page.write_formula("C7", f"={parts[0].extrapolated_share.text}", as_share, headline.extrapolated_share)
    else:
        sheet.page.write_number("C7", headline.extrapolated_share, as_share)
    remark = " of [lnapl]; each body's own is on the sheet Bodies" if results.footprint.densities_g_cm3 else ""
    sheet.add("LNAPL density (g/cm³)", "", remark)
    sheet.page.write_number("B8", results.lnapl.density_g_cm3, book.add_format({"font_color": BLUE}))


def _add_header(book: Any, sheet: Sheet, label: str, *headers: str) -> None:
    """A blank row, and a row of headers."""
    sheet.add()
    sheet.page.write_string(sheet.rows, 0, label, book.add_format({"bold": True}))
    sheet.page.write_row(sheet.rows, 1, headers, book.add_format({"bold": True, "align": "right", "text_wrap": True}))
    if len(headers) > 2:
        sheet.page.set_row(sheet.rows, 32)
    sheet.add()


def _add_sources(sheet: Sheet, results: Results, yearly: dict[str, Yearly]) -> None:
    added = [evidence.name for evidence in results.headline_evidence]
    for evidence in results.evidence:
        own = yearly[evidence.name]
        remarks = [rate_name(evidence.source)] if evidence.source.uncorrected else []
        if len(added) > 1:
            remarks.append("added into the headline" if evidence.name in added else "not in the headline")
        remark = f" {'; '.join(remarks)}" if remarks else ""
        sheet.add(evidence.name, own.kg, own.gallons, own.measured_kg, own.extrapolated_share, remark)
    if results.groundwater:
        water_kg, _, _ = results.groundwater.kg
        water_gallons = gallons_of(results, f"B{sheet.next}", water_kg)
        row = sheet.add("Groundwater", water_kg, water_gallons)
        headline_gallons = sum(yearly[name].gallons.value for name in added)
        both_gallons = Formula(f"B5+C{row}", headline_gallons + water_gallons.value)
        sheet.add("Headline with groundwater", Formula(f"B4+B{row}", results.headline_plus(water_kg)), both_gallons)
