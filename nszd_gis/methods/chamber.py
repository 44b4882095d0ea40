"""CO2 efflux from a dynamic closed chamber (API 4784, section 6)."""

import pandas as pd

from nszd_gis.lnapl import Lnapl, gas_flux_factor
from nszd_gis.methods.base import Context, Method, PointRates, factors
from nszd_gis.read.columns import Column
from nszd_gis.site import Section

FLUX = "flux,efflux,co2 flux,co2 efflux,flux co2,fco2,total co2 flux,total co2 efflux,soil co2 flux,co2,result"


def co2_rate_factor(lnapl: Lnapl, unit: str) -> float:
    return gas_flux_factor(unit) * lnapl.rate_per_co2_flux


def columns(lnapl: Lnapl) -> list[Column]:
    return [Column("value", FLUX, unit=gas_flux_factor, required=True, main=True)]


def point_rates(readings: pd.DataFrame, settings: Section, context: Context) -> PointRates:
    """rate (g/m2/d) = CO2 flux (umol/m2/s) x molar mass / carbon atoms x 0.0864 (API 4784, equation 3.3)."""
    lnapl = context.lnapl
    rows = readings.assign(
        gross_g_m2_d=readings["value"] * lnapl.rate_per_co2_flux,
        factor=factors(readings, lambda unit: co2_rate_factor(lnapl, unit)),
    )
    return PointRates(rows, [f"1 µmol CO₂/m²/s is {lnapl.rate_per_co2_flux:.4f} g/m²/d of {lnapl.hydrocarbon}."])


METHOD = Method("CO₂ chambers", columns, point_rates, Section, lambda readings: "cover", co2_rate_factor)
