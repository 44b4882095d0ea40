"""Synthetic temperature sticks, in soil with weather, snow, frost and seasonal moisture, read by imperfect sensors."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.linalg.lapack import dgtsv

import nszd_gis
from benchmarks.simulate import LNAPL, Case

DAYS = pd.date_range("2025-01-01", periods=365)
# The nodes are close together near the surface. The last is held at the yearly mean.
NODES_M = np.r_[np.arange(0, 1, 0.05), np.arange(1, 9, 0.25), np.arange(9, 21.0)]
LAYOUTS_M = (
    (0.05, 0.1, 0.2, 0.5, 1.0),
    (0.05, 0.1, 0.3, 0.6, 1.0, 1.5, 2.0),
    (0.15, 0.3, 1.0, 2.0, 3.0, 4.0, 6.0, 8.0),
    (0.5, 1.0, 2.0, 3.0, 4.0, 5.5, 7.0),
)
BACKGROUNDS = ("cover", "series", "conduction", "sine")
CONDUCTIVITY_W_M_K = 1.2
CAPACITY_J_M3_K = 2e6
# Soil water freezes between 0 and -2 C, and gives up 4e7 J/m3 as it does.
FREEZING_J_M3_K = 2e7
G_M2_D_PER_WATT = 86_400 / 43_900
SIDE_M = 100


@dataclass(frozen=True)
class Design:
    """The depths of the sensors, the kind of background, and the mean heat of the source."""

    depths_m: tuple[float, ...]
    background: str
    watts_m2: float


def _surface_c(rng: np.random.Generator) -> np.ndarray:
    """A year of seasons and weather. Snow passes on only part of the cold."""
    weather_k = np.convolve(rng.normal(0, 5, 369), np.ones(5) / 5, "valid")
    air_c = rng.uniform(6, 14) - 12 * np.cos(2 * np.pi * (np.arange(365) - 20) / 365) + weather_k
    return np.where(air_c < 0, air_c * rng.uniform(0.2, 0.8), air_c)


def _soil_c(surface_c: np.ndarray, moisture_swing: float) -> np.ndarray:
    """Clean ground by day and node, in its third year: the heat equation in implicit steps of a day."""
    gaps_m = np.diff(NODES_M)
    cells_m = (gaps_m[1:] + gaps_m[:-1]) / 2
    near_surface = np.exp(-NODES_M[:-1] / 0.5)
    soil_c = np.full(len(NODES_M), surface_c.mean())
    year_c = np.empty((365, len(NODES_M)))
    for day in np.tile(np.arange(365), 3):
        wetness = moisture_swing * np.cos(2 * np.pi * (day - 60) / 365) * near_surface
        frozen = np.where(soil_c[:-1] < 0, 1.3, 1.0)
        conductance = CONDUCTIVITY_W_M_K * (1 + wetness) * frozen / gaps_m
        freezing = (soil_c[1:-1] < 0) & (soil_c[1:-1] > -2)
        storage = (CAPACITY_J_M3_K + np.where(freezing, FREEZING_J_M3_K, 0)) * cells_m / 86_400
        soil_c[0] = surface_c[day]
        known = storage * soil_c[1:-1]
        known[0] += conductance[0] * soil_c[0]
        known[-1] += conductance[-1] * soil_c[-1]
        diagonal = storage + conductance[1:] + conductance[:-1]
        soil_c[1:-1] = dgtsv(-conductance[1:-1], diagonal, -conductance[1:-1], known)[3]
        year_c[day] = soil_c
    return year_c


def _warming_k(depths_m: np.ndarray, watts_m2: float, source_m: float) -> np.ndarray:
    """The steady warming round a plane source, between the surface and the last node."""
    base_m = NODES_M[-1]
    shape_m = np.minimum(depths_m, source_m) * (base_m - np.maximum(depths_m, source_m)) / base_m
    return watts_m2 * shape_m / CONDUCTIVITY_W_M_K


def _long(temperatures_c: np.ndarray, depths_m: np.ndarray, **columns: object) -> pd.DataFrame:
    table = pd.DataFrame(temperatures_c, index=DAYS.rename("date"), columns=pd.Index(depths_m, name="depth"))
    return table.stack().rename("temperature").reset_index().assign(**columns)


def survey(design: Design, rng: np.random.Generator) -> Case:
    """Four sticks for a year. Offsets have a standard deviation of 0.1 to 0.2 C, and one sensor fails in spring."""
    depths_m = np.array(design.depths_m)
    surface_c = _surface_c(rng)
    moisture_swing = rng.uniform(0, 0.2)
    offset_sd_k = rng.uniform(0.1, 0.2)
    to_sensors = np.array([np.interp(depths_m, NODES_M, node) for node in np.eye(len(NODES_M))])
    clean_c = _soil_c(surface_c, moisture_swing) @ to_sensors
    # The background ground is a little warmer or colder, with other seasons and moisture.
    other_surface_c = surface_c + rng.normal(0, 0.3) + rng.normal(0, 0.03) * (surface_c - surface_c.mean())
    background_c = _soil_c(other_surface_c, moisture_swing * rng.uniform(0.7, 1.3)) @ to_sensors

    def as_read(true_c: np.ndarray) -> np.ndarray:
        return true_c + rng.normal(0, offset_sd_k, len(depths_m)) + rng.normal(0, 0.02, true_c.shape)

    source_m = rng.uniform(2, 4)
    sticks = []
    for number, (x, y) in enumerate([(25, 25), (25, 75), (75, 25), (75, 75)]):
        watts_m2 = design.watts_m2 * rng.lognormal(-(0.3**2) / 2, 0.3)
        read_c = as_read(clean_c + _warming_k(depths_m, watts_m2, source_m))
        if number == 0:
            read_c[100:, rng.integers(len(depths_m))] = np.nan
        sticks.append(_long(read_c, depths_m, id=f"TS-{number + 1}", role="site", x=x, y=y))
    in_units = {"unit": "C", "units": {"depth": "m"}}
    data = {"method": "thermal", "background": design.background, **in_units}
    data |= {"conductivity": "1.2 W/m/K", "heat_capacity": "2 MJ/m3/K"}
    if design.background == "cover":
        sticks.append(_long(as_read(background_c), depths_m, id="BG", role="background", x=-60, y=50))
    if design.background == "series":
        data["series"] = {"path": _long(background_c, depths_m), **in_units}
    data["path"] = pd.concat(sticks, ignore_index=True).dropna()
    footprint = gpd.GeoDataFrame(geometry=[shapely.box(0, 0, SIDE_M, SIDE_M)])
    site = nszd_gis.Site(crs="local m", lnapl=LNAPL, footprint=footprint, data=[data])
    return Case(site, design.watts_m2 * G_M2_D_PER_WATT * SIDE_M**2 * 0.365)


def _drawn(rng: np.random.Generator, watts_m2: float) -> Case:
    depths_m = LAYOUTS_M[rng.integers(len(LAYOUTS_M))]
    background = BACKGROUNDS[rng.integers(len(BACKGROUNDS))]
    return survey(Design(depths_m, background, watts_m2), rng)


FAMILIES = {
    "Temperature sticks": lambda rng: _drawn(rng, rng.uniform(0.5, 2.5)),
    "Temperature sticks on clean ground": lambda rng: _drawn(rng, 0.0),
}
