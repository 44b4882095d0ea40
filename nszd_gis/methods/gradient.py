"""Soil gas gradients between two control points (API 4784, section 4; ITRC 2009, equation 3-5)."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from nszd_gis.base.catalogue import soil_gas as catalogue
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
from nszd_gis.methods.diffusivity import (
    M2_D_PER_CM2_S,
    SOIL_COLUMNS,
    diffusivities,
    for_other_gas,
    layered,
    no_diffusivity,
)
from nszd_gis.read.schema import Flag, Reason, counts, place_of
from nszd_gis.read.tables.columns import Column
from nszd_gis.settings.keys import ANY_CASE, Distance, Length, measured_in
from nszd_gis.settings.lnapl import CO2_G_MOL, Lnapl

GASES = ("o2", "co2", "ch4", "vapour")
SURFACE_M = 0.0
# At this much oxygen or less, a probe is taken to be at the base of the zone of oxidation.
SPENT_O2_PERCENT = 2.0
# Lets 2% count as spent after a change of unit or an average has rounded it.
ROUNDING_PERCENT = 1e-9
# A control point that is named by its depth is the probe within this distance of it.
SAME_DEPTH_M = 0.05
# Rates from O2 and CO2 that differ by more than this factor are flagged.
MOST_DISAGREEMENT = 3


class Settings(soilgas.OxygenSettings, radiocarbon.RadiocarbonSettings):
    """The keys of the gradient method: the gas that gives the rate, the control points' depths, and the air's CO2."""

    gas: Annotated[Literal["o2", "co2", "ch4", "sum"], ANY_CASE] = "o2"
    upper: Distance = SURFACE_M
    lower: Length | None = None
    surface_co2: Annotated[float, measured_in("%"), Field(ge=0, le=5)] = 0.04

    @property
    def basis(self) -> str:
        """The gas whose diffusivity is worked with, and which a probe must have to be a control point."""
        return "o2" if self.gas == "sum" else self.gas


@dataclass(frozen=True)
class ControlPoints:
    """The depths between which a gradient is taken, and how the lower was chosen.

    A depth is NaN if it was named but has no reading.
    """

    upper_m: float
    lower_m: float
    lower_is: str


def columns(lnapl: Lnapl) -> list[Column]:
    """One row for each probe: its depth, its gases, and what is known of the soil round it."""
    return [
        soilgas.DEPTH,
        *(soilgas.gas_column(gas) for gas in ("o2", "co2", "ch4", "n2")),
        Column("vapour", "vapor,tph,gro,tvh,hydrocarbon vapour,hydrocarbon vapor", unit="g/m3", skip_without_unit=True),
        Column("control", "control point", "text"),
        radiocarbon.FRACTION_MODERN,
        *SOIL_COLUMNS,
    ]


def rate_g_m2_d(g_per_g_gas: float, diffusivity_cm2_s: float, increase_g_m3: float, distance_m: float) -> float:
    """The rate of loss shown by a gas whose concentration increases downward over a distance.

    rate = stoichiometric ratio x D x (C2 - C1) / (z2 - z1), by Fick's first law (API 4784, equations 4.5 and 4.6).
    Oxygen is used up, so both its ratio and its increase are negative. At NSZD-3 of that report's annex B:

    >>> round(rate_g_m2_d(-0.25, 0.006, 7 - 295, 2.13), 2)
    1.75
    """
    return g_per_g_gas * diffusivity_cm2_s * M2_D_PER_CM2_S * increase_g_m3 / distance_m


def _g_per_g_of_each_gas(settings: Settings, lnapl: Lnapl) -> dict[str, float]:
    """The grams of hydrocarbon lost for each gram of a gas that leaves the source."""
    return {
        "o2": -settings.g_per_g_o2(lnapl),
        "co2": lnapl.g_per_mol_carbon / CO2_G_MOL,
        "ch4": lnapl.g_per_g_ch4,
        "vapour": 1.0,
    }


def _marked_depths(probes: pd.DataFrame) -> dict[str, float]:
    """The depth of the first probe that the `control` column marks as "upper", and as "lower", where it does."""
    if "control" not in probes:
        return {}
    marks = probes["control"].fillna("").map(match_key)
    unknown = ~marks.isin(["", "upper", "lower"])
    if unknown.any():
        raise InputError(f'{place_of(probes[unknown].iloc[0])}: control must be "upper", "lower" or empty.')
    depths_m = {}
    for side in ("upper", "lower"):
        marked = probes[marks == side]
        if not marked.empty:
            depths_m[side] = marked["depth"].iloc[0]
    return depths_m


def _probe_at(named_m: float, depths_m: np.ndarray) -> float:
    """The depth of the probe that a named depth means, or NaN if there is none. The surface needs no probe."""
    if named_m == SURFACE_M:
        return SURFACE_M
    near_m = depths_m[np.abs(depths_m - named_m) <= SAME_DEPTH_M]
    return near_m[0] if len(near_m) else math.nan


def _control_points(profile: pd.DataFrame, probes: pd.DataFrame, settings: Settings) -> ControlPoints:
    """The table's marks outrank the keys. With neither, the lower point is where the oxygen is first spent."""
    depths_m = profile.index.to_numpy()
    marked_m = _marked_depths(probes)
    upper_m = _probe_at(marked_m.get("upper", settings.upper), depths_m)
    named_lower_m = marked_m.get("lower", settings.lower)
    if named_lower_m is not None:
        return ControlPoints(upper_m, _probe_at(named_lower_m, depths_m), "named")

    is_spent = profile["o2"] <= SPENT_O2_PERCENT + ROUNDING_PERCENT
    spent_m = depths_m[(depths_m > upper_m) & is_spent]
    if len(spent_m):
        return ControlPoints(upper_m, spent_m[0], "the shallowest with O2 spent")
    return ControlPoints(upper_m, depths_m[-1], "the deepest")


