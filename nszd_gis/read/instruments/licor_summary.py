"""LI-COR exports with one row for each observation: SoilFluxPro's summary and the LI-8250's."""

import re
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from nszd_gis.base.catalogue.files import GAS_UNNAMED
from nszd_gis.base.errors import InputError
from nszd_gis.read.crs import WGS84
from nszd_gis.read.files import Folder, head, read_text
from nszd_gis.read.instruments.licor import FAILED, UNFINISHED, number
from nszd_gis.read.tables.columns import ID, Column, Header, parse_header, recognised
from nszd_gis.read.tables.rows import notes_and_summaries
from nszd_gis.read.tables.sheets import Sheet, text_sheet

_LABELS = ("label", "filename", "port")
_KNOWN = [Column(name) for name in (*_LABELS, "item", "date iv", "exp flux", "lin flux", "fco2", "fco2 dry", "date")]
_SOILFLUXPRO = rb"(?im)^(?=.*(?:item ?#|date_iv)).*(?:exp|lin)[_ ]flux"
_LI8250 = rb"(?is)li.?8250.*\bfco2"
# The headers of the CO2 and CH4 fluxes, the preferred first.
_CO2_FLUXES = ("expflux", "linflux", "fco2dry", "fco2")
_CH4_FLUXES = ("fch4dry", "fch4")
# How workbooks and GeoPackages start.
_NOT_TEXT = (b"PK", b"\xd0\xcf", b"SQLite")


@dataclass(frozen=True)
class _Exported:
    """One column of an export."""

    position: int
    header: Header
    cells: pd.Series


def instrument_sheet(name: str, table: pd.DataFrame, reasons: pd.Series, gps: bool) -> Sheet:
    """A table with the package's own column names. Its GPS positions are kept only if ``gps``."""
    if not gps:
        table = table.drop(columns=["longitude", "latitude"], errors="ignore")
    cells = table.set_axis(range(table.shape[1]), axis=1)
    headers = [parse_header(header) for header in table.columns]
    return Sheet(name, headers, cells, crs=WGS84, reasons=reasons.tolist(), instrument=True)


def _by_key(sheet: Sheet) -> dict[str, _Exported]:
    """The export's columns. Of two with one header, the first is taken."""
    found = {}
    for position in reversed(range(len(sheet.headers))):
        header = sheet.headers[position]
        found[header.key] = _Exported(position, header, sheet.cells[position])
    return found


def _unit(header: Header, default: str = "") -> str:
    """The LI-8250 writes a unit as umol+1m-2s-1, which needs spaces between its terms."""
    return re.sub(r"\+1|(?<=\d)(?=[a-z])", " ", header.unit) or default


def _with_time(dates: pd.Series, times: pd.Series) -> pd.Series:
    """Join the LI-8250's 20250617 and 93005 as 20250617093005."""
    compact = dates.str.fullmatch(r"\d{8}") & times.str.fullmatch(r"\d{1,6}")
    return dates.mask(compact, dates + times.str.zfill(6))


def _kept(sheet: Sheet, found: dict[str, _Exported], flux: str) -> pd.DataFrame:
    """The columns that are read, under the package's names, and those that the user may name as the id or CH4."""
    labels = [found[key] for key in _LABELS if key in found and (found[key].cells != "").any()]
    if not labels:
        raise InputError(f"{sheet.label}: no label, file name or port is given. Export it again with one of them.")
    other_gases = [column for key, column in found.items() if re.fullmatch(r"(?:exp|lin)flux\d", key)]
    table = pd.DataFrame({column.header.name: column.cells for column in labels + other_gases})
    table["id"] = labels[0].cells

    # SoilFluxPro's Exp_Flux and Lin_Flux state no unit.
    default_unit = "umol/m2/s" if flux.endswith("flux") else ""
    table[f"value ({_unit(found[flux].header, default_unit)})"] = found[flux].cells
    methane = next((found[key] for key in _CH4_FLUXES if key in found), None)
    if methane:
        table[f"ch4 ({_unit(methane.header)})"] = methane.cells

    r2 = flux.removesuffix("flux") + "r2"
    for key, name in {r2: "r2", "dateiv": "date", "date": "date"}.items():
        if key in found:
            table[name] = found[key].cells
    if "date" in found and "time" in found:
        table["date"] = _with_time(table["date"], found["time"].cells)
    for key in ("longitude", "latitude"):
        if key in found:
            no_fix = found[key].cells.map(number) == 0
            table[key] = found[key].cells.mask(no_fix, "")
    return table


def _reasons(sheet: Sheet, found: dict[str, _Exported], flux: str, text: str) -> pd.Series:
    """Why each row is not to be used, if there is a reason: a note, a failed fit, or a last line that is cut short."""
    notes = notes_and_summaries(sheet, [ID, Column("value")], {"value": [found[flux].position]})
    reasons = pd.Series(notes, index=sheet.cells.index, dtype=object)
    # A failed fit has no samples, or where their number is not exported, a flux of exactly 0.
    samples_or_flux = found.get(f"{flux}n", found[flux])
    reasons = reasons.mask(samples_or_flux.cells.map(number) == 0, FAILED)
    named_headers = [header for header in sheet.headers if header.typed]
    cells_in_last_line = text.rpartition("\n")[2].count(sheet.delimiter) + 1
    if not text.endswith("\n") and cells_in_last_line < len(named_headers):
        reasons.iloc[-1] = UNFINISHED
    return reasons


def read_summary(path: Path, folder: Folder, gps: bool) -> Sheet | None:
    """The fluxes in a SoilFluxPro or LI-8250 summary; None if the file is of another kind."""
    start = head(path, 20_000).replace(b"\x00", b"") if path.is_file() else b""
    if start.startswith(_NOT_TEXT):
        return None
    if not re.search(_SOILFLUXPRO, start) and not re.search(_LI8250, start):
        return None
    folder.admit(path)
    text = read_text(path, folder.record)
    sheet = text_sheet(text, path.name, lambda headers: recognised(headers, _KNOWN, {}))
    found = _by_key(sheet)
    flux = next((key for key in _CO2_FLUXES if key in found), None)
    if flux is None or not len(sheet.cells):
        raise InputError(f"{path.name}: there is no CO2 flux in this export. Export it again with one.")
    table = _kept(sheet, found, flux)
    numbered = [name for name in table if re.fullmatch(r"\w+\[\d\]", name)]
    if numbered:
        folder.record.add(GAS_UNNAMED, file=path.name, header=numbered[0])
    return instrument_sheet(path.name, table, _reasons(sheet, found, flux, text), gps)
