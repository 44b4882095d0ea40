"""The LNAPL in place, and what active recovery has removed."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd

from nszd_gis.base.catalogue.files import ROWS_LEFT_OUT
from nszd_gis.base.errors import InputError, at
from nszd_gis.base.footprint import Footprint
from nszd_gis.base.record import Record
from nszd_gis.base.words import counted
from nszd_gis.read.crs import Crs
from nszd_gis.read.files import Folder
from nszd_gis.read.readings import read_readings, read_table, require_positions
from nszd_gis.read.schema import counts, place_of
from nszd_gis.read.tables.columns import DATE, END, EXCLUDE, START, Column
from nszd_gis.settings.lnapl import Lnapl
from nszd_gis.settings.site import TableSection

_DAY = pd.Timedelta(days=1)


def usable(rows: pd.DataFrame, what: str, record: Record) -> pd.DataFrame:
    """The rows that are not left out; the others are named in a warning."""
    left = rows[~counts(rows)]
    if len(left) == len(rows):
        raise InputError(f"{what}: no row is usable. For one, {place_of(left.iloc[0])}: {left['reason'].iloc[0]}.")
    if len(left):
        which = "; ".join(f"{place_of(row)}: {row['reason']}" for _, row in left.head(20).iterrows())
        record.add(ROWS_LEFT_OUT, what, rows=counted(len(left), "row"), places_and_reasons=which)
    return rows[counts(rows)].reset_index(drop=True)


def read_specific_volumes(
    section: TableSection, lnapl: Lnapl, folder: Folder, crs: Crs, footprint: Footprint
) -> tuple[np.ndarray, np.ndarray]:
    """Positions, and the LNAPL at each in kg/m2."""
    names = "specific volume,lnapl specific volume,dn,do,specific thickness"
    value = Column(
        "value",
        names,
        unit=lambda unit: lnapl.mass_factor(unit, "kg/m2"),
        required=True,
        main=True,
        between=(0, 20_000),
    )
    rows = read_readings(section, None, [value], folder, "in_place", crs, footprint)
    require_positions(rows)
    rows = usable(rows, "in_place", folder.record)
    return rows[["x", "y"]].to_numpy(), rows["value"].to_numpy()


def _spans(rows: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """The first day of each row's period, and the day after its last."""
    if "start" in rows and "end" in rows:
        # Where one period starts on the day that another ends, that day belongs to the later one.
        start, end = rows["start"].dt.normalize(), rows["end"].dt.normalize()
        return start, end if (end.isin(start) & (end > start)).any() else end + _DAY
    if "year" in rows:
        years = rows["year"].where(rows["year"].between(1900, 2200))
        start = pd.to_datetime(years.map("{:.0f}".format), format="%Y")
        return start, start + pd.DateOffset(years=1)
    if "month" in rows:
        start = rows["month"].dt.normalize() - (rows["month"].dt.day - 1) * _DAY
        return start, start + pd.DateOffset(months=1)
    raise InputError(
        f"{rows['file'].iloc[0]}: the periods are not given. Add the columns start and end, or year, or month."
    )


def read_recovery(section: TableSection, lnapl: Lnapl, folder: Folder) -> list[tuple[dt.date, dt.date, float]]:
    """The start, the day after the end, and the kg recovered in each period. Rows of one period are added up."""
    names = "recovered,lnapl recovered,recovery,volume,volume recovered,mass,mass recovered,amount"
    value = Column(
        "value", names, unit=lambda unit: lnapl.mass_factor(unit, "kg"), required=True, main=True, between=(0, 1e10)
    )
    columns = [START, END, Column("year"), replace(DATE, name="month", synonyms=""), EXCLUDE, value]
    rows = usable(read_table(section, columns, folder, "recovery"), "recovery", folder.record)
    start, end = _spans(rows)
    if (wrong := ~(end > start)).any():
        raise InputError(
            f"{place_of(rows[wrong].iloc[0])}: the period is missing, or ends before it starts. Correct it."
        )
    periods = rows["value"].groupby([start.dt.date, end.dt.date]).sum()
    starts, ends = (periods.index.get_level_values(level) for level in (0, 1))
    with at(rows["file"].iloc[0]):
        for first, last in zip(starts[1:], ends[:-1], strict=True):
            if first < last:
                raise InputError(
                    f"the period that starts on {first} overlaps the one before. Give all wells the same periods."
                )
    return list(zip(starts, ends, periods, strict=True))
