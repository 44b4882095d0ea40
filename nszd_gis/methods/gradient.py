"""Soil gas gradients between two control points (API 4784, section 4; ITRC 2009, equation 3-5)."""

import math
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from nszd_gis.base.errors import InputError
from nszd_gis.base.words import match_key
from nszd_gis.methods import radiocarbon, soilgas
from nszd_gis.methods.base import (
    Context,
    Method,
    PointRates,
    background_if_measured,
    column,
    flag_row,
    groups,
    with_left_out,
)
from nszd_gis.read.schema import Flag, Reason, counts, place_of
from nszd_gis.read.tables.columns import Column
from nszd_gis.settings.keys import ANY_CASE, Distance, Length, measured_in
from nszd_gis.settings.lnapl import CO2_G_MOL, Lnapl

SPENT_O2_PERCENT = 2.0
SAME_DEPTH_M = 0.05
GASES = ("o2", "co2", "ch4", "vapour")
DEPTH = Column("depth", "probe depth,sample depth,depth bgs", unit="m", required=True, between=(0, 500))


class OxygenSettings(soilgas.SoilSettings):
    surface_o2: Annotated[float, measured_in("%"), Field(gt=0, le=25)] = 20.95
    o2_ratio: Annotated[float, Field(ge=0.2, le=0.4)] | None = None

    def g_per_g_o2(self, lnapl: Lnapl) -> float:
        return self.o2_ratio or lnapl.g_per_g_o2


class Settings(OxygenSettings, radiocarbon.RadiocarbonSettings):
    gas: Annotated[Literal["o2", "co2", "ch4", "sum"], ANY_CASE] = "o2"
    upper: Distance = 0.0
    lower: Length | None = None
    surface_co2: Annotated[float, measured_in("%"), Field(ge=0, le=5)] = 0.04

    @property
    def basis(self) -> str:
        """The gas whose diffusivity is worked with."""
        return "o2" if self.gas == "sum" else self.gas


def columns(lnapl: Lnapl) -> list[Column]:
    return [
        DEPTH,
        *(soilgas.gas_column(gas) for gas in ("o2", "co2", "ch4", "n2")),
        Column("vapour", "vapor,tph,gro,tvh,hydrocarbon vapour,hydrocarbon vapor", unit="g/m3", skip_without_unit=True),
        Column("control", "control point", "text"),
        radiocarbon.FRACTION_MODERN,
        *soilgas.SOIL_COLUMNS,
    ]


def _control_points(profile: pd.DataFrame, probes: pd.DataFrame, settings: Settings) -> tuple[float, float, str]:
    """The two depths, and why the lower one was taken. NaN where a named depth has no reading."""
    depths = profile.index.to_numpy()
    marks = probes["control"].fillna("").map(match_key) if "control" in probes else pd.Series("", index=probes.index)
    if (unknown := ~marks.isin(["", "upper", "lower"])).any():
        raise InputError(f'{place_of(probes[unknown].iloc[0])}: control must be "upper", "lower" or empty.')

    def named(side: str, key: float | None) -> float | None:
        depth = probes.loc[marks == side, "depth"].iloc[0] if (marks == side).any() else key
        near = np.abs(depths - (depth or 0)) <= SAME_DEPTH_M
        return depth if not depth else depths[near][0] if near.any() else math.nan

    upper, lower = named("upper", settings.upper) or 0.0, named("lower", settings.lower)
    if lower is not None:
        return upper, lower, "named"
    spent = depths[(depths > upper) & (profile["o2"] <= SPENT_O2_PERCENT + 1e-9)]
    return (upper, spent[0], "the shallowest with O2 spent") if len(spent) else (upper, depths[-1], "the deepest")


