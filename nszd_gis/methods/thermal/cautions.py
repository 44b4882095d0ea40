"""The warnings that go with a source's thermal rates."""

import numpy as np
import pandas as pd

from nszd_gis.base.catalogue import Kind
from nszd_gis.base.catalogue import thermal as catalogue
from nszd_gis.base.words import counted, listed, match_key
from nszd_gis.methods.base import Context
from nszd_gis.methods.thermal.days import LEAST_YEAR_SPAN_DAYS
from nszd_gis.methods.thermal.natural import temperature_error_k
from nszd_gis.methods.thermal.settings import BACKGROUNDS, Settings
from nszd_gis.read.schema import Flag, Reason, counts, left_out_for


def warn_of_days_left_out(rows: pd.DataFrame, context: Context) -> None:
    """Say how many days of each stick are gaps, and how many are spikes."""
    _warn_of_days(rows[left_out_for(rows, Reason.GAP)], catalogue.GAPS, context)
    _warn_of_days(rows[left_out_for(rows, Reason.SPIKE)], catalogue.SPIKES, context)


def _warn_of_days(days: pd.DataFrame, kind: Kind, context: Context) -> None:
    if days.empty:
        return
    days_by_stick = days["id"].value_counts()
    sticks = listed(f"{name} ({counted(count, 'day')})" for name, count in days_by_stick.items())
    context.add(kind, ids=days_by_stick.index, events=days["event"].unique(), sticks=sticks)


def warn_of_background(context: Context) -> None:
    """Say what the background in force cannot be trusted for."""
    if context.background == "sine":
        context.add(catalogue.SINE_BACKGROUND)
    if context.background in BACKGROUNDS:
        context.add(catalogue.BACKGROUND_ERROR_OMITTED, error_k=temperature_error_k(context.background))


def warn_of_steady_balance(rows: pd.DataFrame, open_below: pd.Series, context: Context) -> None:
    """Flag the rows whose deepest sensor is the warmest, and warn of a record that misses some seasons."""
    context.flag_and_warn(rows, open_below, Flag.OPEN_BELOW, catalogue.OPEN_BELOW)
    dates = rows.loc[counts(rows), "date"]
    if (dates.max() - dates.min()).days < LEAST_YEAR_SPAN_DAYS:
        context.add(catalogue.STEADY_SHORT)


def warn_of_missing_sensors(readings: pd.DataFrame, settings: Settings, context: Context) -> None:
    """Name the `sensors` that gave no reading. This waits until all files are read, since each may hold only some."""
    places = readings[["id", "depth"]].drop_duplicates()
    stick_keys = places["id"].map(match_key)
    missing = []
    for name, sensor in settings.sensors.items():
        found = np.isclose(places["depth"], sensor.depth)
        if sensor.id:
            found = found & (stick_keys == match_key(sensor.id))
        if not found.any():
            missing.append(f'"{name}"')
    if missing:
        context.add(catalogue.SENSOR_MISSING, names=listed(missing))
