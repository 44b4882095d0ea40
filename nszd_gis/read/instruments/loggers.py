"""Temperature logger tables, long or wide, Campbell TOA5 included.

A large file is reduced to daily means as it is read, so that a year of one-minute readings fits in memory.
"""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from nszd_gis.base import limits, units
from nszd_gis.base.catalogue.files import LOGGER_MISSING
from nszd_gis.base.errors import InputError, at
from nszd_gis.base.words import counted, listed, match_key, suggestion
from nszd_gis.read.files import Folder, encoding_of, head
from nszd_gis.read.opening import Special, notes_and_summaries, scorer
from nszd_gis.read.tables import numbers
from nszd_gis.read.tables.columns import COMMON, DATE, Column, Header, match_columns, parse_header
from nszd_gis.read.tables.parser import column_unit, unit_conversion
from nszd_gis.read.tables.sheets import HEADER_ROWS, Sheet, find_delimiter, find_headers, is_workbook, split_lines
from nszd_gis.settings.site import SensorSection, TableSection

SOIL_C = (-40.0, 80.0)
DEPTH = Column("depth", "sensor depth,depth bgs,z", unit="m", required=True, between=(0, 500))
TEMPERATURE = Column(
    "temperature", "temp,soil temperature,soil temp,t,value", unit="C", default_unit="C", required=True, main=True
)
SAMPLES = Column("samples_in_day")
COLUMNS = [replace(DATE, synonyms=f"{DATE.synonyms},time", required=True), DEPTH, TEMPERATURE, SAMPLES]
LARGE_BYTES = 2_000_000
_ALL = [*(column for column in COMMON if column.name != "date"), *COLUMNS]
_CHUNK_CELLS = 2_000_000
_SENSOR = re.compile(r"(?i)(.*?)(?:^|(?<=[^\d.,]))(\d+(?:[.,]\d+)?) ?_?(m|cm|ft|feet|in)(?![a-z])")
_TIME_OF_DAY = re.compile(r"[ T,]+\d\d?:\d\d.*$|(?<=^\d{8})\d{4,6}$|(?<=^\d{5})[.,]\d+$")
_NO_STICK = re.compile(r"(?i)(?:^|[ _-])(?:soil[ _]?)?(?:t|ts|tc|temp|temperature|at|depth|z)$")


@dataclass(frozen=True)
class Sensor:
    position: int
    stick: str
    depth_m: float


def _sensors(headers: Sequence[Header], named: Mapping[str, SensorSection], taken: set[int]) -> list[Sensor]:
    """The columns of a wide table: those that the user names, or else those with a depth in their header."""
    if named:
        by_key = {match_key(name): sensor for name, sensor in named.items()}
        found = {p: by_key.get(match_key(h.typed)) or by_key.get(match_key(h.name)) for p, h in enumerate(headers)}
        return [Sensor(position, sensor.id, sensor.depth) for position, sensor in found.items() if sensor]
    sensors = []
    for position, header in enumerate(headers):
        other_quantity = units.is_unit(header.unit) and not any(units.converts(header.unit, u) for u in ("K", "m"))
        other_quantity |= bool(re.search(r"(?i)vwc|moist|water|_(?:min|max|std)$", header.typed))
        if position not in taken and not other_quantity and (match := _SENSOR.match(header.typed)):
            stick = _NO_STICK.sub("", match[1].strip(" _-@(")).strip(" _-")
            stick = re.sub(r"(?i)^(?:t|temp|temperature)[ _]", "", stick)
            sensors.append(Sensor(position, stick, units.quantity(f"{match[2].replace(',', '.')} {match[3]}", "m")))
    return sensors


@dataclass(frozen=True)
class Layout:
    """Where a table keeps its temperatures. ``kept`` are the other known columns, by name."""

    headers: Sequence[Header]
    kept: dict[str, int]
    sensors: list[Sensor]
    wide: bool

    def unit(self, sensor: Sensor, section: TableSection) -> str:
        header = self.headers[sensor.position]
        is_temperature = units.is_unit(header.unit) and units.converts(header.unit, "K")
        header = header if is_temperature else replace(header, unit="")
        return column_unit(replace(TEMPERATURE, default_unit=""), header, section)

    def sheet(self, sheet: Sheet, parts: list[pd.DataFrame], units_of: list[str], station: str) -> Sheet:
        """One row for each sensor and time, from one table for each sensor: kept columns, temperature, samples."""
        headers = [self.headers[position] for position in self.kept.values()]
        headers += [parse_header(name) for name in ("temperature", SAMPLES.name, "unit")]
        for part, sensor, unit in zip(parts, self.sensors, units_of, strict=True):
            part["unit"] = unit
            if self.wide:
                part["depth"] = sensor.depth_m
            if "id" not in self.kept:
                part["id"] = sensor.stick or station
        headers += [parse_header("depth (m)")] * self.wide + [parse_header("id")] * ("id" not in self.kept)
        if not self.wide:
            headers[len(self.kept)] = self.headers[self.sensors[0].position]
        limits.ROWS.check(sum(map(len, parts)), sheet.label)
        cells = pd.concat([part.set_axis(range(len(headers)), axis=1) for part in parts])
        return replace(sheet, headers=headers, cells=cells, instrument=True)


