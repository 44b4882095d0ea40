"""LI-COR exports with one row for each observation: SoilFluxPro's summary and the LI-8250's."""

import csv
import re
from pathlib import Path

import pandas as pd

from nszd_gis import limits
from nszd_gis.errors import InputError
from nszd_gis.read.columns import parse_header
from nszd_gis.read.crs import WGS84
from nszd_gis.read.files import Folder, head, read_text
from nszd_gis.read.licor import FAILED, UNFINISHED, number
from nszd_gis.read.sheets import Sheet

_LABELS = ("Label", "LABEL", "File Name", "Port#", "PORT")


def instrument_sheet(name: str, table: pd.DataFrame, reasons: pd.Series, gps: bool) -> Sheet:
    """A table with the package's own column names. Its GPS positions are kept only if ``gps``."""
    table = table if gps else table.drop(columns=["longitude", "latitude"], errors="ignore")
    cells = table.set_axis(range(table.shape[1]), axis=1)
    headers = [parse_header(header) for header in table.columns]
    return Sheet(name, headers, cells, crs=WGS84, reasons=reasons.tolist(), instrument=True)


def _rows(text: str, name: str) -> list[list[str]]:
    limits.ROWS.check(text.count("\n"), name)
    delimiter = max("\t,;", key=text[:2000].count)
    try:
        return list(csv.reader(text.split("\n"), delimiter=delimiter, quoting=csv.QUOTE_NONE))
    except csv.Error:
        raise InputError(f"{name}: this export is damaged. Export it again.") from None


def _table(rows: list[list[str]], header: int, first: int) -> tuple[pd.DataFrame, pd.Series]:
    """The cells by header with the file's row numbers, and which rows have too few or too many cells."""
    names = [name.strip(' "') for name in rows[header]]
    while names and not names[-1]:
        names.pop()
    filled = {row: [cell.strip(' "') for cell in cells] for row, cells in enumerate(rows[first:], first + 1) if cells}
    broken = [len(cells) < len(names) or any(cells[len(names) :]) for cells in filled.values()]
    cells = [[""] * len(names) if bad else c[: len(names)] for c, bad in zip(filled.values(), broken, strict=True)]
    table = pd.DataFrame(cells, index=list(filled), columns=names, dtype=object)
    return table.loc[:, ~table.columns.duplicated()], pd.Series(broken, index=table.index, dtype=bool)


def _labels(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """The id, and the other columns that the user may name as the id."""
    found = table[[label for label in _LABELS if label in table and (table[label] != "").any()]]
    if found.empty:
        raise InputError(f"{name}: no label, file name or port is given. Export it again with one of them.")
    return found.assign(id=found.iloc[:, 0])


def _soilfluxpro(rows: list[list[str]], name: str, folder: Folder) -> tuple[pd.DataFrame, pd.Series]:
    table, broken = _table(rows, 0, 1)
    fit = next((fit for fit in ("Exp", "Lin") if f"{fit}_Flux" in table), None)
    if fit is None:
        raise InputError(f"{name}: there is no column Exp_Flux or Lin_Flux. Export it again with one of them.")
    wanted = {f"{fit}_Flux": "value (umol/m2/s)", f"{fit}_R2": "r2", "Date_IV": "date"}
    other_gases = [column for column in table if re.fullmatch(r"\w+_Flux\[\d\]", column)]
    if other_gases:
        folder.record.note(
            "gas-unnamed",
            f"{name} does not say which gas {other_gases[0]} is. If it is methane, set columns = "
            f'{{ ch4 = "{other_gases[0]}" }} and units = {{ ch4 = "nmol/m2/s" }}.',
        )
    kept = table[[column for column in wanted if column in table] + other_gases].rename(columns=wanted)
    # The export gives a failed fit as a flux of exactly 0.
    reasons = (table[f"{fit}_Flux"].map(number) == 0).map({True: FAILED, False: ""}).mask(broken, UNFINISHED)
    return _labels(table, name).join(kept), reasons


def _li8250(rows: list[list[str]], name: str) -> tuple[pd.DataFrame, pd.Series]:
    table, broken = _table(rows, 1, 3)
    units = dict(zip((cell.strip(' "') for cell in rows[1]), rows[2], strict=False))
    kept = _labels(table, name)
    for gas, column in (("CO2", "value"), ("CH4", "ch4")):
        if found := next((found for found in (f"F{gas}_DRY", f"F{gas}") if found in table), None):
            unit = re.sub(r"\+1|(?<=\d)(?=[a-z])", " ", units.get(found, "").strip('[] "'))
            kept[f"{column} ({unit})"] = table[found]
            if gas == "CO2":
                kept["r2"] = table.get(f"{found}_R2", "")
                failed = table.get(f"{found}_N", table[found]).map(number) == 0
    if "r2" not in kept:
        raise InputError(f"{name}: there is no column FCO2. Export it again with the CO2 flux.")
    if "DATE" in table:
        times = table["TIME"].str.zfill(6) if "TIME" in table else ""
        kept["date"] = (table["DATE"] + times).mask(broken, "")
    for column in {"LONGITUDE", "LATITUDE"} & set(table):
        kept[column.lower()] = table[column].map(number).replace(0, float("nan"))
    return kept, failed.map({True: FAILED, False: ""}).mask(broken, UNFINISHED)


def read_summary(path: Path, folder: Folder, gps: bool) -> Sheet | None:
    """None if the file is of another kind."""
    start = head(path).replace(b"\x00", b"") if path.is_file() else b""
    multiplexer = re.match(rb'\W*LI-8250"?[,;\t]', start)
    if not multiplexer and not re.match(rb"\W*Item#[^\n]*_Flux", start):
        return None
    folder.admit(path)
    rows = _rows(read_text(path, folder.record), path.name)
    if len([row for row in rows if row]) < (4 if multiplexer else 2):
        raise InputError(f"{path.name}: there is no observation in this file. Export it again.")
    table, reasons = _li8250(rows, path.name) if multiplexer else _soilfluxpro(rows, path.name, folder)
    return instrument_sheet(path.name, table, reasons, gps)
