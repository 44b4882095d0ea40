"""Synthetic surveys that leave ground unmeasured, where that ground tends to lose less."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import nszd_gis
from benchmarks.simulate import LNAPL, Case, Family, Trial, simulated, spread


def _plume(rng: np.random.Generator) -> tuple[Trial, np.ndarray]:
    """A site whose rate falls towards its edge, by a random amount, and each spot's rank of distance from the edge."""
    trial, _ = simulated(Family(6, log_sd=rng.uniform(0.3, 0.7)), rng)
    depth_m = shapely.distance(trial.outline.boundary, shapely.points(trial.xy))
    at_edge = rng.uniform(0, 0.6)
    profile = at_edge + (1 - at_edge) * (depth_m / depth_m.max()) ** rng.uniform(0.7, 1.6)
    rates = trial.rates_g_m2_d * profile / profile.mean()
    return replace(trial, rates_g_m2_d=rates), depth_m.argsort().argsort() / len(depth_m)


def _with_background(trial: Trial, xy: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    outside = np.array([(x, y) for x in (-20, 220) for y in (0, 90, 180)], dtype=float)
    return pd.concat([trial.measure(xy, rng), trial.measure(outside, rng, ["grass"] * 3 + ["gravel"] * 3)])


def core_only(rng: np.random.Generator) -> Case:
    """12 to 30 collars on the innermost 15 to 60% of the footprint."""
    trial, rank = _plume(rng)
    xy = spread(trial.xy[rank > rng.uniform(0.4, 0.85)], int(rng.integers(12, 31)), rng)
    return Case(trial.site(_with_background(trial, xy, rng)), trial.true_kg_per_yr)


def four_traps(rng: np.random.Generator) -> Case:
    """Four net rates from the innermost 20 to 70% of the footprint."""
    trial, rank = _plume(rng)
    trial = replace(trial, divide_m=None)
    rows = trial.measure(spread(trial.xy[rank > rng.uniform(0.3, 0.8)], 4, rng), rng)
    return Case(trial.site(rows.assign(value=rows["value"] * rng.normal(1, 0.15, len(rows)))), trial.true_kg_per_yr)


def _part_unmeasured(rng: np.random.Generator, as_body: bool) -> Case:
    """The east of the site, 20 to 55% of it, has no collar, and loses from nothing up to as much as the rest."""
    trial, _ = simulated(Family(6, log_sd=0.6), rng)
    trial = replace(trial, divide_m=None)
    border_m = float(np.quantile(trial.xy[:, 0], rng.uniform(0.45, 0.8)))
    west = shapely.box(-100, -100, border_m, 300)
    # A second body lies beyond a gap; a second cover class adjoins the first.
    east = shapely.box(border_m + (8 if as_body else 0), -100, 300, 300)
    in_west, in_east = (shapely.contains_xy(half, trial.xy) for half in (west, east))
    shapes = [trial.outline.intersection(half) for half in (west, east)]
    true_g_d = trial.rates_g_m2_d[in_west].mean() * shapes[0].area
    true_g_d += rng.uniform(0, 1) * trial.rates_g_m2_d[in_east].mean() * shapes[1].area
    rows = trial.measure(spread(trial.xy[in_west], int(rng.integers(12, 36)), rng), rng)
    keys = {"footprint": gpd.GeoDataFrame({"name": ["West", "East"]}, geometry=shapes)}
    if not as_body:
        cover = gpd.GeoDataFrame({"cover": ["grass", "asphalt"]}, geometry=[west, east])
        keys = {"footprint": gpd.GeoDataFrame(geometry=[trial.outline]), "cover": cover}
    data = {"method": "rate", "path": rows.assign(id=range(len(rows))), "unit": "g/m2/d"}
    return Case(nszd_gis.Site(crs="local m", lnapl=LNAPL, data=[data], **keys), float(true_g_d) * 0.365)


FAMILIES = {
    "Collars in the core only": core_only,
    "Four traps": four_traps,
    "A body with no location": lambda rng: _part_unmeasured(rng, as_body=True),
    "A cover class with no location": lambda rng: _part_unmeasured(rng, as_body=False),
}
