"""Synthetic sites whose total is the sum of two sources, each on its own ground cover."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import shapely

import nszd_gis
from benchmarks.simulate import LNAPL, Case, Family, simulated, spread


def two_sources(rng: np.random.Generator) -> Case:
    """12 to 30 rates on grass, and 4 to 8 by another source on the 20 to 50% of the site that is asphalt."""
    trial, _ = simulated(Family(6, log_sd=0.6), rng)
    trial = replace(trial, divide_m=None)
    border_m = float(np.quantile(trial.xy[:, 0], rng.uniform(0.5, 0.8)))
    halves = {"grass": shapely.box(-100, -100, border_m, 300), "asphalt": shapely.box(border_m, -100, 300, 300)}
    counts = {"grass": int(rng.integers(12, 31)), "asphalt": int(rng.integers(4, 9))}
    data = []
    for cover, half in halves.items():
        rows = trial.measure(spread(trial.xy[shapely.contains_xy(half, trial.xy)], counts[cover], rng), rng)
        rows = rows.assign(id=[f"{cover} {number}" for number in range(len(rows))])
        data.append({"name": cover, "method": "rate", "path": rows, "unit": "g/m2/d", "covers": [cover]})
    site = nszd_gis.Site(
        crs="local m",
        lnapl=LNAPL,
        footprint=gpd.GeoDataFrame(geometry=[trial.outline]),
        cover=gpd.GeoDataFrame({"cover": list(halves)}, geometry=list(halves.values())),
        data=data,
        headline={"sources": list(halves)},
    )
    return Case(site, trial.true_kg_per_yr)


FAMILIES = {"Two sources, added up": two_sources}
