"""The effective diffusivity of a gas in soil: measured, from a tracer test, or from porosity (API 4784, 4.3.1)."""

import math
from typing import Any

import numpy as np
import pandas as pd

from nszd_gis.base import units
from nszd_gis.base.errors import InputError
from nszd_gis.methods.base import column
from nszd_gis.methods.soilgas import SoilSettings
from nszd_gis.read.schema import counts, place_of
from nszd_gis.read.tables.columns import Column

# Diffusivities in open air.
IN_AIR_CM2_S = {
    # API 4784, under equation 4.3
    "o2": 0.205,
    "co2": 0.155,
    "ch4": 0.220,
    "he": 0.703,
    "sf6": 0.089,
    # Round values
    "n2": 0.20,
    "ar": 0.19,
    "vapour": 0.07,
}
CM2_PER_M2 = 1e4
M2_D_PER_CM2_S = units.SECONDS_PER_DAY / CM2_PER_M2

# A tracer test that recovers nearly nothing, or nearly everything, does not fix a diffusivity.
LEAST_RECOVERY = 1e-4
MOST_RECOVERY = 0.999
# The radii, in diffusion lengths, between which the sphere of any such recovery lies.
_RADIUS_BRACKET = (0.05, 1e4)


def _fraction(name: str, synonyms: str) -> Column:
    return Column(name, synonyms, unit="fraction", default_unit="fraction", between=(0, 1))


SOIL_COLUMNS = [
    Column("diffusivity", "deff,de,effective diffusivity,diffusion coefficient", unit="cm2/s", between=(1e-9, 1)),
    _fraction("porosity", "total porosity"),
    _fraction("air_porosity", "air filled porosity"),
    _fraction("water_content", "water porosity,water filled porosity,volumetric water content,vwc"),
    _fraction("water_saturation", "sw"),
    _fraction("tracer_recovery", "tracer recovered"),
    Column("tracer_time", unit="s", between=(1, 1e6)),
    Column("tracer_volume", unit="cm3", between=(1, 1e6)),
]


def for_other_gas(diffusivity: float, known_for: str, wanted_for: str) -> float:
    """One gas's effective diffusivity from another's in the same soil, in the same unit.

    The two are in the ratio of their diffusivities in air (API 4784, equation 4.3).

    >>> round(for_other_gas(0.013, known_for="sf6", wanted_for="o2"), 3)
    0.03
    """
    return diffusivity * IN_AIR_CM2_S[wanted_for] / IN_AIR_CM2_S[known_for]


def millington_quirk(in_air_cm2_s: float, air_porosity: pd.Series, total_porosity: pd.Series) -> pd.Series:
    """The effective diffusivity in cm2/s: D in air x air-filled porosity^(10/3) / total porosity^2.

    This is equation 15 of Verginelli et al. 2025. API 4784, equation 3.1, rounds the power to 3.3.

    >>> millington_quirk(0.2, pd.Series([0.125]), pd.Series([0.25])).round(6).tolist()
    [0.003125]
    """
    return in_air_cm2_s * air_porosity ** (10 / 3) / total_porosity**2


def _share_kept(radius: float) -> float:
    """The share of a sphere of tracer that is still inside it. ``radius`` is in diffusion lengths, sqrt(D t)."""
    edge_terms = (1 - 2 / radius**2) * math.exp(-(radius**2)) - 3 + 2 / radius**2
    return math.erf(radius) + edge_terms / (radius * math.sqrt(math.pi))


def tracer_beta(recovered: float) -> float:
    """The β at which a sphere of tracer, diffusing into open soil, keeps the ``recovered`` share of its mass.

    β = radius^2 / (4 D t), which API 4784 reads off its figure 4-4. It is NaN if the share is too near 0 or 1.

    >>> round(tracer_beta(268 / 1590), 2)
    0.54
    """
    from scipy.optimize import brentq

    if not LEAST_RECOVERY < recovered < MOST_RECOVERY:
        return math.nan
    radius = brentq(lambda radius: _share_kept(radius) - recovered, *_RADIUS_BRACKET)
    return radius**2 / 4


def _from_tracer_tests(rows: pd.DataFrame, air_porosity: pd.Series) -> pd.Series:
    """The tracer's own effective diffusivity in cm2/s, or NaN where a probe has no test.

    D = air-filled porosity^(1/3) x (3 V / 4 π)^(2/3) / (4 β t), for a volume V in cm3 and a time t in s
    (API 4784, equation 4.2).
    """
    recovery = column(rows, "tracer_recovery")
    beta = recovery.map(tracer_beta, na_action="ignore")
    radius_squared_cm2 = (3 * column(rows, "tracer_volume") / (4 * math.pi)) ** (2 / 3)
    tracer_cm2_s = air_porosity ** (1 / 3) * radius_squared_cm2 / (4 * beta * column(rows, "tracer_time"))
    incomplete = recovery.notna() & tracer_cm2_s.isna() & counts(rows)
    if incomplete.any():
        raise InputError(
            f"{place_of(rows[incomplete].iloc[0])}: a tracer test needs a tracer_recovery between 0 and 1, "
            "tracer_time, tracer_volume and the air-filled porosity. Complete the row."
        )
    return tracer_cm2_s


