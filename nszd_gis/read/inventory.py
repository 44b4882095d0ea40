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
_MOST_ROWS_NAMED = 20
# Values beyond these are taken for a wrong unit. The first is a layer of pure oil over 20 m thick.
_MOST_KG_M2 = 20_000
_MOST_KG = 1e10


def usable(rows: pd.DataFrame, what: str, record: Record) -> pd.DataFrame:
    """The rows that are not left out; the others are named in a warning."""
    left_out = rows[~counts(rows)]
    named = [f"{place_of(row)}: {row['reason']}" for _, row in left_out.head(_MOST_ROWS_NAMED).iterrows()]
    if len(left_out) == len(rows):
        raise InputError(f"{what}: no row is usable. For one, {named[0]}.")
    if named:
        record.add(ROWS_LEFT_OUT, what, rows=counted(len(left_out), "row"), places_and_reasons="; ".join(named))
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
        between=(0, _MOST_KG_M2),
    )
    rows = read_readings(section, None, [value], folder, "in_place", crs, footprint)
    require_positions(rows)
    rows = usable(rows, "in_place", folder.record)
    return rows[["x", "y"]].to_numpy(), rows["value"].to_numpy()


def _spans(rows: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """The first day of each row's period, and the day after its last."""
    if "start" in rows and "end" in rows:
        start = rows["start"].dt.normalize()
        end = rows["end"].dt.normalize()
        # Where one period starts on the day that another ends, that day belongs to the later one.
        ends_on_a_start = end.isin(start) & (end > start)
        if ends_on_a_start.any():
            return start, end
        return start, end + _DAY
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
    value = Column(
        "value",
        "recovered,lnapl recovered,recovery,volume,volume recovered,mass,mass recovered,amount",
        unit=lambda unit: lnapl.mass_factor(unit, "kg"),
        required=True,
        main=True,
        between=(0, _MOST_KG),
    )
    month = replace(DATE, name="month", synonyms="")
    rows = read_table(section, [START, END, Column("year"), month, EXCLUDE, value], folder, "recovery")
    rows = usable(rows, "recovery", folder.record)
    start, end = _spans(rows)
    wrong = ~(end > start)
    if wrong.any():
        raise InputError(
            f"{place_of(rows[wrong].iloc[0])}: the period is missing, or ends before it starts. Correct it."
        )
    recovered_kg = rows["value"].groupby([start.dt.date, end.dt.date]).sum()
    starts = recovered_kg.index.get_level_values(0)
    ends = recovered_kg.index.get_level_values(1)
    with at(rows["file"].iloc[0]):
        for next_start, previous_end in zip(starts[1:], ends[:-1], strict=True):
            if next_start < previous_end:
                raise InputError(
                    f"the period that starts on {next_start} overlaps the one before. Give all wells the same periods."
                )
    return list(zip(starts, ends, recovered_kg, strict=True))
