"""How far a total moves when one location is left out. The interpolator and the variogram are kept."""

from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from nszd_gis.base.units import KG_YR_PER_G_D
from nszd_gis.read.schema import Role
from nszd_gis.spatial import INTERPOLATORS
from nszd_gis.spatial.layout import NotApplicable
from nszd_gis.spatial.surface import Interpolator, Sample
from nszd_gis.totals.event import EventTotal

_NEIGHBOURS = 30


def _by_trial(interpolate: Interpolator, sample: Sample) -> np.ndarray:
    """Total with and without each location, among its neighbours and the outermost locations."""
    layout, count = sample.layout, len(sample.rates_g_m2_d)
    points = shapely.points(layout.xy)
    outermost = np.flatnonzero(shapely.dwithin(shapely.multipoints(points).convex_hull.boundary, points, 1e-3))
    nearest = KDTree(layout.xy).query(layout.xy, min(_NEIGHBOURS, count))[1].reshape(count, -1)

    def total(chosen: np.ndarray) -> float:
        rates = sample.rates_g_m2_d[chosen]
        fewer = replace(sample, layout=layout.moved(layout.xy[chosen], layout.on_site[chosen]), rates_g_m2_d=rates)
        try:
            return float(interpolate(fewer).weights_m2.sum(axis=0) @ rates)
        except NotApplicable:
            return np.nan

    groups = [np.union1d(near, outermost) for near in nearest]
    return np.array([total(group[group != index]) - total(group) for index, group in enumerate(groups)])


def _of_background(total: EventTotal, zeroed: bool) -> np.ndarray:
    changes = np.zeros(len(total.locations))
    site, backgrounds = total.survey.site, total.survey.backgrounds
    lender = np.array([backgrounds[cover].measured_on if cover in backgrounds else "" for cover in site["cover"]])
    means = {background.measured_on: background for background in backgrounds.values()}
    weights_m2, net = total.site["weight_m2"].to_numpy(), site["net_g_m2_d"].to_numpy()
    for index, row in enumerate(total.locations[["role", "cover", "gross_g_m2_d"]].itertuples()):
        if row.role == Role.BACKGROUND and (mean := means.get(row.cover)):
            rates = net + (lender == row.cover) * (row.gross_g_m2_d - mean.mean_g_m2_d) / (
                mean.n_locations - 1 or np.nan
            )
            changes[index] = weights_m2 @ ((np.maximum(rates, 0) if zeroed else rates) - total.rates_g_m2_d)
    return changes


def change_without(total: EventTotal, zeroed: bool) -> np.ndarray:
    """In kg/yr, for each of the event's locations; NaN where there is no total without it."""
    changes, short_cut = _of_background(total, zeroed), total.surface.without_each
    of_site = short_cut() if short_cut else _by_trial(INTERPOLATORS[total.interpolator], total.sample)
    changes[(total.locations["role"] == Role.SITE).to_numpy()] = of_site
    return changes * KG_YR_PER_G_D