def _increases(profile: pd.DataFrame, points: ControlPoints, settings: Settings) -> pd.Series:
    """Each gas at the lower control point less that at the upper: in %, but vapour in g/m3."""
    air = pd.Series({"o2": settings.surface_o2, "co2": settings.surface_co2, "ch4": 0.0, "vapour": 0.0})
    if points.upper_m not in profile.index:
        at_upper = air
    elif points.upper_m == SURFACE_M:
        at_upper = profile.loc[points.upper_m].fillna(air)
    else:
        at_upper = profile.loc[points.upper_m]
    return profile.loc[points.lower_m] - at_upper


def _rate_by_each_gas(
    increases: pd.Series, distance_m: float, diffusivity_cm2_s: float, settings: Settings, lnapl: Lnapl
) -> dict[str, float]:
    """The rate in g/m2/d that each gas gives on its own. It is NaN for a gas that was not measured."""
    rates = {}
    for gas, g_per_g_gas in _g_per_g_of_each_gas(settings, lnapl).items():
        g_m3_per_unit = 1 if gas == "vapour" else settings.g_m3_per_percent(gas)
        increase_g_m3 = increases[gas] * g_m3_per_unit
        own_cm2_s = for_other_gas(diffusivity_cm2_s, known_for=settings.basis, wanted_for=gas)
        rates[gas] = rate_g_m2_d(g_per_g_gas, own_cm2_s, increase_g_m3, distance_m)
    return rates


def _add_rate(row: dict[str, Any], probes: pd.DataFrame, settings: Settings, lnapl: Lnapl) -> None:
    """Give a profile's row its rate and the working, or else the reason that it has none."""
    by_depth = probes.groupby("depth")[[*GASES, "diffusivity"]].mean()
    profile = by_depth[list(GASES)].dropna(subset=settings.basis)
    if profile.empty:
        row["reason"] = Reason.NO_GAS.mark(gas=settings.basis)
        return
    points = _control_points(profile, probes, settings)
    distance_m = points.lower_m - points.upper_m
    if math.isnan(distance_m) or distance_m <= 0:
        row["reason"] = Reason.NO_CONTROL_POINTS.mark()
        return
    diffusivity_cm2_s = layered(by_depth["diffusivity"], points.upper_m, points.lower_m)
    if math.isnan(diffusivity_cm2_s):
        raise no_diffusivity(row)
    increases = _increases(profile, points, settings)
    rates = _rate_by_each_gas(increases, distance_m, diffusivity_cm2_s, settings, lnapl)

    row["upper_m"] = points.upper_m
    row["lower_m"] = points.lower_m
    row["lower_is"] = points.lower_is
    row["diffusivity_cm2_s"] = diffusivity_cm2_s
    for gas, rate in rates.items():
        row[f"by_{gas}_g_m2_d"] = rate
    if settings.gas == "sum":
        row["gross_g_m2_d"] = np.nansum([rates["o2"], rates["ch4"], rates["vapour"]])
    else:
        row["gross_g_m2_d"] = rates[settings.gas]
        increase_percent = increases[settings.gas]
        if increase_percent != 0:
            row["reading"] = increase_percent
            row["reading_unit"] = f"change in % {settings.gas.upper()}"
            row["factor"] = row["gross_g_m2_d"] / increase_percent
    row["fraction_modern"] = column(probes, "fraction_modern").mean()
    reaches_the_source = profile.at[points.lower_m, "o2"] <= SPENT_O2_PERCENT
    row["source_depth_m"] = points.lower_m if reaches_the_source else math.nan
    flag_row(row, Flag.CONTROL_POINTS.mark(upper_m=points.upper_m, lower_m=points.lower_m))


