"""Temperature logger tables, long or wide, Campbell TOA5 included.

A large file is reduced to daily means as it is read, so that a year of one-minute readings fits in memory.
"""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from nszd_gis.base import limits, units
from nszd_gis.base.catalogue.files import LOGGER_MISSING
from nszd_gis.base.errors import InputError, at
from nszd_gis.base.words import counted, listed, match_key, suggestion
from nszd_gis.read.files import Folder, encoding_of, head
from nszd_gis.read.opening import Special, scorer
from nszd_gis.read.tables import numbers
from nszd_gis.read.tables.columns import COMMON, DATE, Column, Header, match_columns, parse_header
from nszd_gis.read.tables.parser import column_unit, unit_conversion
from nszd_gis.read.tables.rows import notes_and_summaries
from nszd_gis.read.tables.sheets import (
    HEADER_ROWS,
    Sheet,
    find_delimiter,
    find_headers,
    is_workbook,
    split_each,
)
from nszd_gis.settings.site import SensorSection, TableSection

# A soil temperature outside these is a faulty sensor's, or a logger's code for no value.
SOIL_C = (-40.0, 80.0)
DEPTH = Column("depth", "sensor depth,depth bgs,z", unit="m", required=True, between=(0, 500))
TEMPERATURE = Column(
    "temperature", "temp,soil temperature,soil temp,t,value", unit="C", default_unit="C", required=True, main=True
)
SAMPLES = Column("samples_in_day")
COLUMNS = [replace(DATE, synonyms=f"{DATE.synonyms},time", required=True), DEPTH, TEMPERATURE, SAMPLES]
# A text file of this size or more is reduced to daily means as it is read.
LARGE_BYTES = 2_000_000
_ALL = [*(column for column in COMMON if column.name != "date"), *COLUMNS]
_CHUNK_CELLS = 2_000_000
_SENSOR = re.compile(r"(?i)(.*?)(?:^|(?<=[^\d.,]))(\d+(?:[.,]\d+)?) ?_?(m|cm|ft|feet|in)(?![a-z])")
_TIME_OF_DAY = re.compile(r"[ T,]+\d\d?:\d\d.*$|(?<=^\d{8})\d{4,6}$|(?<=^\d{5})[.,]\d+$")
_NO_STICK = re.compile(r"(?i)(?:^|[ _-])(?:soil[ _]?)?(?:t|ts|tc|temp|temperature|at|depth|z)$")
# A TOA5 file starts with four lines: the station, the columns' names, their units, and how each was sampled.
_TOA5_HEADER_LINES = 4


@dataclass(frozen=True)
class Sensor:
    """The ``position`` of a column of temperatures, and the stick and depth that they were measured at."""

    position: int
    stick: str
    depth_m: float


def _named_sensors(headers: Sequence[Header], named: Mapping[str, SensorSection]) -> list[Sensor]:
    """The columns of a wide table that the user names."""
    by_key = {match_key(name): sensor for name, sensor in named.items()}
    sensors = []
    for position, header in enumerate(headers):
        sensor = by_key.get(match_key(header.typed)) or by_key.get(match_key(header.name))
        if sensor:
            sensors.append(Sensor(position, sensor.id, sensor.depth))
    return sensors


def _is_other_quantity(header: Header) -> bool:
    """Whether a column holds moisture, a spread or anything else that is not a sensor's temperature."""
    if re.search(r"(?i)vwc|moist|water|_(?:min|max|std)$", header.typed):
        return True
    if not units.is_unit(header.unit):
        return False
    # The "unit" of a header such as "T 50 cm" is that of its depth.
    return not units.converts(header.unit, "K") and not units.converts(header.unit, "m")


def _stick_name(before_depth: str) -> str:
    """What stands before the depth in a header, without words such as "temp"."""
    name = _NO_STICK.sub("", before_depth.strip(" _-@(")).strip(" _-")
    return re.sub(r"(?i)^(?:t|temp|temperature)[ _]", "", name)


def _sensors_by_header(headers: Sequence[Header], taken: set[int]) -> list[Sensor]:
    """The columns of a wide table that have a depth in their header, such as "TS1_50cm"."""
    sensors = []
    for position, header in enumerate(headers):
        match = _SENSOR.match(header.typed)
        if not match or position in taken or _is_other_quantity(header):
            continue
        before_depth, depth, unit = match.groups()
        depth_m = units.quantity(f"{depth.replace(',', '.')} {unit}", "m")
        sensors.append(Sensor(position, _stick_name(before_depth), depth_m))
    return sensors


