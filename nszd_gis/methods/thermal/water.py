"""Water levels for the energy balance: the depth at a stick, and the gradient through the wells."""

from dataclasses import replace

import numpy as np
import pandas as pd

from nszd_gis.base.errors import InputError
from nszd_gis.base.words import match_key
from nszd_gis.methods.base import Context, column
from nszd_gis.methods.thermal.balance import Water
from nszd_gis.methods.thermal.settings import Settings
from nszd_gis.read.inventory import usable
from nszd_gis.read.readings import read_readings
from nszd_gis.read.tables.columns import DATE, Column

_COLUMNS = [
    replace(DATE, required=True),
    Column("depth", "depth to water,dtw,water depth", unit="m", required=True, main=True, between=(0, 500)),
    Column("elevation", "water elevation,groundwater elevation,head,water level elevation", unit="m"),
]


def read_levels(settings: Settings, context: Context) -> pd.DataFrame | None:
    if settings.water_levels is None:
        return None
    what = f"the water levels of {context.source}"
    rows = read_readings(settings.water_levels, None, _COLUMNS, context.folder, what, context.crs, None)
    rows = usable(rows, what, context.record)
    return rows.assign(date=rows["date"].dt.normalize(), elevation=column(rows, "elevation"))


def plane_gradient(wells: pd.DataFrame) -> float:
    """The slope of the plane through the water elevations; NaN unless three wells lie off one line."""
    wells = wells.dropna(subset=["x", "y", "elevation"])
    offsets = (wells[["x", "y"]] - wells[["x", "y"]].mean()).to_numpy()
    if len(wells) < 3 or np.linalg.svd(offsets, compute_uv=False)[1] < 0.5:
        return np.nan
    return float(np.hypot(*np.linalg.lstsq(offsets, wells["elevation"] - wells["elevation"].mean(), rcond=None)[0]))


def gradients(levels: pd.DataFrame | None, settings: Settings) -> pd.Series | float:
    if settings.hydraulic_gradient is not None or not settings.hydraulic_conductivity:
        return settings.hydraulic_gradient or 0.0
    found = {} if levels is None else {day: plane_gradient(wells) for day, wells in levels.groupby("date")}
    if (series := pd.Series(found, dtype=float).dropna()).empty:
        raise InputError(
            "groundwater flow needs hydraulic_gradient, or water_levels with x, y and elevation at three wells on "
            "one day. Add one of them."
        )
    return series


def _on_days(series: pd.Series | float, days: pd.DatetimeIndex) -> np.ndarray:
    if not isinstance(series, pd.Series):
        return np.full(len(days), series)
    return np.interp((days - days[0]).days, (series.index - days[0]).days, series.to_numpy())


def water_at(
    stick: dict, days: pd.DatetimeIndex, levels: pd.DataFrame | None, gradient: pd.Series | float, settings: Settings
) -> Water:
    """From the well with the stick's id, or else the nearest, or else the mean of all."""
    depth: pd.Series | float = settings.water_table or np.inf
    if levels is not None:
        distance = np.hypot(levels["x"] - stick["x"], levels["y"] - stick["y"])
        wells = levels[levels["id"].map(match_key) == match_key(stick["id"])]
        if wells.empty:
            wells = levels[levels["id"] == levels.at[distance.idxmin(), "id"]] if distance.notna().any() else levels
        depth = wells.groupby("date")["depth"].mean()
    return Water(_on_days(depth, days), _on_days(gradient, days))