def _as_table(profiles: list[dict[str, Any]], readings: pd.DataFrame) -> pd.DataFrame:
    """The profiles' rows, then the readings left out. A column of working that no profile fills is dropped."""
    rows = pd.DataFrame(profiles).dropna(axis=1, how="all")
    rows["reason"] = [row["reason"] for row in profiles]
    rows = with_left_out(rows, readings)
    # Every table of readings has these, even when they are empty.
    for name in ("x", "y", "date"):
        if name not in rows:
            rows[name] = readings[name].iloc[:0]
    return rows


def _flag_disagreement(rows: pd.DataFrame, context: Context) -> None:
    co2_over_o2 = column(rows, "by_co2_g_m2_d") / column(rows, "by_o2_g_m2_d")
    disagree = (co2_over_o2 > MOST_DISAGREEMENT) | (co2_over_o2 < 1 / MOST_DISAGREEMENT)
    context.flag_and_warn(rows, disagree, Flag.GASES_DISAGREE, catalogue.GASES_DISAGREE)


def _steps(settings: Settings, lnapl: Lnapl, origin_of_diffusivity: str) -> list[str]:
    """The sentences of the report's methods section."""
    ratios = _g_per_g_of_each_gas(settings, lnapl)
    o2_ratio = settings.g_per_g_o2(lnapl)
    rate_is = {
        "o2": f"the O₂ flux × {o2_ratio:.3f} g/g",
        "co2": f"the CO₂ flux × {ratios['co2']:.3f} g/g",
        "ch4": f"the CH₄ flux × {ratios['ch4']:.3f} g/g",
        "sum": f"the vapour flux + {ratios['ch4']:.3f} × the CH₄ flux + {o2_ratio:.3f} × the O₂ flux "
        "(ITRC 2009, equation 3-5)",
    }
    return [
        "Flux = D × ΔC / Δz between two control points (API 4784, equations 4.5 and 4.6), with gas at "
        f"{settings.soil_temperature:.3g} °C and {settings.pressure:.4g} kPa. Unless they are named, these are the "
        f"surface and the shallowest probe with {SPENT_O2_PERCENT:g}% O₂ or less, or else the deepest.",
        f"{origin_of_diffusivity} Layers combine as a harmonic mean (equation 4.4).",
        f"Rate = {rate_is[settings.gas]}.",
    ]


def point_rates(readings: pd.DataFrame, settings: Settings, context: Context) -> PointRates:
    """One gross rate in g/m2/d for each profile, which is the probes of one id in one event. See `rate_g_m2_d`."""
    if settings.basis not in readings:
        raise InputError(
            f"{readings['file'].iloc[0]}: there is no column {settings.basis}. Name it with columns, or choose "
            'another gas, like gas = "co2".'
        )
    readings = readings.assign(**{gas: column(readings, gas) for gas in GASES})
    soilgas.check_gases(readings, context)
    readings["diffusivity"], origin = diffusivities(readings, settings, settings.basis)

    profiles = []
    for row, probes in groups(readings, ["event", "id"], context):
        _add_rate(row, probes, settings, context.lnapl)
        profiles.append(row)
    rows = _as_table(profiles, readings)

    _flag_disagreement(rows, context)
    if context.background == "none" and context.entry.background is None:
        context.add(catalogue.NO_BACKGROUND_PROFILE)

    steps = _steps(settings, context.lnapl, origin)
    if "fraction_modern" in rows:
        rows["modern_g_m2_d"] = rows["gross_g_m2_d"] * radiocarbon.modern_share(rows, settings, context)
        if context.background == "radiocarbon":
            steps.append(radiocarbon.step(settings))

    used = readings.loc[counts(readings), ["event", "id", "role", "depth", "o2", "co2", "ch4"]]
    return PointRates(rows, steps, {"gas_profiles": used.rename(columns={"depth": "depth_m"})})


METHOD = Method(
    "Soil gas gradients",
    columns,
    point_rates,
    Settings,
    background_if_measured,
    parameter="diffusivity",
    holds_respiration=True,
)