def _layout(headers: Sequence[Header], section: TableSection, named: Mapping[str, SensorSection]) -> Layout:
    found = {name: at[0] for name, at in match_columns(headers, _ALL, section.columns).items()}
    if "date" not in found:
        raise InputError('no column is recognised as the date. Name it with columns = { date = "..." }.')
    if "depth" in found and "temperature" in found:
        position = found.pop("temperature")
        return Layout(headers, found, [Sensor(position, "", np.nan)], wide=False)
    kept = {name: position for name, position in found.items() if name not in ("depth", "temperature")}
    sensors = _sensors(headers, named, set(kept.values()))
    if not sensors:
        typed = [header.typed for position, header in enumerate(headers) if position not in kept.values()]
        hint = suggestion(next(iter(named)), typed) if named else f"The headers are {listed(typed, 12)}."
        raise InputError(
            "there are no columns depth and temperature, and no header names a depth. Give each sensor's depth, "
            f'like sensors = {{ "Temp(1)" = "0.5 m" }}. {hint}'
        )
    places = [(match_key(sensor.stick), sensor.depth_m) for sensor in sensors]
    for sensor, place in zip(sensors, places, strict=True):
        if places.count(place) > 1:
            raise InputError(
                f'"{headers[sensor.position].typed}" and another column are at one depth of one stick. Name the '
                'sensors, like sensors = { "Temp(1)" = { id = "TS-1", depth = "0.5 m" } }.'
            )
    return Layout(headers, kept, sensors, wide=True)


def _days(stamps: pd.Series) -> pd.Series:
    """Timestamps without their time of day. Only the first of each run that starts alike is looked at."""
    typed = stamps.fillna("").to_numpy()
    starts = typed.astype("U13")
    first = np.r_[True, starts[1:] != starts[:-1]]
    codes, distinct = pd.factorize(typed[first])
    day_codes, days = pd.factorize(np.array([_TIME_OF_DAY.sub("", text) for text in distinct], dtype=object))
    return pd.Series(pd.Categorical.from_codes(day_codes[codes][first.cumsum() - 1], days), index=stamps.index)


