"""Passive CO2 traps (API 4784, section 5)."""

from functools import partial
from typing import Annotated

import numpy as np
import pandas as pd

from nszd_gis.base import units
from nszd_gis.base.catalogue import chambers as catalogue
from nszd_gis.base.errors import InputError
from nszd_gis.methods import radiocarbon
from nszd_gis.methods.base import Context, Method, PointRates, column, factors
from nszd_gis.methods.chamber import FLUX, UMOL_PER_MOL, co2_rate_factor, warn_of_bare_mass
from nszd_gis.read.schema import Flag, Reason, Role, add_flag, counts, is_sample, leave_out, place_of
from nszd_gis.read.tables.columns import END, START, Column
from nszd_gis.settings.keys import POSITIVE, measured_in
from nszd_gis.settings.lnapl import CO2_G_MOL, Lnapl, gas_flux_factor

# Sorbent that is more than this much CO2 by mass takes up no more (API 4784, section 5).
SATURATED_PERCENT = 30.0


class Settings(radiocarbon.RadiocarbonSettings):
    """A trap source's own keys.

    ``area`` is the ground under one trap, in m2; the default is that of a 4-inch pipe. ``detection_limit`` is the
    least mass of CO2, in g, that the laboratory can tell from the blank.
    """

    area: Annotated[float, measured_in("m2"), POSITIVE] = 8.11e-3
    detection_limit: Annotated[float, measured_in("g"), POSITIVE] = 0.06


def _grams_of_co2(unit: str) -> float:
    """The grams of CO2 in one of this unit, which may be a mass of CO2, a mass of carbon, or moles."""
    umol = gas_flux_factor(f"{unit}/m2/s")
    return umol * CO2_G_MOL / UMOL_PER_MOL


def columns(lnapl: Lnapl) -> list[Column]:
    """The CO2 caught, as grams, as a percentage of the sorbent or as a flux (`value`); the time; the radiocarbon."""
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
    """Where a trap has a start and an end, fill in its missing days from them, and its missing date as midway."""
    if "start" not in readings or "end" not in readings:
        return
    deployed = readings["end"] - readings["start"]
    midway = readings["start"] + deployed / 2
    readings["days"] = column(readings, "days").fillna(deployed / pd.Timedelta(days=1))
    readings["date"] = readings["date"].astype("datetime64[ns]").fillna(midway)


def flux_per_gram(days: pd.Series | float, area_m2: float) -> pd.Series | float:
    """The flux, in umol/m2/s, that each gram of captured CO2 stands for (API 4784, equation 5.4).

        flux = mass / (44.01 g/mol x area x time) x 1,000,000

    >>> round(0.06 * flux_per_gram(15, 8.11e-3), 2)
    0.13
    """
    return UMOL_PER_MOL / (CO2_G_MOL * area_m2 * days * units.SECONDS_PER_DAY)


