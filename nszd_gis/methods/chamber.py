"""CO2 efflux from a dynamic closed chamber (API 4784, section 6 and appendix A-2)."""

from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from nszd_gis.base import units
from nszd_gis.base.errors import InputError
from nszd_gis.base.words import counted, rounded
from nszd_gis.methods import radiocarbon
from nszd_gis.methods.base import Context, Method, PointRates, column, factors
from nszd_gis.methods.curves import chamber_files
from nszd_gis.read.opening import Special
from nszd_gis.read.schema import Flag, Reason, Role, add_flag, counts, is_sample, leave_out, typed_units
from nszd_gis.read.tables.columns import Column
from nszd_gis.settings.keys import ANY_CASE, measured_in
from nszd_gis.settings.lnapl import CH4_G_MOL, Lnapl, gas_flux_factor
from nszd_gis.settings.site import DataSection

FLUX = "flux,efflux,co2 flux,co2 efflux,flux co2,fco2,total co2 flux,total co2 efflux,soil co2 flux,exp flux,co2,result"
LEAST_R2 = 0.5
NOISE_UMOL = 0.2
REPEAT_SPREAD = 0.10
MUCH_METHANE = 0.05


class Settings(radiocarbon.RadiocarbonSettings):
    fit: Annotated[Literal["instrument", "linear", "exponential"], ANY_CASE] = "instrument"
    dead_band: Annotated[float, measured_in("s"), Field(ge=0)] | None = None
    screening: bool | None = None

    @model_validator(mode="after")
    def _dead_band_needs_a_fit(self) -> Self:
        if self.dead_band is not None and self.fit == "instrument":
            raise InputError('a dead_band changes nothing without a new fit. Add fit = "linear" or "exponential".')
        return self


def co2_rate_factor(lnapl: Lnapl, unit: str) -> float:
    return gas_flux_factor(unit) * lnapl.rate_per_co2_flux


def columns(lnapl: Lnapl) -> list[Column]:
    methane = "ch4 flux,ch4 efflux,flux ch4,fch4,methane flux,methane"
    return [
        Column("value", FLUX, unit=gas_flux_factor, required=True, main=True),
        Column("ch4", methane, unit=lambda unit: gas_flux_factor(unit, "ch4"), skip_without_unit=True),
        Column("r2", "r squared,r2 co2,co2 r2,exp r2,fco2 r2"),
        radiocarbon.FRACTION_MODERN,
    ]


def warn_of_bare_mass(readings: pd.DataFrame, context: Context) -> None:
    """Grams of CO2, of carbon and of LNAPL differ threefold, and all are written g/m2/d."""
    for unit in typed_units(readings):
        if units.converts(unit, "g/m2/d") and not units.substance(unit):
            context.warn(
                "mass-of-co2",
                f'"{unit}" is taken as a mass of CO₂. Confirm it in the unit, like "g CO2/m2/d" or "g C/m2/d". '
                'If these are rates of LNAPL loss, use method = "rate".',
            )


def _detection_limit(rows: pd.DataFrame) -> pd.Series:
    """The mean of the field blanks plus three standard deviations: the event's own blanks, or else all."""
    blanks = rows["value"].where((rows["role"] == Role.BLANK) & counts(rows))
    by_event = blanks.groupby(rows["event"])
    return (by_event.transform("mean") + 3 * by_event.transform("std")).fillna(blanks.mean() + 3 * blanks.std())


def _screen(rows: pd.DataFrame, limit: pd.Series, context: Context) -> None:
    """A flat curve has a low R2 too. Dropping it would remove only low readings, so it stays."""
    read = is_sample(rows)
    flux = rows["value"]
    leave_out(rows, read & (flux < -NOISE_UMOL), Reason.NEGATIVE_FLUX.mark(limit=NOISE_UMOL))
    poor = read & (column(rows, "r2") < LEAST_R2) & (flux >= -NOISE_UMOL)
    flat = poor & (flux <= np.fmax(limit, NOISE_UMOL))
    add_flag(rows, flat, Flag.FLAT_CURVE)
    leave_out(rows, dropped := poor & ~flat, Reason.POOR_FIT.mark(limit=LEAST_R2))
    if dropped.any():
        context.warn(
            "low-r2",
            f"{counted(dropped.sum(), 'reading')} left out for an R² below {LEAST_R2} average "
            f"{rounded(flux[dropped].mean(), 2)} µmol/m²/s, against "
            f"{rounded(flux[read & counts(rows)].mean(), 2)} "
            "for those kept. Set screening = false to see the total with them.",
        )
    add_flag(rows, slight := (flux < 0) & read & counts(rows), Flag.SLIGHTLY_NEGATIVE)
    rows.loc[slight, "value"] = 0.0