def _chunks(path: Path, layout: Layout, options: dict[str, object]) -> Iterator[pd.DataFrame]:
    width = len(layout.headers)
    missing = [*numbers.MISSING_WORDS, *(word.upper() for word in numbers.MISSING_WORDS)]
    try:
        yield from pd.read_csv(
            path,
            header=None,
            names=range(width),
            dtype={position: object if name == "date" else "category" for name, position in layout.kept.items()},
            na_values=dict.fromkeys((sensor.position for sensor in layout.sensors), missing),
            keep_default_na=False,
            chunksize=max(1, _CHUNK_CELLS // width),
            low_memory=False,
            skipinitialspace=True,
            encoding_errors="replace",
            **options,
        )
    except ValueError as error:
        raise InputError(f"it cannot be read as a logger table ({str(error).strip()}). Correct that line.") from None


def _daily_means(
    chunks: Iterator[pd.DataFrame], layout: Layout, units_of: list[str], first_row: int, decimal: str
) -> tuple[list[pd.DataFrame], int]:
    """One table for each sensor, and the number of readings that were not usable."""
    sums, unusable = [], 0
    positions = [sensor.position for sensor in layout.sensors]
    scale, offset = np.array([unit_conversion(TEMPERATURE, unit or "C") for unit in units_of]).T
    for chunk in chunks:
        if not isinstance(chunk.index, pd.RangeIndex):
            raise InputError(f"row {first_row} has more cells than there are headers. Add the missing header.")
        for position in positions:
            if chunk[position].dtype.kind not in "fiu":
                chunk[position] = pd.to_numeric(chunk[position].astype(str).str.replace(decimal, "."), errors="coerce")
        values = chunk[positions].astype(float)
        celsius = values * scale + offset
        values = values.where((celsius >= SOIL_C[0]) & (celsius <= SOIL_C[1]))
        unusable += int(values.isna().to_numpy().sum())
        keys = [(_days(chunk[p]) if name == "date" else chunk[p]).rename(name) for name, p in layout.kept.items()]
        grouped = values.assign(row=chunk.index + first_row).groupby(keys, observed=True, sort=False)
        parts = {"sum": grouped[positions].sum(), "count": grouped[positions].count(), "row": grouped[["row"]].min()}
        sums.append(pd.concat(parts, axis=1))
        limits.ROWS.check(sum(map(len, sums)), "its daily means")
    if not sums or not sum(map(len, sums)):
        raise InputError("there are no rows of data. Check the file.")
    grouped = pd.concat(sums).groupby(level=list(layout.kept), observed=True, sort=False)
    total, rows = grouped.sum(), grouped.min()["row", "row"].to_numpy()
    kept = total.index.to_frame(index=False).astype(object).set_axis(range(len(layout.kept)), axis=1)
    means = total["sum"] / total["count"].replace(0, np.nan)
    tables = [kept.assign(mean=means[p].to_numpy(), count=total["count", p].to_numpy()) for p in positions]
    return [table.set_axis(rows) for table in tables], unusable


def logger_reader(section: TableSection, named: Mapping[str, SensorSection]) -> Special:
    score = scorer(section, _ALL)

    def claim(path: Path, folder: Folder) -> list[Sheet] | None:
        if not path.is_file() or is_workbook(path):
            return None
        start = head(path, 200_000)
        campbell = b"TOA5" in start[:12]
        if not campbell and (path.stat().st_size < LARGE_BYTES or b"\n" not in start or start.startswith(b"SQLite")):
            return None
        folder.admit(path, limits.LARGE_FILE_BYTES)
        encoding = encoding_of(start, path.name, folder.record, section.encoding)
        text = start.decode(encoding, "replace").replace("\x00", "")
        delimiter = "," if campbell else find_delimiter(text, score)
        with at(path.name):
            try:
                rows: list[list[str]] = [
                    next(split_lines([line], delimiter), []) for line in text.splitlines()[: HEADER_ROWS * 2]
                ]
            except csv.Error:
                raise InputError("its first lines are damaged. Download it again.") from None
            if campbell and len(rows) < 5:
                raise InputError("there are no rows of data. Check the file.")
            if campbell:
                units_row = rows[2] + [""] * len(rows[1])
                headers, first = [Header(n, n, unit) for n, unit in zip(rows[1], units_row, strict=False)], 4
            else:
                headers, _, first = find_headers(rows, score)
            layout = _layout(headers, section, named)
            units_of = [layout.unit(sensor, section) for sensor in layout.sensors]
            cells = [row[s.position] for row in rows[first:] for s in layout.sensors if s.position < len(row)]
            decimal = section.decimal or ("," if numbers.decimal_marks(cells) == {","} else ".")
            options = {"sep": delimiter, "skiprows": first, "encoding": encoding, "decimal": decimal}
            parts, unusable = _daily_means(_chunks(path, layout, options), layout, units_of, first + 1, decimal)
        if unusable:
            folder.record.add(
                LOGGER_MISSING,
                path.name,
                temperatures=counted(unusable, "temperature"),
                low_c=SOIL_C[0],
                high_c=SOIL_C[1],
            )
        station = rows[0][1] if campbell and len(rows[0]) > 1 and rows[0][1] else path.stem
        return [layout.sheet(Sheet(path.name, [], pd.DataFrame(), delimiter=delimiter), parts, units_of, station)]

    def reshape(sheet: Sheet) -> Sheet:
        if sheet.instrument or not len(sheet.cells):
            return sheet
        with at(sheet.label):
            layout = _layout(sheet.headers, section, named)
            if not layout.wide and "id" in layout.kept:
                return sheet
            kept = sheet.cells[list(layout.kept.values())]
            parts = [kept.assign(mean=sheet.cells[sensor.position], count=1) for sensor in layout.sensors]
            units_of = [layout.unit(sensor, section) for sensor in layout.sensors]
            notes = notes_and_summaries(
                sheet, COLUMNS, {"date": [layout.kept["date"]], "temperature": [layout.sensors[0].position]}
            )
            sheet = replace(sheet, reasons=notes.tolist() * len(parts))
            return layout.sheet(sheet, parts, units_of, sheet.name if section.sheet else Path(sheet.label).stem)

    return Special(claim, reshape)