def _on_every_row(rows: pd.DataFrame, value: float | None) -> pd.Series:
    """A key of the site file as a column, which is NaN if the key is not set."""
    return pd.Series(value, index=rows.index, dtype=float)


def porosities(rows: pd.DataFrame, settings: SoilSettings) -> tuple[pd.Series, pd.Series]:
    """Each probe's total and air-filled porosity, as shares of the soil's volume, or NaN.

    The air-filled porosity is given, or is the total less the water content, or the total x (1 - water
    saturation). A probe's own columns outrank the keys.
    """
    total = column(rows, "porosity", settings.porosity)

    air = column(rows, "air_porosity")
    air = air.fillna(total - column(rows, "water_content"))
    air = air.fillna(total * (1 - column(rows, "water_saturation")))

    air = air.fillna(_on_every_row(rows, settings.air_porosity))
    air = air.fillna(total - _on_every_row(rows, settings.water_content))
    air = air.fillna(total * (1 - _on_every_row(rows, settings.water_saturation)))

    impossible = ((air <= 0) | (air > total)) & counts(rows)
    if impossible.any():
        raise InputError(
            f"{place_of(rows[impossible].iloc[0])}: the air-filled porosity must be above 0 and within the total. "
            "Check the porosities."
        )
    return total, air


def diffusivities(rows: pd.DataFrame, settings: SoilSettings, gas: str) -> tuple[pd.Series, str]:
    """Each probe's effective diffusivity of ``gas`` in cm2/s, or NaN, and a sentence on where they come from.

    A probe takes the first that it has of: a measured value, a tracer test, the site's value, and its porosity.
    """
    total_porosity, air_porosity = porosities(rows, settings)
    in_air_cm2_s = settings.air_diffusivity or IN_AIR_CM2_S[gas]
    measured_for = settings.diffusivity_of or gas
    to_this_gas = IN_AIR_CM2_S[gas] / IN_AIR_CM2_S[measured_for]

    measured = column(rows, "diffusivity") * to_this_gas
    from_tracer = _from_tracer_tests(rows, air_porosity) / IN_AIR_CM2_S[settings.tracer] * in_air_cm2_s
    for_the_site = _on_every_row(rows, settings.diffusivity) * to_this_gas
    modelled = millington_quirk(in_air_cm2_s, air_porosity, total_porosity)

    # Neither the site's value nor a modelled one dilutes a profile's own tests.
    probe_is_tested = measured.notna() | from_tracer.notna()
    profile_is_tested = probe_is_tested.groupby(rows["id"]).transform("any")
    best_first = {
        "measured": measured,
        "from tracer tests (API 4784, equation 4.2)": from_tracer,
        "one value for the site": for_the_site.mask(profile_is_tested),
        "from porosity (Millington and Quirk; API 4784, equation 3.1)": modelled.mask(profile_is_tested),
    }
    chosen = _on_every_row(rows, None)
    origins = []
    for origin, values in best_first.items():
        fills_a_gap = chosen.isna() & values.notna()
        if fills_a_gap.any():
            origins.append(origin)
        chosen = chosen.fillna(values)
    return chosen, f"The effective diffusivity D is {', or '.join(origins)}."


def layered(by_depth: pd.Series, top_m: float, bottom_m: float) -> float:
    """The diffusivity of the soil between two depths, from probes' values indexed by increasing depth in m.

    Each probe that has a value stands for the soil nearest to it. The layers combine as a harmonic mean,
    D = sum(thickness) / sum(thickness / D) (API 4784, equation 4.4). It is NaN if no probe has a value.

    >>> round(layered(pd.Series({1.0: 0.01, 3.0: 0.04}), 0, 4), 4)
    0.016
    """
    known = by_depth[np.isfinite(by_depth)]
    if known.empty:
        return math.nan
    depths_m = known.index.to_numpy()
    values = known.to_numpy()
    midpoints_m = (depths_m[1:] + depths_m[:-1]) / 2
    boundaries_m = np.concatenate([[0], midpoints_m, [np.inf]])
    thickness_m = np.diff(np.clip(boundaries_m, top_m, bottom_m))
    if thickness_m.sum() > 0:
        return float(thickness_m.sum() / (thickness_m / values).sum())
    # A reading with no depth has no soil above it to average.
    return float(values[0])


def no_diffusivity(row: pd.Series | dict[str, Any]) -> InputError:
    """The refusal of a location whose diffusivity can be had in none of the ways."""
    return InputError(
        f"{place_of(row)}: there is no diffusivity for this location. Add a column diffusivity, or porosity and "
        'water_saturation; or set one value for the site, like diffusivity = "0.006 cm2/s".'
    )