def _check_repeats(rows: pd.DataFrame, context: Context) -> None:
    used = rows["value"].where(is_sample(rows))
    visit = [rows["event"], rows["id"], rows["x"], rows["y"], rows["date"].dt.normalize()]
    repeats = used.groupby(visit, dropna=False)
    spread = repeats.transform("max") - repeats.transform("min")
    context.flag(
        rows,
        spread > REPEAT_SPREAD * repeats.transform("mean").abs() + 1e-12,
        Flag.REPEATS_DIFFER.mark(share=REPEAT_SPREAD),
        "repeats-differ",
        f"repeat readings are more than {REPEAT_SPREAD:.0%} apart at IDS. Their mean is used.",
    )


def point_rates(readings: pd.DataFrame, settings: Settings, context: Context) -> PointRates:
    """rate (g/m2/d) = CO2 flux (umol/m2/s) x molar mass / carbon atoms x 0.0864 (API 4784, equation 3.3).

    CH4 efflux adds to it (equation 7.8). Uptake of CH4 by the soil is natural, and counts as none.
    """
    lnapl, rows = context.lnapl, readings.copy()
    warn_of_bare_mass(rows, context)
    steps = [
        f"Rate = CO₂ flux × {lnapl.rate_per_co2_flux:.4f} g/m²/d per µmol/m²/s, as {lnapl.hydrocarbon} "
        "(API 4784, equation 3.3)."
    ]
    if settings.fit != "instrument":
        band = (
            "the instrument's dead band" if settings.dead_band is None else f"a dead band of {settings.dead_band:g} s"
        )
        steps.append(
            f"Fluxes are from a new {settings.fit} fit after {band}: flux = 10 V P (1 − W/1000) / (R S T) × dC/dt "
            "(API 4784, equation 6.1, with a term for water vapour)."
        )
    limit = _detection_limit(rows)
    raw = context.background != "none" or "r2" in rows
    if raw if settings.screening is None else settings.screening:
        _screen(rows, limit, context)
        steps.append(
            f"Fluxes below −{NOISE_UMOL} µmol/m²/s are left out and other negative ones are taken as 0. Fits with "
            f"R² below {LEAST_R2} are left out, unless the curve is flat (API 4784, appendix A-2)."
        )
    if limit.notna().any():
        rows["detection_limit_umol_m2_s"] = limit
        add_flag(rows, (rows["value"] < limit) & (rows["role"] != Role.BLANK), Flag.BELOW_DETECTION)
        steps.append(
            f"The field blanks' mean plus three standard deviations gives a detection limit of up to "
            f"{rounded(limit.max(), 2)} µmol/m²/s. Lower readings are flagged and kept."
        )
        context.record.note("detection-limit", f"{context.source}: {steps[-1]}")
    _check_repeats(rows, context)
    by_co2 = rows["value"] * lnapl.rate_per_co2_flux
    by_ch4 = column(rows, "ch4", 0).clip(lower=0) * CH4_G_MOL * lnapl.g_per_g_ch4 * units.SECONDS_PER_DAY / 1e6
    rows["gross_g_m2_d"] = by_co2 + by_ch4
    rows["factor"] = factors(rows, lambda unit: co2_rate_factor(lnapl, unit))
    if (by_ch4 > 0).any():
        rows["ch4_g_m2_d"] = by_ch4
        steps.append(f"Each gram of CH₄ efflux adds {lnapl.g_per_g_ch4:.3f} g (API 4784, equation 7.8).")
        text = "methane reaches the surface at IDS, so it is not all oxidised. Its efflux is added to the rate."
        much = by_ch4 > np.maximum(MUCH_METHANE * by_co2, 0.01)
        context.flag(rows, much, Flag.METHANE_EFFLUX, "shallow-methane", text)
    if "fraction_modern" in rows:
        rows["modern_g_m2_d"] = by_co2 * radiocarbon.modern_share(rows, settings, context)
        steps += [radiocarbon.step(settings)] * (context.background == "radiocarbon")
    return PointRates(rows, steps)


def _files(entry: DataSection, settings: Settings) -> Special:
    return chamber_files(settings.fit, settings.dead_band, gps=entry.locations is None)


METHOD = Method(
    "CO₂ chambers", columns, point_rates, Settings, lambda readings: "cover", co2_rate_factor, special=_files
)
