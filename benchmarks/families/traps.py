"""Synthetic surveys with CO2 traps, simulated from the ground to the laboratory's table."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

import nszd_gis
from benchmarks.simulate import LNAPL, Case, Family, simulated, spread

DAYS = 14
# The CO2 that a 4-inch trap catches in that time from 1 g/m2/d of decane: 10 moles of CO2 to 142.28 g.
CO2_G_PER_RATE = 10 * 44.01 / 142.28 * 8.11e-3 * DAYS
BACKGROUND_XY = np.array([(-20, 20), (220, 90), (90, 220)], dtype=float)


def traps_with_radiocarbon(rng: np.random.Generator) -> Case:
    """8 to 16 traps, of which one is lost, three background traps and a blank dated in the laboratory.

    Natural CO2 has an Fm of 1.00 to 1.06, where the default is 1.05. A third of the sites have a fossil background.
    """
    trial, _ = simulated(Family(6, log_sd=0.6), rng)
    trial = replace(trial, divide_m=None)
    site = trial.measure(spread(trial.xy, int(rng.integers(8, 17)), rng), rng)
    rows = pd.concat([site, trial.measure(BACKGROUND_XY, rng, ["grass"] * 3)], ignore_index=True)
    count = len(rows)

    regional_g_m2_d = rng.uniform(0.3, 1.5) if rng.random() < 1 / 3 else 0.0
    fossil_g_m2_d = rows.pop("value") + regional_g_m2_d * rng.lognormal(-0.045, 0.3, count)
    modern_g_m2_d = rng.uniform(1, 5) * rng.lognormal(-0.08, 0.4, count)
    caught_g_per_rate = CO2_G_PER_RATE * rng.normal(1, 0.15, count)
    sorbent_g = rng.uniform(38, 48, count)
    blank_percent, blank_fm = rng.uniform(0.6, 1.8), rng.uniform(0.65, 0.95)
    blank_g = blank_percent * rng.normal(1, 0.08, count) / 100 * sorbent_g
    total_g = (fossil_g_m2_d + modern_g_m2_d) * caught_g_per_rate + blank_g
    fm = (modern_g_m2_d * caught_g_per_rate * rng.uniform(1.0, 1.06) + blank_g * blank_fm) / total_g

    rows = rows.assign(co2_percent=100 * total_g / sorbent_g, fm=fm, start="2025-06-02", end="2025-06-16")
    rows["sorbent_mass (g)"] = sorbent_g
    blank = {"role": "blank", "date": "2025-06-30", "co2_percent": blank_percent * rng.normal(1, 0.08), "fm": blank_fm}
    rows = pd.concat([rows, pd.DataFrame([blank])], ignore_index=True)
    rows["co2_percent"] *= rng.normal(1, 0.03, count + 1)
    rows["fm"] = (rows["fm"] + rng.normal(0, 0.005, count + 1)).clip(lower=0)
    rows.loc[rng.integers(len(site)), ["co2_percent", "fm"]] = np.nan

    data = {"method": "trap", "path": rows.assign(id=[f"T{number}" for number in rows.index])}
    footprint = gpd.GeoDataFrame(geometry=[trial.outline])
    return Case(nszd_gis.Site(crs="local m", lnapl=LNAPL, footprint=footprint, data=[data]), trial.true_kg_per_yr)


FAMILIES = {"Traps with radiocarbon": traps_with_radiocarbon}
