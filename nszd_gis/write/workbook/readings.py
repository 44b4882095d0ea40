"""The sheet Readings: each reading that counts, turned into a gross rate."""

from typing import Any

import pandas as pd

from nszd_gis.write.workbook.bodies import Factor
from nszd_gis.write.workbook.sheet import RATE, SOURCE_AND_EVENT, Formula, Sheet, Span

COLUMNS = [
    *SOURCE_AND_EVENT, ("Id", 14, ""), ("Date", 11, "yyyy-mm-dd"), ("Reading", 11, "General"), ("Unit", 14, ""),
    ("× Factor to g/m²/d", 12, "0.00000"), ("+ Blank, CH₄ or screening (g/m²/d)", 16, RATE),
    ("Gross rate (g/m²/d)", 12, RATE), ("Natural share", 10, "0.000"), ("File and row", 28, ""),
]  # fmt: skip


def add_readings(sheet: Sheet, source: str, readings: pd.DataFrame, factors: dict[int, Factor]) -> dict[int, Span]:
    """Write one event's readings, and return the rows of each location.

    ``factors`` has the hydrocarbon factor of each location whose rates follow one.
    """
    spans: dict[int, Span] = {}
    for reading in readings.sort_values("location", kind="stable").itertuples():
        row = sheet.next
        labels = source, reading.event, reading.id, reading.date
        terms = [reading.factor, reading.rest]
        if reading.location in factors:
            terms = [factors[reading.location].scaling(term) for term in terms]
        gross = Formula(f"E{row}*G{row}+H{row}", reading.gross_g_m2_d)
        origin = f"{reading.file}, row {reading.row}"
        sheet.add(*labels, reading.reading, reading.unit, *terms, gross, reading.share, origin)
        first, _ = spans.get(reading.location, (row, row))
        spans[reading.location] = first, row
    return spans


def gross_rate(place: Any, spans: dict[int, Span]) -> Formula:
    """A location's gross rate: the mean of its readings."""
    first, last = spans[place.location]
    return Formula(f"AVERAGE(Readings!I{first}:I{last})", place.gross_g_m2_d)


def modern_rate(place: Any, spans: dict[int, Span]) -> Formula:
    """A location's background by radiocarbon: the mean of its readings' rate x natural share."""
    first, last = spans[place.location]
    rates = f"Readings!I{first}:I{last}"
    shares = f"Readings!J{first}:J{last}"
    return Formula(f"SUMPRODUCT({rates},{shares})/ROWS({rates})", place.background_g_m2_d)
