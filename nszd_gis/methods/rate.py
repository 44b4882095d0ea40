"""Finished rates from any method, in mass or volume of LNAPL per area and time."""

import pandas as pd

from nszd_gis.methods.base import Context, Method, PointRates, factors
from nszd_gis.read.tables.columns import Column
from nszd_gis.settings.keys import Section
from nszd_gis.settings.lnapl import Lnapl

_SYNONYMS = "nszd rate,nszd,rate,net rate,loss rate,lnapl loss rate,depletion rate,result,flux"


def columns(lnapl: Lnapl) -> list[Column]:
    return [Column("value", _SYNONYMS, unit=lnapl.rate_factor, required=True, main=True)]


def point_rates(readings: pd.DataFrame, settings: Section, context: Context) -> PointRates:
    """rate = value x unit factor, with the density where the unit is a volume."""
    rows = readings.assign(gross_g_m2_d=readings["value"], factor=factors(readings, context.lnapl.rate_factor))
    return PointRates(rows, ["Rates were supplied as calculated elsewhere, and converted to g/m²/d."])


METHOD = Method("Supplied rates", columns, point_rates)
