"""Loss from the changing composition of the LNAPL itself (CL:AIRE 2024, section A2.4)."""

from typing import Annotated

import numpy as np
import pandas as pd

from nszd_gis.base.errors import InputError
from nszd_gis.base.words import listed, match_key, suggestion
from nszd_gis.methods.base import Context, Method, PointRates, column, flag_row, groups, with_left_out
from nszd_gis.read.schema import Flag, Reason, counts, leave_out, place_of
from nszd_gis.read.tables.columns import Column
from nszd_gis.settings.keys import POSITIVE, Names, Section, measured_in
from nszd_gis.settings.lnapl import Lnapl

BULK = "bulk LNAPL"
FEWEST_SAMPLES = 3


class Settings(Section):
    marker: Names
    constituent: str | None = None
    specific_volume: Annotated[float, measured_in("m"), POSITIVE] | None = None


def columns(lnapl: Lnapl) -> list[Column]:
    names = "mass fraction,concentration,result"
    return [
        Column("constituent", "analyte,compound,chemical,chemical name,parameter", "text", required=True),
        Column("value", names, unit="fraction", required=True, main=True, between=(0, 1)),
        Column("specific_volume", "dn,lnapl specific volume", unit="m", between=(0, 20)),
    ]


def prepare(readings: pd.DataFrame, settings: Settings) -> None:
    """All samples make one event, since a rate is the mean over the years that they span."""
    leave_out(readings, readings["date"].isna(), Reason.EMPTY.mark(column="date"))
    years = readings.loc[counts(readings), "date"].dt.year
    readings["event"] = f"{years.min()} to {years.max()}" if len(years) else ""
    readings["averaged"] = True


def _fall_per_day(series: pd.Series) -> tuple[float, float]:
    """How fast a dated series falls, by least squares, and the standard error of that."""
    from scipy.stats import linregress

    series = series.dropna()
    if len(series) < FEWEST_SAMPLES:
        return np.nan, np.nan
    line = linregress((series.index - series.index[0]).days, series.to_numpy())
    return -line.slope, line.stderr


def point_rates(readings: pd.DataFrame, settings: Settings, context: Context) -> PointRates:
    """rate = fall per day of (mass fraction x first marker / marker) x density x specific volume.

    The bulk LNAPL has a mass fraction of 1. The specific volume is that at the first sample.
    """
    spelling = {match_key(name): name for name in readings.loc[counts(readings), "constituent"].unique()}
    for name in (*settings.marker, *filter(None, [settings.constituent])):
        if match_key(name) not in spelling:
            raise InputError(f'{context.source}: no analysis is of "{name}". {suggestion(name, spelling.values())}')
    readings = readings.assign(constituent=readings["constituent"].map(lambda name: spelling.get(match_key(name))))
    markers = [spelling[match_key(name)] for name in settings.marker]
    mapped = spelling[match_key(settings.constituent)] if settings.constituent else BULK
    wells, rates = [], []
    for row, samples in groups(readings, ["id"], context):
        volume_m = column(samples.sort_values("date"), "specific_volume").dropna().tolist() or [
            settings.specific_volume
        ]
        if volume_m[0] is None:
            raise InputError(f"{place_of(row)}: there is no specific_volume for {row['id']}. Add a column or a key.")
        table = samples.pivot_table("value", samples["date"].dt.normalize(), "constituent")
        marker = table.reindex(columns=markers).sum(axis=1, skipna=False)
        marker = marker[marker > 0]
        scale = volume_m[0] * context.lnapl.density_g_cm3 * 1e6
        table = table.drop(columns=markers, errors="ignore").assign(**{BULK: 1.0})
        normalised = table.mul(marker.iloc[0] / marker if len(marker) else np.nan, axis=0)
        found = {name: scale * np.array(_fall_per_day(series)) for name, series in normalised.items()}
        rate, error = found.get(mapped, (np.nan, np.nan))
        if np.isnan(rate):
            row["reason"] = Reason.FEW_SAMPLES.mark(count=FEWEST_SAMPLES)
        elif rate < 2 * error:
            flag_row(row, Flag.WEAK_TREND)
        wells.append(row | {"specific_volume_m": volume_m[0], "standard_error_g_m2_d": error, "gross_g_m2_d": rate})
        rates += [(row["id"], name, *values) for name, values in found.items() if np.isfinite(values[0])]
    if settings.constituent:
        context.warn("one-constituent", f"this total is of {mapped} alone, not of the whole LNAPL.")
    step = (
        f"Each mass fraction is normalised to the marker ({listed(markers)}) and regressed on time. The rate of "
        f"{mapped} is its fall per day × density × specific volume (CL:AIRE 2024, section A2.4)."
    )
    constituents = pd.DataFrame(rates, columns=["id", "constituent", "rate_g_m2_d", "standard_error_g_m2_d"])
    return PointRates(with_left_out(pd.DataFrame(wells), readings), [step], {"constituents": constituents})


METHOD = Method("LNAPL composition", columns, point_rates, Settings, prepare=prepare)
