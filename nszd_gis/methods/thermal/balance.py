"""The heat released round one stick, in W/m2, from background-corrected temperatures.

A table of temperatures has one row for every day, gaps included, and one column for each depth in metres.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nszd_gis.base.units import SECONDS_PER_DAY
from nszd_gis.methods.thermal.settings import Settings

WATER_J_M3_K, AIR_J_M3_K = 4.186e6, 1.205 * 1005
LATENT_J_M3 = 2.257e6 * 0.023
SPIKE_DEVIATIONS, SPIKE_WINDOW_DAYS, LEAST_SPIKE_W_M2 = 6, 15, 0.5


@dataclass(frozen=True)
class Water:
    """For each day, the depth to water (infinite if unknown) and the hydraulic gradient."""

    depth_m: np.ndarray
    gradient: np.ndarray


def _by_wetness(depth_m: np.ndarray | float, water_m: np.ndarray, dry: float, wet: float | None) -> np.ndarray:
    return np.where(depth_m > water_m, wet or dry, dry)


def _conducted(table: pd.DataFrame, warm: float, cool: float, water: Water, settings: Settings) -> np.ndarray:
    """The heat that flows from one depth to another, through unsaturated and saturated soil in series."""
    top, bottom = sorted((warm, cool))
    wet_m = bottom - np.clip(water.depth_m, top, bottom)
    resistance = (bottom - top - wet_m) / settings.conductivity
    resistance += wet_m / (settings.saturated_conductivity or settings.conductivity)
    return (table[warm] - table[cool]).to_numpy() / resistance


def per_second(values: np.ndarray) -> np.ndarray:
    """The rate of change of a daily series: centred, and one-sided next to a gap."""
    steps = np.diff(values, axis=0, prepend=np.nan, append=np.nan)
    before, after = steps[:-1], steps[1:]
    return np.where(np.isnan(before), after, np.where(np.isnan(after), before, (before + after) / 2)) / SECONDS_PER_DAY


def steady(table: pd.DataFrame, water: Water, settings: Settings, modelled: bool) -> pd.DataFrame:
    """Conduction up and down from the depth that is warmest on average (API 4784, equation 7.3).

    A ``modelled`` background lacks the earth's own heat, so warming all the way down is then no sign of a source.
    """
    depths = table.columns
    inner = depths[1:-1] if modelled and len(depths) > 2 else depths[1:]
    warmest = table.dropna().mean()[inner].idxmax() if len(table.dropna()) else depths[-1]
    up = _conducted(table, warmest, depths[0], water, settings)
    down = _conducted(table, warmest, depths[-1], water, settings) if warmest < depths[-1] else 0.0
    terms = pd.DataFrame({"up": up, "down": down}, index=table.index)
    terms.attrs["warmest_m"] = warmest
    return terms.where(table.notna().all(axis=1), axis=0)


def daily(table: pd.DataFrame, water: Water, settings: Settings) -> pd.DataFrame:
    """Stockwell 2015, equation 35, on the soil between the middles of the top and the bottom pair of sensors.

    Each term is heat that leaves that soil or stays in it, so their sum is the heat of reaction.
    """
    depths, values = table.columns.to_numpy(dtype=float), table.to_numpy()
    top, bottom = depths[:2].mean(), depths[-2:].mean()
    edges = np.linspace(top, bottom, 201)
    slices, thickness = (edges[1:] + edges[:-1]) / 2, (bottom - top) / 200
    profile = values @ np.array([np.interp(slices, depths, unit) for unit in np.eye(len(depths))])
    wet = slices > water.depth_m[:, None]
    capacity = _by_wetness(
        slices, water.depth_m[:, None], settings.heat_capacity or 0, settings.saturated_heat_capacity
    )
    terms = {
        "up": _conducted(table, depths[1], depths[0], water, settings),
        "down": _conducted(table, depths[-2], depths[-1], water, settings),
        "storage": (capacity * per_second(profile)).sum(axis=1) * thickness,
    }
    if settings.water_levels and settings.porosity:
        rise_m_s = -settings.porosity * np.nan_to_num(per_second(water.depth_m))
        at_water = profile[np.arange(len(profile)), np.minimum((~wet).sum(axis=1), len(slices) - 1)]
        terms["water"] = -rise_m_s * WATER_J_M3_K * (profile[:, -1] - at_water)
        terms["vapour"] = rise_m_s * AIR_J_M3_K * (profile[:, 0] - at_water) + LATENT_J_M3 * np.maximum(rise_m_s, 0)
    if settings.hydraulic_conductivity and settings.flow_length:
        # Groundwater arrives at the background temperature, and leaves at the stick's.
        carried = settings.hydraulic_conductivity * water.gradient * WATER_J_M3_K / settings.flow_length
        terms["groundwater"] = carried * (profile * wet).sum(axis=1) * thickness
    return pd.DataFrame(terms, index=table.index)


def spikes(heat_w_m2: pd.Series) -> pd.Series:
    """Days far from the fortnight round them, as when rain carries heat into or out of the soil."""
    departure = (heat_w_m2 - heat_w_m2.rolling(SPIKE_WINDOW_DAYS, center=True, min_periods=5).median()).abs()
    return departure > np.fmax(SPIKE_DEVIATIONS * 1.4826 * departure.median(), LEAST_SPIKE_W_M2)
