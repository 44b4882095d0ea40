"""A screening rate from the depth to the source alone (ITRC 2009, section A.3.3)."""

import pandas as pd

from nszd_gis.methods import soilgas
from nszd_gis.methods.base import Context, Method, PointRates
from nszd_gis.methods.gradient import OxygenSettings
from nszd_gis.read.depths import depths_from_raster
from nszd_gis.read.schema import counts
from nszd_gis.read.tables.columns import Column
from nszd_gis.settings.lnapl import Lnapl

_DEPTH = "source depth,depth to source,depth to lnapl,depth to product,depth to water,dtp,dtw,value"


def columns(lnapl: Lnapl) -> list[Column]:
    return [Column("depth", _DEPTH, unit="m", required=True, main=True, between=(0.01, 500)), *soilgas.SOIL_COLUMNS]


def point_rates(readings: pd.DataFrame, settings: OxygenSettings, context: Context) -> PointRates:
    """rate = ratio x D x (O2 in air) / depth: all oxygen is taken to be spent at the source, and none above it."""
    diffusivity, origin = soilgas.diffusivities(readings, settings, "o2")
    if (unknown := diffusivity.isna() & counts(readings)).any():
        raise soilgas.no_diffusivity(readings[unknown].iloc[0])
    ratio, air_g_m3 = settings.g_per_g_o2(context.lnapl), settings.surface_o2 * settings.g_m3_per_percent("o2")
    rows = readings.assign(
        diffusivity_cm2_s=diffusivity,
        source_depth_m=readings["depth"],
        gross_g_m2_d=ratio * diffusivity * soilgas.M2_D_PER_CM2_S * air_g_m3 / readings["depth"],
    )
    context.warn(
        "screening-only",
        "these rates are a screening estimate from depth, not a measurement. The interval does not allow for that.",
    )
    step = (
        f"Rate = {ratio:.3f} g/g × D × {air_g_m3:.0f} g/m³ of O₂ in air / depth to the source (ITRC 2009, "
        "section A.3.3)."
    )
    return PointRates(rows, [step, origin])


METHOD = Method(
    "Screening by depth to source",
    columns,
    point_rates,
    OxygenSettings,
    parameter="diffusivity",
    read_raster=depths_from_raster,
)