@dataclass(frozen=True)
class Layout:
    """Where a table keeps its temperatures. ``kept`` are the other known columns, by name."""

    headers: Sequence[Header]
    kept: dict[str, int]
    sensors: list[Sensor]
    wide: bool

    def unit(self, sensor: Sensor, section: TableSection) -> str:
        """The unit of a sensor's temperatures, from its header or the site file; "" if neither states one."""
        header = self.headers[sensor.position]
        is_temperature = units.is_unit(header.unit) and units.converts(header.unit, "K")
        if not is_temperature:
            header = replace(header, unit="")
        return column_unit(replace(TEMPERATURE, default_unit=""), header, section)

    def _long_headers(self) -> list[Header]:
        headers = [self.headers[position] for position in self.kept.values()]
        if self.wide:
            headers.append(parse_header("temperature"))
        else:
            headers.append(self.headers[self.sensors[0].position])
        headers += [parse_header(SAMPLES.name), parse_header("unit")]
        if self.wide:
            headers.append(parse_header("depth (m)"))
        if "id" not in self.kept:
            headers.append(parse_header("id"))
        return headers

    def sheet(self, sheet: Sheet, parts: list[pd.DataFrame], units_of: list[str], station: str) -> Sheet:
        """One row for each sensor and time, from one table for each sensor: kept columns, temperature, samples."""
        for part, sensor, unit in zip(parts, self.sensors, units_of, strict=True):
            part["unit"] = unit
            if self.wide:
                part["depth"] = sensor.depth_m
            if "id" not in self.kept:
                part["id"] = sensor.stick or station
        limits.ROWS.check(sum(map(len, parts)), sheet.label)
        headers = self._long_headers()
        cells = pd.concat([part.set_axis(range(len(headers)), axis=1) for part in parts])
        return replace(sheet, headers=headers, cells=cells, instrument=True)


def _layout(headers: Sequence[Header], section: TableSection, named: Mapping[str, SensorSection]) -> Layout:
    """A table with columns of depth and temperature is long. Any other is wide, with a column for each sensor."""
    matched = match_columns(headers, _ALL, section.columns)
    found = {name: positions[0] for name, positions in matched.items()}
    if "date" not in found:
        raise InputError('no column is recognised as the date. Name it with columns = { date = "..." }.')
    if "depth" in found and "temperature" in found:
        position = found.pop("temperature")
        return Layout(headers, found, [Sensor(position, "", np.nan)], wide=False)
    kept = {name: position for name, position in found.items() if name not in ("depth", "temperature")}
    sensors = _named_sensors(headers, named) if named else _sensors_by_header(headers, set(kept.values()))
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
    # Thirteen characters reach the hour of "2025-06-17 09:30".
    beginnings = typed.astype("U13")
    starts_run = np.r_[True, beginnings[1:] != beginnings[:-1]]
    run_of_row = starts_run.cumsum() - 1
    stamp_of_run, distinct_stamps = pd.factorize(typed[starts_run])
    without_time = np.array([_TIME_OF_DAY.sub("", text) for text in distinct_stamps], dtype=object)
    day_of_stamp, days = pd.factorize(without_time)
    day_of_row = day_of_stamp[stamp_of_run][run_of_row]
    return pd.Series(pd.Categorical.from_codes(day_of_row, days), index=stamps.index)


def _chunks(path: Path, layout: Layout, options: dict[str, object]) -> Iterator[pd.DataFrame]:
    """The file's rows, a few at a time, with numbered columns."""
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


def _plausible(chunk: pd.DataFrame, layout: Layout, units_of: list[str], decimal: str) -> pd.DataFrame:
    """Each sensor's temperatures in their typed unit; NaN where they are unreadable or outside `SOIL_C`."""
    positions = [sensor.position for sensor in layout.sensors]
    for position in positions:
        if chunk[position].dtype.kind not in "fiu":
            with_points = chunk[position].astype(str).str.replace(decimal, ".")
            chunk[position] = pd.to_numeric(with_points, errors="coerce")
    values = chunk[positions].astype(float)
    scale, offset = np.array([unit_conversion(TEMPERATURE, unit or "C") for unit in units_of]).T
    celsius = values * scale + offset
    lowest_c, highest_c = SOIL_C
    return values.where((celsius >= lowest_c) & (celsius <= highest_c))


def _daily_sums(chunk: pd.DataFrame, values: pd.DataFrame, layout: Layout, first_row: int) -> pd.DataFrame:
    """For each day and value of the other kept columns: each sensor's `sum` and `count`, and the first `row`."""
    keys = []
    for name, position in layout.kept.items():
        key = _days(chunk[position]) if name == "date" else chunk[position]
        keys.append(key.rename(name))
    positions = list(values.columns)
    grouped = values.assign(row=chunk.index + first_row).groupby(keys, observed=True, sort=False)
    parts = {"sum": grouped[positions].sum(), "count": grouped[positions].count(), "row": grouped[["row"]].min()}
    return pd.concat(parts, axis=1)


