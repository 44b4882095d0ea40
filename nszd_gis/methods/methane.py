"""The methane gradient method (Verginelli et al. 2025)."""

import math
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import Field, model_validator

from nszd_gis.base import units
from nszd_gis.base.errors import InputError
from nszd_gis.methods import soilgas
from nszd_gis.methods.base import Context, Method, PointRates, column, flag_row, groups, with_left_out
from nszd_gis.methods.gradient import DEPTH
from nszd_gis.read.schema import Flag, Reason, counts, has_flag, place_of
from nszd_gis.read.tables.columns import Column
from nszd_gis.settings.keys import ANY_CASE, POSITIVE, measured_in
from nszd_gis.settings.lnapl import Lnapl

IN_AIR_PERCENT = {"n2": 78.08, "ar": 0.934}
GAS_VISCOSITY_PA_S = 1.8e-5
VALID_PERCENT = (0.1, 10.0)


class Settings(soilgas.SoilSettings):
    velocity: Annotated[float, measured_in("m/d"), POSITIVE] | None = None
    reaction_length: Annotated[Literal["profile", "kinetics"], ANY_CASE] | None = None
    rate_constant: Annotated[float, measured_in("1/d"), POSITIVE] = 88.0 * 24
    henry: Annotated[float, POSITIVE] = 29.0
    permeability: Annotated[float, measured_in("m2"), Field(gt=0, lt=1e-6)] | None = None
    pressure_gradient: Annotated[float, measured_in("Pa/m"), Field(ge=0)] | None = None
    van_genuchten_m: Annotated[float, Field(gt=0, lt=1)] | None = None

    @model_validator(mode="after")
    def _darcy_is_whole(self) -> Self:
        given = [value is not None for value in (self.permeability, self.pressure_gradient, self.van_genuchten_m)]
        if any(given) and not all(given):
            raise InputError("Darcy's law needs permeability, pressure_gradient and van_genuchten_m. Give all three.")
        return self


def columns(lnapl: Lnapl) -> list[Column]:
    methane = replace(soilgas.gas_column("ch4", required=True, main=True), synonyms="methane,max ch4,value")
    return [methane, replace(DEPTH, required=False), *map(soilgas.gas_column, IN_AIR_PERCENT), *soilgas.SOIL_COLUMNS]


def kinetic_length_m(diffusivity_m2_d: float, velocity_m_d: float, water_content: float, settings: Settings) -> float:
    """Equation 5, with its last term outside the root."""
    decay = settings.rate_constant * water_content / settings.henry
    return 2 * diffusivity_m2_d / (math.sqrt(velocity_m_d**2 + 4 * diffusivity_m2_d * decay) - velocity_m_d)


def _advection(profile: pd.DataFrame, row: dict[str, Any], settings: Settings) -> float:
    """The upward velocity of the soil gas in m/d: by Darcy's law (equations 17 and 18) or an inert gas (13 and 19)."""
    inert = next((gas for gas in IN_AIR_PERCENT if (profile[gas] > 0).any()), None)
    if inert:
        depth = profile[inert].where(profile[inert] > 0).idxmin()
        row["peclet"] = max(0.0, -math.log(profile.at[depth, inert] / IN_AIR_PERCENT[inert]))
    if settings.permeability and settings.van_genuchten_m and settings.pressure_gradient is not None:
        liquid, m = (profile["water"] / profile["porosity"]).mean(), settings.van_genuchten_m
        if math.isnan(liquid):
            raise InputError(f"{place_of(row)}: Darcy's law needs porosity and water_saturation. Give both.")
        relative = math.sqrt(1 - liquid) * (1 - liquid ** (1 / m)) ** (2 * m)
        return (
            settings.permeability * relative * settings.pressure_gradient / GAS_VISCOSITY_PA_S * units.SECONDS_PER_DAY
        )
    if inert and depth > 0:
        own = _diffusivity_m2_d(profile, depth) * soilgas.IN_AIR_CM2_S[inert] / soilgas.IN_AIR_CM2_S["ch4"]
        return row["peclet"] * own / depth
    flag_row(row, Flag.NO_ADVECTION)
    return 0.0


def _diffusivity_m2_d(profile: pd.DataFrame, depth_m: float) -> float:
    layers = profile.index.to_numpy(), profile["diffusivity"].to_numpy()
    return soilgas.layered(*layers, 0, depth_m) * soilgas.M2_D_PER_CM2_S


