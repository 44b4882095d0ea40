"""What the soil gas methods share: gas concentrations, and effective diffusivity (API 4784, section 4)."""

import math
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from nszd_gis.base import units
from nszd_gis.base.errors import InputError
from nszd_gis.methods.base import Context, column
from nszd_gis.read.schema import Flag, counts, place_of
from nszd_gis.read.tables.columns import Column
from nszd_gis.settings.keys import ANY_CASE, Fraction, Section, measured_in
from nszd_gis.settings.lnapl import CH4_G_MOL, CO2_G_MOL, O2_G_MOL

IN_AIR_CM2_S = {
    "o2": 0.205, "co2": 0.155, "ch4": 0.220, "he": 0.703, "sf6": 0.089, "n2": 0.20, "ar": 0.19, "vapour": 0.07,
}  # fmt: skip
MOLAR_MASS = {"o2": O2_G_MOL, "co2": CO2_G_MOL, "ch4": CH4_G_MOL}
M2_D_PER_CM2_S = units.SECONDS_PER_DAY / 1e4
SHALLOW_M, SHALLOW_CH4_PERCENT = 1.5, 1.0
_GAS_NAMES = {"o2": "oxygen", "co2": "carbon dioxide", "ch4": "methane", "n2": "nitrogen", "ar": "argon"}

Gas = Annotated[Literal["o2", "co2", "ch4", "he", "sf6"], ANY_CASE]
Diffusivity = Annotated[float, measured_in("cm2/s"), Field(gt=0, le=1)]


class SoilSettings(Section):
    """The soil's keys stand for every probe whose own columns are empty."""

    soil_temperature: Annotated[float, measured_in("C"), Field(ge=-30, le=60)] = 15.0
    pressure: Annotated[float, measured_in("kPa"), Field(ge=50, le=110)] = 101.325
    diffusivity: Diffusivity | None = None
    diffusivity_of: Gas | None = None
    air_diffusivity: Diffusivity | None = None
    porosity: Annotated[Fraction, Field(gt=0)] | None = None
    air_porosity: Fraction | None = None
    water_content: Fraction | None = None
    water_saturation: Fraction | None = None
    tracer: Gas = "sf6"

    def g_m3_per_percent(self, gas: str) -> float:
        """By the ideal gas law."""
        kelvin = self.soil_temperature + units.ZERO_CELSIUS_K
        return 10 * self.pressure * MOLAR_MASS[gas] / (units.GAS_CONSTANT * kelvin)


def gas_column(gas: str, **options: bool) -> Column:
    return Column(gas, _GAS_NAMES[gas], unit="%", default_unit="%", between=(0, 100), **options)  # type: ignore[arg-type]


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


def tracer_beta(recovered: float) -> float:
    """The β at which a sphere of tracer, diffusing into open soil, keeps the ``recovered`` share of its mass.

    >>> round(tracer_beta(268 / 1590), 2)
    0.54
    """
    from scipy.optimize import brentq

    def kept(a: float) -> float:
        return math.erf(a) + ((1 - 2 / a**2) * math.exp(-(a**2)) - 3 + 2 / a**2) / (a * math.sqrt(math.pi))

    return brentq(lambda a: kept(a) - recovered, 0.05, 1e4) ** 2 / 4 if 1e-4 < recovered < 0.999 else math.nan


def porosities(rows: pd.DataFrame, settings: SoilSettings) -> tuple[pd.Series, pd.Series]:
    """Total and air-filled. A probe's own columns outrank the keys."""
    total = column(rows, "porosity", settings.porosity)
    air = column(rows, "air_porosity").fillna(total - column(rows, "water_content"))
    air = air.fillna(total * (1 - column(rows, "water_saturation")))
    air = air.fillna(column(rows, "", settings.air_porosity)).fillna(total - column(rows, "", settings.water_content))
    air = air.fillna(total * (1 - column(rows, "", settings.water_saturation)))
    if (wrong := ((air <= 0) | (air > total)) & counts(rows)).any():
        raise InputError(
            f"{place_of(rows[wrong].iloc[0])}: the air-filled porosity must be above 0 and within the total. "
            "Check the porosities."
        )
    return total, air


