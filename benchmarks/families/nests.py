"""Synthetic soil gas nests: steady oxygen profiles over a known source, with the faults of real probes."""

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import nszd_gis
from benchmarks.simulate import LNAPL, Case, Family, simulated, spread

AIR_O2_PERCENT = 20.95
# The g/m2/d of decane that 1% of O2 a metre gives at 1 cm2/s: 0.2869 g/g x 8.64 m2/d x 13.53 g/m3.
RATE_PER_GRADIENT = 33.54
DEPTHS_M = np.array([0.5, 1.0, 1.5, 2.0, 3.0, 4.0])
SOURCE_M = 4.0


def _oxygen(rate_g_m2_d: float, roots_g_m2_d: float, root_depth_m: float, diffusivity_cm2_s: float) -> np.ndarray:
    """O2 in % at each probe. Respiration dies away exponentially, and the oil's demand is met where O2 ends."""
    by_roots = roots_g_m2_d * root_depth_m * (1 - np.exp(-DEPTHS_M / root_depth_m))
    by_oil = rate_g_m2_d * np.minimum(DEPTHS_M, SOURCE_M)
    return np.maximum(AIR_O2_PERCENT - (by_roots + by_oil) / (RATE_PER_GRADIENT * diffusivity_cm2_s), 0)


def soil_gas_nests(rng: np.random.Generator) -> Case:
    """6 to 12 nests and 3 of background. One probe in 25 leaks, one in 20 is missing, and each test of D is 25% off."""
    trial, _ = simulated(Family(6, mean_g_m2_d=rng.uniform(1, 4)), rng)
    site_xy = spread(trial.xy, int(rng.integers(6, 13)), rng)
    oil_g_m2_d = [*trial.rates_g_m2_d[KDTree(trial.xy).query(site_xy)[1]], 0, 0, 0]
    usual_cm2_s, usual_roots_g_m2_d, root_depth_m = rng.uniform([0.008, 0.5, 0.3], [0.03, 3, 0.8])
    nests = []
    for number, (x, y) in enumerate([*site_xy, (-30, 0), (230, 90), (-30, 190)]):
        diffusivity_cm2_s = usual_cm2_s * rng.lognormal(0, 0.3)
        o2 = _oxygen(oil_g_m2_d[number], usual_roots_g_m2_d * rng.lognormal(0, 0.3), root_depth_m, diffusivity_cm2_s)
        air_share = np.where(rng.random(len(o2)) < 0.04, rng.uniform(0.2, 0.9, len(o2)), 0)
        read = o2 + air_share * (AIR_O2_PERCENT - o2) + rng.normal(0, 0.2, len(o2))
        nest = pd.DataFrame({"id": f"N{number}", "x": x, "y": y, "depth (m)": DEPTHS_M, "o2": read.clip(0)})
        nest["role"] = "site" if number < len(site_xy) else "background"
        nest["diffusivity (cm2/s)"] = diffusivity_cm2_s * rng.lognormal(0, 0.25)
        nests.append(nest[rng.random(len(nest)) > 0.05])
    data = {"method": "gradient", "path": pd.concat(nests, ignore_index=True)}
    footprint = gpd.GeoDataFrame(geometry=[trial.outline])
    return Case(nszd_gis.Site(crs="local m", lnapl=LNAPL, footprint=footprint, data=[data]), trial.true_kg_per_yr)


FAMILIES = {"Soil gas nests": soil_gas_nests}
