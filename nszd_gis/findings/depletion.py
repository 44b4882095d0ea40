"""How long the LNAPL in place would last at the present rate of loss."""

import math
from dataclasses import dataclass

import numpy as np

from nszd_gis.base.footprint import Footprint
from nszd_gis.base.units import KG_YR_PER_G_D
from nszd_gis.settings.site import VariogramSection
from nszd_gis.spatial import thiessen
from nszd_gis.spatial.kriging.variogram import fit_variogram
from nszd_gis.spatial.layout import Layout
from nszd_gis.spatial.surface import Sample
from nszd_gis.totals import interval
from nszd_gis.totals.estimate import Estimate

# A value, its lower bound and its upper bound.
Bounded = tuple[float, float, float]


@dataclass(frozen=True)
class Depletion:
    """At zero order the rate R holds, and a mass M lasts M / R. At first order the rate falls with the mass,
    and a fraction f remains after (M / R) ln(1 / f). Years are infinite where the rate may be zero.
    """

    in_place_kg: Bounded
    rate: Estimate
    remaining: float

    @property
    def zero_order_years(self) -> Bounded:
        (mass, least, most), (rate, slowest, fastest) = self.in_place_kg, self.rate.kg
        middle, low, high = (
            kg / r if r > 0 else math.inf for kg, r in ((mass, rate), (least, fastest), (most, slowest))
        )
        return middle, low, high

    @property
    def first_order_years(self) -> Bounded:
        middle, low, high = (years * math.log(1 / self.remaining) for years in self.zero_order_years)
        return middle, low, high


def mass_from_points(xy: np.ndarray, kg_m2: np.ndarray, footprint: Footprint, confidence: float) -> Bounded:
    """By Thiessen polygons over the whole footprint, since LNAPL also lies under uncredited ground."""
    xy, index = np.unique(np.round(xy, 1), axis=0, return_inverse=True)
    values = np.bincount(index, kg_m2) / np.bincount(index)
    layout = Layout(xy, Footprint(footprint.bodies, {}), np.ones(len(xy), dtype=bool))
    fit = fit_variogram(layout, values, VariogramSection())
    whole = thiessen.interpolate(Sample(layout, values, fit.best)), np.ones(len(footprint.bodies), dtype=bool)
    [estimate] = interval.estimates(
        layout, fit, [whole], values, [None] * len(xy), interval.ParameterErrors(), confidence
    )
    mass, low, high = (value / KG_YR_PER_G_D for value in estimate.kg)
    return mass, max(low, 0), high