def diffusivities(rows: pd.DataFrame, settings: SoilSettings, gas: str) -> tuple[pd.Series, str]:
    """Each probe's effective diffusivity of ``gas`` in cm2/s, or NaN, and a sentence on where they come from."""
    total, air = porosities(rows, settings)
    in_air = settings.air_diffusivity or IN_AIR_CM2_S[gas]
    to_gas = IN_AIR_CM2_S[gas] / IN_AIR_CM2_S[settings.diffusivity_of or gas]
    beta = column(rows, "tracer_recovery").map(tracer_beta, na_action="ignore")
    sphere = (3 * column(rows, "tracer_volume") / (4 * math.pi)) ** (2 / 3)
    tracer = air ** (1 / 3) * sphere / (4 * beta * column(rows, "tracer_time")) / IN_AIR_CM2_S[settings.tracer] * in_air
    if (lost := column(rows, "tracer_recovery").notna() & tracer.isna() & counts(rows)).any():
        raise InputError(
            f"{place_of(rows[lost].iloc[0])}: a tracer test needs a tracer_recovery between 0 and 1, tracer_time, "
            "tracer_volume and the air-filled porosity. Complete the row."
        )
    measured = column(rows, "diffusivity") * to_gas
    tested = (measured.notna() | tracer.notna()).groupby(rows["id"]).transform("any")
    modelled = in_air * air ** (10 / 3) / total**2
    stated = column(rows, "", settings.diffusivity) * to_gas
    ways = {
        "measured": measured,
        "from tracer tests (API 4784, equation 4.2)": tracer,
        # One value for the site does not dilute a profile's own tests.
        "one value for the site": stated.mask(tested),
        "from porosity (Millington and Quirk; API 4784, equation 3.1)": modelled.mask(tested),
    }
    values, used = column(rows, ""), []
    for way, found in ways.items():
        used += [way] * bool((values.isna() & found.notna()).any())
        values = values.fillna(found)
    return values, f"The effective diffusivity D is {', or '.join(used)}."


def layered(depths_m: np.ndarray, values: np.ndarray, top_m: float, bottom_m: float) -> float:
    """The harmonic mean between two depths, where each probe stands for the soil nearest to it (equation 4.4).

    >>> round(layered(np.array([1.0, 3.0]), np.array([0.01, 0.04]), 0, 4), 4)
    0.016
    """
    depths_m, values = depths_m[np.isfinite(values)], values[np.isfinite(values)]
    if not len(values):
        return math.nan
    thickness = np.diff(np.clip(np.r_[0, (depths_m[1:] + depths_m[:-1]) / 2, np.inf], top_m, bottom_m))
    return float(thickness.sum() / (thickness / values).sum()) if thickness.sum() > 0 else float(values[0])


def no_diffusivity(row: object) -> InputError:
    return InputError(
        f"{place_of(row)}: there is no diffusivity for this location. Add a column diffusivity, or porosity and "
        'water_saturation; or set one value for the site, like diffusivity = "0.006 cm2/s".'
    )


def check_gases(readings: pd.DataFrame, context: Context) -> None:
    used = readings[counts(readings)]
    gases = used[[gas for gas in _GAS_NAMES if gas in used]]
    stated = set(context.entry.units) & set(gases)
    if 0 < column(used, "o2").max() <= 0.22 and gases.max().max() <= 1 and not stated:
        raise InputError(
            f"{used['file'].iloc[0]}: no gas is above 1%, so these look like fractions, as Excel stores cells that "
            'it shows in %. Multiply them by 100, or set units = { o2 = "%" } if they are right.'
        )
    text = (
        f"there is {SHALLOW_CH4_PERCENT:g}% methane or more within {SHALLOW_M} m of the surface at IDS. It may "
        "escape unoxidised, so that O₂ and CO₂ read low (API 4784, table 2-1)."
    )
    shallow = (column(readings, "depth") <= SHALLOW_M) & (column(readings, "ch4") >= SHALLOW_CH4_PERCENT)
    context.flag(readings, shallow, Flag.SHALLOW_METHANE, "shallow-methane", text)