def point_rates(readings: pd.DataFrame, settings: Settings, context: Context) -> PointRates:
    """Each trap's gross rate in g/m2/d (API 4784, equations 5.1, 5.4 and 3.3).

        flux = (mass - trip blank) x `flux_per_gram`, or the laboratory's flux where it is given
        rate = flux x `co2_rate_factor`

    With radiocarbon, the blank's modern carbon comes off the trap's modern carbon.
    """
    rows = readings.copy()
    warn_of_bare_mass(rows, context)
    mass_g = _captured_g(rows)
    lab_flux = column(rows, "value")
    days = column(rows, "days")
    _require_results(rows, mass_g, lab_flux, days)
    is_blank = rows["role"] == Role.BLANK
    by_mass = lab_flux.isna()

    # Every flux here is in umol/m2/s.
    per_gram = flux_per_gram(days.where(days > 0), settings.area)
    uncorrected_flux = lab_flux.fillna(mass_g * per_gram)
    # A laboratory's flux has had the blank's mass taken off, so only a blank given as a flux applies to it.
    flux_of_blank_mass = _mean_of_blanks(rows, mass_g) * per_gram
    blank_flux = flux_of_blank_mass.where(by_mass, _mean_of_blanks(rows, lab_flux))
    lacks_blank = by_mass & ~is_blank & blank_flux.isna()
    context.flag_and_warn(rows, lacks_blank, Flag.NO_TRIP_BLANK, catalogue.NO_TRIP_BLANK)
    correction = blank_flux.fillna(0)
    flux = uncorrected_flux - correction

    rate_per_flux = context.lnapl.rate_per_co2_flux
    rows["blank_umol_m2_s"] = blank_flux
    rows["flux_umol_m2_s"] = flux
    rows["gross_g_m2_d"] = flux * rate_per_flux
    # The working starts from the mass, where the rate does.
    factor_of_lab_flux = factors(rows, partial(co2_rate_factor, context.lnapl))
    rows["factor"] = factor_of_lab_flux.mask(by_mass, per_gram * rate_per_flux)
    rows["reading"] = column(rows, "reading").mask(by_mass, mass_g)
    rows["reading_unit"] = np.where(by_mass, "g CO2", rows.get("reading_unit", ""))
    steps = [
        f"Flux = (CO₂ mass − trip blank) / (44.01 g/mol × {settings.area:g} m² × time) (API 4784, equations 5.1 "
        "and 5.4), or the laboratory's flux where it is given.",
        f"Rate = flux × {rate_per_flux:.4f} g/m²/d per µmol/m²/s, as {context.lnapl.hydrocarbon} (equation 3.3).",
    ]

    if "fraction_modern" in rows:
        modern_share = radiocarbon.modern_share(rows, settings, context)
        # A blank that was not analysed is taken to be as modern as the trap.
        blank_modern_share = _mean_of_blanks(rows, modern_share).fillna(modern_share)
        modern_flux = uncorrected_flux * modern_share - correction * blank_modern_share
        rows["modern_g_m2_d"] = modern_flux * rate_per_flux
        if context.background == "radiocarbon":
            steps.append(radiocarbon.step(settings))

    least_flux = settings.detection_limit * per_gram
    add_flag(rows, ~is_blank & (flux < least_flux), Flag.BELOW_DETECTION)
    _check_saturation(rows, mass_g, context)
    return PointRates(rows, steps)


def _captured_g(rows: pd.DataFrame) -> pd.Series:
    """The mass of CO2 in each trap: as given, or else from its percentage of the sorbent."""
    from_percent_g = column(rows, "co2_percent") / 100 * column(rows, "sorbent_mass")
    return column(rows, "co2_mass").fillna(from_percent_g)


def _require_results(rows: pd.DataFrame, mass_g: pd.Series, lab_flux: pd.Series, days: pd.Series) -> None:
    """Leave out a trap with no result. Refuse a table with none at all, or with a mass that has no time."""
    no_result = mass_g.isna() & lab_flux.isna()
    if no_result.all():
        raise InputError(
            f"{rows['file'].iloc[0]}: traps need a flux, or co2_mass with days. Name the columns with "
            'columns = { value = "..." } or columns = { co2_mass = "...", days = "..." }.'
        )
    leave_out(rows, no_result, Reason.NO_MASS)
    has_time = days > 0
    lacks_time = is_sample(rows) & lab_flux.isna() & ~has_time
    if lacks_time.any():
        first = rows[lacks_time].iloc[0]
        raise InputError(f"{place_of(first)}: a CO2 mass needs its time. Give days, or start and end.")


def _mean_of_blanks(rows: pd.DataFrame, values: pd.Series) -> pd.Series:
    """For each row, the mean over its event's trip blanks, or else over the blanks that belong to no event."""
    is_blank = (rows["role"] == Role.BLANK) & counts(rows)
    blanks = values.where(is_blank)
    own_mean = blanks.groupby(rows["event"]).transform("mean")
    sampled_events = rows.loc[is_sample(rows), "event"]
    in_no_event = ~rows["event"].isin(sampled_events)
    return own_mean.fillna(blanks[in_no_event].mean())


def _check_saturation(rows: pd.DataFrame, mass_g: pd.Series, context: Context) -> None:
    sorbent_g = column(rows, "sorbent_mass").replace(0, np.nan)
    co2_percent = column(rows, "co2_percent").fillna(100 * mass_g / sorbent_g)
    saturated = co2_percent > SATURATED_PERCENT
    context.flag_and_warn(rows, saturated, Flag.SATURATED, catalogue.TRAP_SATURATED, percent=SATURATED_PERCENT)


def _default_background(readings: pd.DataFrame) -> str:
    has_radiocarbon = column(readings, "fraction_modern").notna().any()
    return "radiocarbon" if has_radiocarbon else "cover"


METHOD = Method(
    title="CO₂ traps",
    columns=columns,
    point_rates=point_rates,
    settings=Settings,
    default_background=_default_background,
    unit_factor=co2_rate_factor,
    prepare=prepare,
    holds_respiration=True,
    is_efflux=True,
)
