"""LI-COR exports with one row for each observation: SoilFluxPro's summary and the LI-8250's."""

import re
from pathlib import Path

import pandas as pd

from nszd_gis.base.catalogue.files import GAS_UNNAMED
from nszd_gis.base.errors import InputError
from nszd_gis.read.crs import WGS84
from nszd_gis.read.files import Folder, head, read_text
from nszd_gis.read.instruments.licor import FAILED, UNFINISHED, number
from nszd_gis.read.opening import notes_and_summaries
from nszd_gis.read.tables.columns import ID, Column, Header, parse_header, recognised
from nszd_gis.read.tables.sheets import Sheet, text_sheet

_LABELS = ("label", "filename", "port")
_KNOWN = [Column(name) for name in (*_LABELS, "item", "date iv", "exp flux", "lin flux", "fco2", "fco2 dry", "date")]
_SOILFLUXPRO = rb"(?im)^(?=.*(?:item ?#|date_iv)).*(?:exp|lin)[_ ]flux"
_LI8250 = rb"(?is)li.?8250.*\bfco2"


def instrument_sheet(name: str, table: pd.DataFrame, reasons: pd.Series, gps: bool) -> Sheet:
    """A table with the package's own column names. Its GPS positions are kept only if ``gps``."""
    table = table if gps else table.drop(columns=["longitude", "latitude"], errors="ignore")
    cells = table.set_axis(range(table.shape[1]), axis=1)
    headers = [parse_header(header) for header in table.columns]
    return Sheet(name, headers, cells, crs=WGS84, reasons=reasons.tolist(), instrument=True)


def _kept(sheet: Sheet, found: dict[str, tuple[Header, pd.Series]], flux: str) -> pd.DataFrame:
    """The columns that are read, under the package's names, and those that the user may name as the id or CH4."""
    labels = [found[key] for key in _LABELS if key in found and (found[key][1] != "").any()]
    if not labels:
        raise InputError(f"{sheet.label}: no label, file name or port is given. Export it again with one of them.")
    others = [column for key, column in found.items() if re.fullmatch(r"(?:exp|lin)flux\d", key)]
    table = pd.DataFrame({header.name: cells for header, cells in labels + others}).assign(id=labels[0][1])
    methane = next((key for key in ("fch4dry", "fch4") if key in found), "")
    for key, name in ((flux, "value"), (methane, "ch4")):
        if key:
            unit = re.sub(r"\+1|(?<=\d)(?=[a-z])", " ", found[key][0].unit) or "umol/m2/s" * flux.endswith("flux")
            table[f"{name} ({unit})"] = found[key][1]
    for key, name in {f"{flux.removesuffix('flux')}r2": "r2", "dateiv": "date", "date": "date"}.items():
        if key in found:
            table[name] = found[key][1]
    if {"date", "time"} <= set(found):
        compact = table["date"].str.fullmatch(r"\d{8}") & found["time"][1].str.fullmatch(r"\d{1,6}")
        table["date"] = table["date"].mask(compact, table["date"] + found["time"][1].str.zfill(6))
    for key in {"longitude", "latitude"} & set(found):
        table[key] = found[key][1].mask(found[key][1].map(number) == 0, "")
    return table


def read_summary(path: Path, folder: Folder, gps: bool) -> Sheet | None:
    """None if the file is of another kind."""
    start = head(path, 20_000).replace(b"\x00", b"") if path.is_file() else b""
    if start.startswith((b"PK", b"\xd0\xcf", b"SQLite")) or not (
        re.search(_SOILFLUXPRO, start) or re.search(_LI8250, start)
    ):
        return None
    folder.admit(path)
    text = read_text(path, folder.record)
    sheet = text_sheet(text, path.name, lambda headers: recognised(headers, _KNOWN, {}))
    found = {header.key: (header, sheet.cells[at]) for at, header in list(enumerate(sheet.headers))[::-1]}
    flux = next((key for key in ("expflux", "linflux", "fco2dry", "fco2") if key in found), None)
    if flux is None or not len(sheet.cells):
        raise InputError(f"{path.name}: there is no CO2 flux in this export. Export it again with one.")
    table = _kept(sheet, found, flux)
    if other := next((name for name in table if re.fullmatch(r"\w+\[\d\]", name)), None):
        folder.record.add(GAS_UNNAMED, file=path.name, header=other)
    # A failed fit has no samples, or where their number is not exported, a flux of exactly 0.
    failed = found.get(f"{flux}n", found[flux])[1].map(number) == 0
    notes = notes_and_summaries(sheet, [ID, Column("value")], {"value": [sheet.headers.index(found[flux][0])]})
    reasons = pd.Series(notes, index=table.index, dtype=object).mask(failed, FAILED)
    named = sum(bool(header.typed) for header in sheet.headers)
    if not text.endswith("\n") and text.rpartition("\n")[2].count(sheet.delimiter) < named - 1:
        reasons.iloc[-1] = UNFINISHED
    return instrument_sheet(path.name, table, reasons, gps)