def _profile_rate(probes: pd.DataFrame, row: dict[str, Any], settings: Settings, lnapl: Lnapl) -> None:
    everything = probes.groupby("depth")[[*GASES, "diffusivity"]].mean()
    profile = everything.dropna(subset=settings.basis)
    if profile.empty:
        row["reason"] = Reason.NO_GAS.mark(gas=settings.basis)
        return
    upper, lower, why = _control_points(profile, probes, settings)
    if not lower > upper:
        row["reason"] = Reason.NO_CONTROL_POINTS.mark()
        return
    diffusivity = soilgas.layered(everything.index.to_numpy(), everything["diffusivity"].to_numpy(), upper, lower)
    if math.isnan(diffusivity):
        raise soilgas.no_diffusivity(row)
    air = pd.Series({"o2": settings.surface_o2, "co2": settings.surface_co2, "ch4": 0.0, "vapour": 0.0})
    above = profile.loc[upper].fillna(air if upper == 0 else {}) if upper in profile.index else air
    ratios = {
        "o2": -settings.g_per_g_o2(lnapl),
        "co2": lnapl.g_per_mol_carbon / CO2_G_MOL,
        "ch4": lnapl.g_per_g_ch4,
        "vapour": 1.0,
    }
    rates = {}
    for gas, ratio in ratios.items():
        g_m3 = (profile.at[lower, gas] - above[gas]) * (1 if gas == "vapour" else settings.g_m3_per_percent(gas))
        own = diffusivity * soilgas.IN_AIR_CM2_S[gas] / soilgas.IN_AIR_CM2_S[settings.basis]
        rates[gas] = ratio * own * soilgas.M2_D_PER_CM2_S * g_m3 / (lower - upper)
    rate = np.nansum([rates["o2"], rates["ch4"], rates["vapour"]]) if settings.gas == "sum" else rates[settings.gas]
    row |= {"upper_m": upper, "lower_m": lower, "lower_is": why, "diffusivity_cm2_s": diffusivity}
    row |= {f"by_{gas}_g_m2_d": value for gas, value in rates.items()} | {"gross_g_m2_d": rate}
    if settings.gas != "sum" and (change := profile.at[lower, settings.gas] - above[settings.gas]):
        row |= {"reading": change, "reading_unit": f"change in % {settings.gas.upper()}", "factor": rate / change}
    row["fraction_modern"] = column(probes, "fraction_modern").mean()
    row["source_depth_m"] = lower if profile.at[lower, "o2"] <= SPENT_O2_PERCENT else math.nan
    flag_row(row, Flag.CONTROL_POINTS.mark(upper_m=upper, lower_m=lower))


def point_rates(readings: pd.DataFrame, settings: Settings, context: Context) -> PointRates:
    """rate = stoichiometric ratio x D x (difference in concentration) / (difference in depth)."""
    if settings.basis not in readings:
        raise InputError(
            f"{readings['file'].iloc[0]}: there is no column {settings.basis}. Name it with columns, or choose "
            'another gas, like gas = "co2".'
        )
    readings = readings.assign(**{gas: column(readings, gas) for gas in GASES})
    soilgas.check_gases(readings, context)
    readings["diffusivity"], origin = soilgas.diffusivities(readings, settings, settings.basis)
    profiles = []
    for row, probes in groups(readings, ["event", "id"], context):
        _profile_rate(probes, row, settings, context.lnapl)
        profiles.append(row)
    rows = with_left_out(
        pd.DataFrame(profiles).dropna(axis=1, how="all").assign(reason=[row["reason"] for row in profiles]), readings
    )
    rows = rows.assign(**{name: rows.get(name, readings[name].iloc[:0]) for name in ("x", "y", "date")})
    ratio = column(rows, "by_co2_g_m2_d") / column(rows, "by_o2_g_m2_d")
    text = "O₂ and CO₂ give rates more than three times apart at IDS. Check for leaks, carbonates and advection."
    context.flag(rows, (ratio > 3) | (ratio < 1 / 3), Flag.GASES_DISAGREE, "gases-disagree", text)
    if context.background == "none" and context.entry.background is None:
        context.warn("no-background", "there is no background profile, so natural respiration counts as NSZD.")
    o2_ratio = settings.g_per_g_o2(context.lnapl)
    what = {
        "o2": f"the O₂ flux × {o2_ratio:.3f} g/g",
        "co2": f"the CO₂ flux × {context.lnapl.g_per_mol_carbon / CO2_G_MOL:.3f} g/g",
        "ch4": f"the CH₄ flux × {context.lnapl.g_per_g_ch4:.3f} g/g",
        "sum": f"the vapour flux + {context.lnapl.g_per_g_ch4:.3f} × the CH₄ flux + {o2_ratio:.3f} × the O₂ flux "
        "(ITRC 2009, equation 3-5)",
    }
    steps = [
        f"Flux = D × ΔC / Δz between two control points (API 4784, equations 4.5 and 4.6), with gas at "
        f"{settings.soil_temperature:.3g} °C and {settings.pressure:.4g} kPa. Unless they are named, these are the "
        f"surface and the shallowest probe with {SPENT_O2_PERCENT:g}% O₂ or less, or else the deepest.",
        f"{origin} Layers combine as a harmonic mean (equation 4.4).",
        f"Rate = {what[settings.gas]}.",
    ]
    if "fraction_modern" in rows:
        rows["modern_g_m2_d"] = rows["gross_g_m2_d"] * radiocarbon.modern_share(rows, settings, context)
        steps += [radiocarbon.step(settings)] * (context.background == "radiocarbon")
    used = readings[counts(readings)]
    probes = used[["event", "id", "role", "depth", "o2", "co2", "ch4"]].rename(columns={"depth": "depth_m"})
    return PointRates(rows, steps, {"gas_profiles": probes})


METHOD = Method("Soil gas gradients", columns, point_rates, Settings, background_if_measured, parameter="diffusivity")
