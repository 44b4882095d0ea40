"""Passive CO2 traps (API 4784, section 5)."""

from typing import Annotated

import numpy as np
import pandas as pd

from nszd_gis.base import units
from nszd_gis.base.errors import InputError
from nszd_gis.methods import radiocarbon
from nszd_gis.methods.base import Context, Method, PointRates, column, factors
from nszd_gis.methods.chamber import FLUX, co2_rate_factor, warn_of_bare_mass
from nszd_gis.read.schema import Flag, Reason, Role, add_flag, counts, is_sample, leave_out, place_of
from nszd_gis.read.tables.columns import END, START, Column
from nszd_gis.settings.keys import POSITIVE, measured_in
from nszd_gis.settings.lnapl import CO2_G_MOL, Lnapl, gas_flux_factor

SATURATED_PERCENT = 30.0


class Settings(radiocarbon.RadiocarbonSettings):
    area: Annotated[float, measured_in("m2"), POSITIVE] = 8.11e-3
    detection_limit: Annotated[float, measured_in("g"), POSITIVE] = 0.06


def _grams_of_co2(unit: str) -> float:
    return gas_flux_factor(f"{unit}/m2/s") * CO2_G_MOL / 1e6


def columns(lnapl: Lnapl) -> list[Column]:
    return [
        Column("co2_mass", "mass co2,co2 captured,captured co2,mass", unit=_grams_of_co2, between=(0, 1000)),
        Column("co2_percent", "co2 content,sorbent co2", unit="%", default_unit="%", between=(0, 100)),
        Column("sorbent_mass", "dry sorbent mass,dry mass", unit="g"),
        Column("value", FLUX, unit=gas_flux_factor, main=True),
        Column("days", "duration,days deployed,deployment days,exposure", unit="d", default_unit="d", between=(0, 400)),
        START,
        END,
        radiocarbon.FRACTION_MODERN,
    ]


def prepare(readings: pd.DataFrame, settings: Settings) -> None:
    """A trap with the dates of its deployment is dated midway between them."""
    if "start" in readings and "end" in readings:
        span = readings["end"] - readings["start"]
        readings["days"] = column(readings, "days").fillna(span / pd.Timedelta(days=1))
        readings["date"] = readings["date"].astype("datetime64[ns]").fillna(readings["start"] + span / 2)


def flux_per_gram(days: pd.Series | float, area_m2: float) -> pd.Series | float:
    """umol/m2/s for each gram of CO2 captured (API 4784, equation 5.4).

    >>> round(0.06 * flux_per_gram(15, 8.11e-3), 2)
    0.13
    """
    return 1e6 / (CO2_G_MOL * area_m2 * days * units.SECONDS_PER_DAY)


def _of_blanks(rows: pd.DataFrame, values: pd.Series) -> pd.Series:
    """For each row, the mean over its event's trip blanks, or else over the blanks that belong to no event."""
    blanks = values.where((rows["role"] == Role.BLANK) & counts(rows))
    sampled = rows["event"].isin(rows.loc[is_sample(rows), "event"])
    return blanks.groupby(rows["event"]).transform("mean").fillna(blanks[~sampled].mean())


def point_rates(readings: pd.DataFrame, settings: Settings, context: Context) -> PointRates:
    """flux = (mass - trip blank) / (44.01 x area x time); the blank's modern carbon comes off the modern mass."""
    rows = readings.copy()
    warn_of_bare_mass(rows, context)
    blank = rows["role"] == Role.BLANK
    mass = column(rows, "co2_mass").fillna(column(rows, "co2_percent") / 100 * column(rows, "sorbent_mass"))
    days, given = column(rows, "days"), column(rows, "value")
    if mass.isna().all() and given.isna().all():
        raise InputError(
            f"{rows['file'].iloc[0]}: traps need a flux, or co2_mass with days. Name the columns with "
            'columns = { value = "..." } or columns = { co2_mass = "...", days = "..." }.'
        )
    leave_out(rows, mass.isna() & given.isna(), Reason.NO_MASS)
    if (timeless := given.isna() & ~(days > 0) & ~blank & counts(rows)).any():
        raise InputError(f"{place_of(rows[timeless].iloc[0])}: a CO2 mass needs its time. Give days, or start and end.")
    per_gram = flux_per_gram(days.where(days > 0), settings.area)
    by_mass = given.isna()
    flux = given.fillna(mass * per_gram)
    # A laboratory's flux has had the blank's mass taken off, so only a blank given as a flux applies to it.
    blank_flux = (_of_blanks(rows, mass) * per_gram).where(by_mass, _of_blanks(rows, given))
    text = "IDS have no trip blank in their event, so their CO₂ is not corrected for one and reads high."
    context.flag(rows, by_mass & ~blank & blank_flux.isna(), Flag.NO_TRIP_BLANK, "no-trip-blank", text)
    net = flux - blank_flux.fillna(0)
    scale = context.lnapl.rate_per_co2_flux
    rows["blank_umol_m2_s"], rows["flux_umol_m2_s"], rows["gross_g_m2_d"] = blank_flux, net, net * scale
    rows["factor"] = factors(rows, lambda unit: co2_rate_factor(context.lnapl, unit)).mask(by_mass, per_gram * scale)
    rows["reading"] = column(rows, "reading").mask(by_mass, mass)
    rows["reading_unit"] = np.where(by_mass, "g CO2", rows.get("reading_unit", ""))
    steps = [
        f"Flux = (CO₂ mass − trip blank) / (44.01 g/mol × {settings.area:g} m² × time) (API 4784, equations 5.1 "
        "and 5.4), or the laboratory's flux where it is given.",
        f"Rate = flux × {scale:.4f} g/m²/d per µmol/m²/s, as {context.lnapl.hydrocarbon} (equation 3.3).",
    ]
    if "fraction_modern" in rows:
        share = radiocarbon.modern_share(rows, settings, context)
        rows["modern_g_m2_d"] = (flux * share - blank_flux.fillna(0) * _of_blanks(rows, share).fillna(share)) * scale
        steps += [radiocarbon.step(settings)] * (context.background == "radiocarbon")
    add_flag(rows, ~blank & (net < settings.detection_limit * per_gram), Flag.BELOW_DETECTION)
    percent = column(rows, "co2_percent").fillna(100 * mass / column(rows, "sorbent_mass").replace(0, np.nan))
    text = f"the sorbent at IDS holds over {SATURATED_PERCENT:g}% CO₂. It is saturated, and reads low."
    context.flag(rows, percent > SATURATED_PERCENT, Flag.SATURATED, "trap-saturated", text)
    return PointRates(rows, steps)


def _default_background(readings: pd.DataFrame) -> str:
    return "radiocarbon" if column(readings, "fraction_modern").notna().any() else "cover"


METHOD = Method("CO₂ traps", columns, point_rates, Settings, _default_background, co2_rate_factor, prepare=prepare)
