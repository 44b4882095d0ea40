"""Each stick of sensors, made ready for the heat balance: its sensors chosen, and its background subtracted."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from nszd_gis.base.catalogue import thermal as catalogue
from nszd_gis.base.errors import InputError, at
from nszd_gis.base.words import listed
from nszd_gis.methods.base import Context, groups
from nszd_gis.methods.thermal import balance, natural, water
from nszd_gis.methods.thermal.days import daily_table
from nszd_gis.methods.thermal.settings import MODELLED_BACKGROUNDS, Settings
from nszd_gis.read.schema import Reason, Role

# A day needs every sensor, so one with under this share of the best sensor's days is dropped instead.
LEAST_COVERAGE = 0.7
# The steady balance needs one gradient. The daily one needs a pair at the top and another at the bottom.
LEAST_SENSORS_STEADY = 2
LEAST_SENSORS_DAILY = 3
# Depths are rounded to the millimetre, so a sensor this near to `top` or `bottom` is at it.
DEPTH_ROUNDING_M = 1e-3
MOST_DEPTHS_LISTED = 30


@dataclass(frozen=True)
class Stick:
    """One site stick, over its whole record (daily balance) or over one year (steady balance).

    ``row`` has what its rates share, such as its id and position. ``days`` has the file, row and event of each day
    with readings. ``excess_k`` is its temperature above the background, by day and by depth in metres.
    ``modelled`` says that the background came from a model.
    """

    row: dict[str, Any]
    days: pd.DataFrame
    excess_k: pd.DataFrame
    water: balance.Water
    modelled: bool

    def heat_terms(self, settings: Settings) -> pd.DataFrame:
        """The terms of the heat balance on each day, in W/m2. They add up to the heat released."""
        if settings.daily:
            return balance.daily(self.excess_k, self.water, settings)
        return balance.steady(self.excess_k, self.water, settings, self.modelled)


@dataclass(frozen=True)
class _Reference:
    """The daily temperatures of a background stick, or of an imported series, which has no cover."""

    cover: str
    table: pd.DataFrame


def site_sticks(
    readings: pd.DataFrame, settings: Settings, context: Context
) -> tuple[list[Stick], list[dict[str, Any]]]:
    """The site's sticks, and a left-out row for each that has too few sensors."""
    references = _references(readings, context)
    levels = context.side_tables.get("water_levels")
    with at(context.source):
        gradient = water.gradients(levels, settings)
    modelled = context.background in MODELLED_BACKGROUNDS
    least_sensors = LEAST_SENSORS_DAILY if settings.daily else LEAST_SENSORS_STEADY
    keys = ["id"] if settings.daily else ["id", "event"]

    sticks, unusable = [], []
    for row, own in groups(readings[readings["role"] != Role.BACKGROUND], keys, context):
        table = _chosen_sensors(daily_table(own), settings)
        if len(table.columns):
            table = table - _background(row, table, references, settings, context)
        excess_k = _without_patchy_sensors(table, row["id"], context)
        depths = listed((f"{depth_m:g}" for depth_m in excess_k.columns), MOST_DEPTHS_LISTED)
        context.record.understand(f"source {context.source}", f"stick {row['id']}: sensors at {depths} m")
        if len(excess_k.columns) < least_sensors:
            unusable.append(row | {"reason": Reason.FEW_SENSORS.mark()})
            continue
        days = own.groupby(own["date"].dt.normalize())[["file", "row", "event"]].first()
        water_below = water.water_at(row, excess_k.index, levels, gradient, settings)
        sticks.append(Stick(row, days, excess_k, water_below, modelled))
    return sticks, unusable


def _references(readings: pd.DataFrame, context: Context) -> list[_Reference]:
    if "series" in context.side_tables:
        return [_Reference("", daily_table(context.side_tables["series"]))]
    background_sticks = groups(readings[readings["role"] == Role.BACKGROUND], ["id"], context)
    references = [_Reference(row["cover"], daily_table(own)) for row, own in background_sticks]
    if context.background == "cover" and not references:
        raise InputError(
            f'{context.source}: no stick has the role "background". Mark one, or choose background = "sine", '
            '"conduction" or "series"; or "none" if the temperatures are already corrected.'
        )
    return references


def _chosen_sensors(table: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The sensors from `top` to `bottom` that have any reading."""
    top_m = settings.top - DEPTH_ROUNDING_M
    bottom_m = (settings.bottom or np.inf) + DEPTH_ROUNDING_M
    table = table.loc[:, (table.columns >= top_m) & (table.columns <= bottom_m)]
    return table.loc[:, table.notna().any()]


def _background(
    row: dict[str, Any], table: pd.DataFrame, references: list[_Reference], settings: Settings, context: Context
) -> pd.DataFrame | float:
    """The temperatures to subtract from one stick's ``table``, in °C."""
    if context.background == "none":
        return 0.0
    if context.background in MODELLED_BACKGROUNDS:
        model = natural.sine_wave if context.background == "sine" else natural.conduction
        with at(f"{context.source}, {row['id']}"):
            return model(table, settings)
    same_cover = [reference for reference in references if reference.cover == row["cover"]]
    if not same_cover and context.background == "cover":
        context.add(catalogue.BACKGROUND_OTHER_COVER, cover=row["cover"])
    return natural.measured(table, [reference.table for reference in same_cover or references])


def _without_patchy_sensors(table: pd.DataFrame, stick_id: str, context: Context) -> pd.DataFrame:
    days_read = table.count()
    patchy = (days_read < LEAST_COVERAGE * days_read.max()) | (days_read == 0)
    if patchy.any():
        depths = listed(f"{depth_m:g} m" for depth_m in table.columns[patchy])
        context.add(catalogue.SENSOR_DROPPED, ids=[stick_id], depths=depths)
    return table.loc[:, ~patchy]