def _daily_means(
    chunks: Iterator[pd.DataFrame], layout: Layout, units_of: list[str], first_row: int, decimal: str
) -> tuple[list[pd.DataFrame], int]:
    """One table for each sensor, and the number of readings that were not usable."""
    sums = []
    unusable = 0
    for chunk in chunks:
        # pandas takes the cells that have no header for an index.
        if not isinstance(chunk.index, pd.RangeIndex):
            raise InputError(f"row {first_row} has more cells than there are headers. Add the missing header.")
        values = _plausible(chunk, layout, units_of, decimal)
        unusable += int(values.isna().to_numpy().sum())
        sums.append(_daily_sums(chunk, values, layout, first_row))
        limits.ROWS.check(sum(map(len, sums)), "its daily means")
    if all(part.empty for part in sums):
        raise InputError("there are no rows of data. Check the file.")

    # A day may straddle two chunks.
    by_day = pd.concat(sums).groupby(level=list(layout.kept), observed=True, sort=False)
    total = by_day.sum()
    first_rows = by_day.min()["row", "row"].to_numpy()
    means = total["sum"] / total["count"].replace(0, np.nan)
    kept = total.index.to_frame(index=False).astype(object).set_axis(range(len(layout.kept)), axis=1)
    tables = []
    for sensor in layout.sensors:
        table = kept.assign(mean=means[sensor.position].to_numpy(), count=total["count", sensor.position].to_numpy())
        tables.append(table.set_axis(first_rows))
    return tables, unusable


def _top_rows(text: str, delimiter: str) -> list[list[str]]:
    """Enough rows to hold the header and some readings."""
    try:
        return split_each(text.splitlines()[: HEADER_ROWS * 2], delimiter)
    except csv.Error:
        raise InputError("its first lines are damaged. Download it again.") from None


def _toa5_headers(rows: list[list[str]]) -> list[Header]:
    if len(rows) <= _TOA5_HEADER_LINES:
        raise InputError("there are no rows of data. Check the file.")
    names = rows[1]
    stated_units = rows[2] + [""] * len(names)
    return [Header(name, name, unit) for name, unit in zip(names, stated_units, strict=False)]


def _decimal_mark(rows: list[list[str]], layout: Layout) -> str:
    """A point, unless the temperatures in these rows prove a comma."""
    cells = []
    for row in rows:
        cells += [row[sensor.position] for sensor in layout.sensors if sensor.position < len(row)]
    return "," if numbers.decimal_marks(cells) == {","} else "."


def _claim(path: Path, folder: Folder, section: TableSection, named: Mapping[str, SensorSection]) -> list[Sheet] | None:
    """The daily means of a TOA5 file or a large text file; None for any other file."""
    if not path.is_file() or is_workbook(path):
        return None
    start = head(path, 200_000)
    is_toa5 = b"TOA5" in start[:12]
    is_text = b"\n" in start and not start.startswith(b"SQLite")
    is_large_text = is_text and path.stat().st_size >= LARGE_BYTES
    if not is_toa5 and not is_large_text:
        return None
    folder.admit(path, limits.LARGE_FILE_BYTES)
    encoding = encoding_of(start, path.name, folder.record, section.encoding)
    text = start.decode(encoding, "replace").replace("\x00", "")
    score = scorer(section, _ALL)
    delimiter = "," if is_toa5 else find_delimiter(text, score)
    with at(path.name):
        rows = _top_rows(text, delimiter)
        if is_toa5:
            headers, skipped = _toa5_headers(rows), _TOA5_HEADER_LINES
        else:
            headers, _, skipped = find_headers(rows, score)
        layout = _layout(headers, section, named)
        units_of = [layout.unit(sensor, section) for sensor in layout.sensors]
        decimal = section.decimal or _decimal_mark(rows[skipped:], layout)
        options = {"sep": delimiter, "skiprows": skipped, "encoding": encoding, "decimal": decimal}
        parts, unusable = _daily_means(_chunks(path, layout, options), layout, units_of, skipped + 1, decimal)
    if unusable:
        temperatures = counted(unusable, "temperature")
        folder.record.add(LOGGER_MISSING, path.name, temperatures=temperatures, low_c=SOIL_C[0], high_c=SOIL_C[1])
    station = path.stem
    if is_toa5 and len(rows[0]) > 1 and rows[0][1]:
        station = rows[0][1]
    empty = Sheet(path.name, [], pd.DataFrame(), delimiter=delimiter)
    return [layout.sheet(empty, parts, units_of, station)]


def _reshape(sheet: Sheet, section: TableSection, named: Mapping[str, SensorSection]) -> Sheet:
    """Any sheet of temperatures as a long one with ids."""
    if sheet.instrument or not len(sheet.cells):
        return sheet
    with at(sheet.label):
        layout = _layout(sheet.headers, section, named)
        if not layout.wide and "id" in layout.kept:
            return sheet
        kept = sheet.cells[list(layout.kept.values())]
        parts = [kept.assign(mean=sheet.cells[sensor.position], count=1) for sensor in layout.sensors]
        units_of = [layout.unit(sensor, section) for sensor in layout.sensors]
        found = {"date": [layout.kept["date"]], "temperature": [layout.sensors[0].position]}
        reasons = notes_and_summaries(sheet, COLUMNS, found).tolist()
        # Each row of the sheet stands once for each sensor.
        sheet = replace(sheet, reasons=reasons * len(parts))
        station = sheet.name if section.sheet else Path(sheet.label).stem
        return layout.sheet(sheet, parts, units_of, station)


def logger_reader(section: TableSection, named: Mapping[str, SensorSection]) -> Special:
    """How to read tables of temperatures as one row for each sensor and time. ``named`` is the key `sensors`."""
    return Special(
        claim=partial(_claim, section=section, named=named),
        reshape=partial(_reshape, section=section, named=named),
    )
