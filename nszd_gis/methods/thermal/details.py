"""The tables that let a reader judge the thermal rates: temperature profiles, detection limits and sensitivity.

``used_days`` are, for each stick, the days whose rates count.
"""

import numpy as np
import pandas as pd

from nszd_gis.methods.thermal.settings import Settings
from nszd_gis.methods.thermal.sticks import Stick

VARIED = (
    "heat_of_reaction",
    "conductivity",
    "saturated_conductivity",
    "heat_capacity",
    "saturated_heat_capacity",
    "porosity",
    "hydraulic_conductivity",
    "flow_length",
)
FACTORS = {"change_at_minus_20_percent": 0.8, "change_at_plus_20_percent": 1.2}


def temperature_profiles(sticks: list[Stick], used_days: list[pd.Index]) -> pd.DataFrame:
    """The mean temperature above the background at each stick and depth, in °C. Each year of a stick weighs alike."""
    rows = []
    for stick, days in zip(sticks, used_days, strict=True):
        for depth_m, excess_c in stick.excess_k.loc[days].mean().items():
            rows.append((stick.row["id"], depth_m, excess_c))
    profiles = pd.DataFrame(rows, columns=["id", "depth_m", "excess_c"])
    return profiles.groupby(["id", "depth_m"], as_index=False, sort=False).mean()


def detection_limits(sticks: list[Stick], limits_g_m2_d: list[float]) -> pd.DataFrame:
    """Each stick's detection limit, with the depths in m of its pairs. A lower pair that is not counted is empty."""
    rows = []
    for stick, limit_g_m2_d in zip(sticks, limits_g_m2_d, strict=True):
        lower_m = stick.pairs.lower_m if stick.pairs.counts_down else (np.nan, np.nan)
        rows.append((stick.row["id"], stick.excess_k.index[0], *stick.pairs.upper_m, *lower_m, limit_g_m2_d))
    depths = ["upper_from_m", "upper_to_m", "lower_from_m", "lower_to_m"]
    return pd.DataFrame(rows, columns=["id", "first_day", *depths, "detection_limit_g_m2_d"])


def sensitivity(sticks: list[Stick], used_days: list[pd.Index], settings: Settings) -> pd.DataFrame:
    """The relative change in the sticks' mean rate as each parameter alone moves by 20%, the background held fixed."""
    stated_w_m2 = _mean_heat_w_m2(sticks, used_days, settings)

    def rate_ratio(name: str, factor: float) -> float:
        if name == "heat_of_reaction":
            # It takes no part in the heat balance: the rate is the heat divided by it.
            return 1 / factor
        return _mean_heat_w_m2(sticks, used_days, settings, name, factor) / stated_w_m2

    rows = []
    for name in VARIED:
        # A rate of zero has no relative change.
        if getattr(settings, name) and stated_w_m2 != 0:
            changes = [rate_ratio(name, factor) - 1 for factor in FACTORS.values()]
            rows.append((name, *changes))
    return pd.DataFrame(rows, columns=["parameter", *FACTORS])


def _mean_heat_w_m2(
    sticks: list[Stick], used_days: list[pd.Index], settings: Settings, name: str = "conductivity", factor: float = 1.0
) -> float:
    means_w_m2 = []
    for stick, days in zip(sticks, used_days, strict=True):
        if len(days):
            varied = settings.for_stick(stick.row["id"]).scaled(name, factor)
            heat_w_m2 = stick.heat_terms(varied).sum(axis=1)
            means_w_m2.append(heat_w_m2[days].mean())
    return float(np.mean(means_w_m2)) if means_w_m2 else 0.0