def _six_steps(probes: pd.DataFrame, row: dict[str, Any], settings: Settings) -> float:
    """The overall velocity De / LR + u, in m/d."""
    detected = probes["ch4"].mask(has_flag(probes, Flag.NON_DETECT) | (probes["ch4"] <= 0))
    probes = probes.assign(detected=detected, depth=probes["depth"].fillna(0))
    profile = probes.groupby("depth")[["ch4", "detected", *IN_AIR_PERCENT, "diffusivity", "porosity", "water"]].mean()
    lower = profile["ch4"][::-1].idxmax()
    diffusivity = _diffusivity_m2_d(profile, lower)
    if math.isnan(diffusivity):
        raise InputError(
            f'{place_of(row)}: give a velocity for screening, like velocity = "0.5 m/d", or a diffusivity, or '
            "porosity and water_saturation."
        )
    velocity = _advection(profile, row, settings)
    above = profile["detected"][(profile.index < lower) & (profile["detected"] < profile.at[lower, "ch4"])]
    water = profile["water"].mean()
    if len(above) and settings.reaction_length != "kinetics":
        row["upper_m"] = above.idxmin()
        length = (lower - row["upper_m"]) / math.log(profile.at[lower, "ch4"] / above.min())
    elif water > 0 and settings.reaction_length != "profile":
        length = kinetic_length_m(diffusivity, velocity, water, settings)
        flag_row(row, Flag.KINETIC_LENGTH)
    elif row["ch4_percent"] == 0:
        return 0.0
    else:
        row["reason"] = Reason.NO_REACTION_LENGTH.mark("it needs less CH4 detected higher up, or the water content")
        return math.nan
    row |= {"lower_m": lower, "diffusivity_cm2_s": diffusivity / soilgas.M2_D_PER_CM2_S}
    row |= {"reaction_length_m": length, "advection_m_d": velocity}
    return diffusivity / length + velocity


def point_rates(readings: pd.DataFrame, settings: Settings, context: Context) -> PointRates:
    """rate = velocity x the highest CH4 concentration x the stoichiometric ratio (equation 27)."""
    readings = readings.assign(**{name: column(readings, name) for name in ("depth", *IN_AIR_PERCENT)})
    soilgas.check_gases(readings, context)
    total, air = soilgas.porosities(readings, settings)
    diffusivity, origin = soilgas.diffusivities(readings, settings, "ch4")
    readings = readings.assign(diffusivity=diffusivity, porosity=total, water=total - air)
    g_m3, ratio, profiles = settings.g_m3_per_percent("ch4"), context.lnapl.g_per_g_ch4, []
    for row, probes in groups(readings, ["event", "id"], context):
        row["ch4_percent"] = probes.groupby("depth", dropna=False)["ch4"].mean().max()
        row["velocity_m_d"] = settings.velocity or _six_steps(probes, row, settings)
        row |= {"reading": row["ch4_percent"], "reading_unit": "% CH4", "factor": row["velocity_m_d"] * g_m3 * ratio}
        profiles.append(row | {"gross_g_m2_d": row["reading"] * row["factor"]})
    rows = with_left_out(pd.DataFrame(profiles), readings)
    low, high = VALID_PERCENT
    text = f"methane is under {low:g}% at IDS, which is too little for this method to be reliable."
    context.flag(rows, column(rows, "ch4_percent") < low, Flag.METHANE_LOW.mark(percent=low), "methane-low", text)
    text = f"methane is over {high:g}% at IDS. Oxygen then limits its oxidation, and the rate may read far too high."
    context.flag(rows, column(rows, "ch4_percent") > high, Flag.METHANE_HIGH.mark(percent=high), "methane-high", text)
    how = (
        [f"The velocity v is set to {settings.velocity:.3g} m/d."]
        if settings.velocity
        else [
            "v = D / L + u (equation 24). The reaction length L is from CH₄ at two depths (equation 14) or from "
            "kinetics (equation 5). The gas velocity u is from Darcy's law or from N₂ or Ar (equations 17 and 19).",
            origin,
        ]
    )
    step = f"Rate = v × the highest CH₄ in % × {g_m3:.3f} g/m³ × {ratio:.3f} g/g (Verginelli et al. 2025, equation 27)."
    probes = readings.loc[counts(readings) & readings["depth"].notna(), ["event", "id", "role", "depth", "ch4"]]
    details = {"gas_profiles": probes.rename(columns={"depth": "depth_m"})} if len(probes) else {}
    return PointRates(rows, [step, *how], details)


METHOD = Method("Methane gradients", columns, point_rates, Settings, parameter="diffusivity")
