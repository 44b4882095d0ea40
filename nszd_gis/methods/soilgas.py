"""What the soil gas methods share: their keys, the gases' columns and densities, and checks of the gases."""

from typing import Annotated, Literal

import pandas as pd
from pydantic import Field

from nszd_gis.base import units
from nszd_gis.base.catalogue import soil_gas as catalogue
from nszd_gis.base.errors import InputError
from nszd_gis.base.record import Measure
from nszd_gis.methods.base import Context, column
from nszd_gis.read.schema import Flag, counts
from nszd_gis.read.tables.columns import Column
from nszd_gis.settings.keys import ANY_CASE, Fraction, Section, measured_in
from nszd_gis.settings.lnapl import CH4_G_MOL, CO2_G_MOL, O2_G_MOL, Lnapl

MOLAR_MASS_G_MOL = {"o2": O2_G_MOL, "co2": CO2_G_MOL, "ch4": CH4_G_MOL}
# A gas at 1% has a partial pressure of 10 Pa for each kPa of the whole.
PA_PER_KPA_PERCENT = 10
# This much methane this near the surface may escape before it is oxidised.
SHALLOW_M = 1.5
SHALLOW_CH4_PERCENT = 1.0
# Air is 0.2095 oxygen, so oxygen that was typed as a fraction stays below this.
MOST_O2_AS_FRACTION = 0.22

DEPTH = Column("depth", "probe depth,sample depth,depth bgs", unit="m", required=True, between=(0, 500))
_GAS_NAMES = {"o2": "oxygen", "co2": "carbon dioxide", "ch4": "methane", "n2": "nitrogen", "ar": "argon"}

Gas = Annotated[Literal["o2", "co2", "ch4", "he", "sf6"], ANY_CASE]
Diffusivity = Annotated[float, measured_in("cm2/s"), Field(gt=0, le=1)]


class SoilSettings(Section):
    """The keys of every soil gas method. The soil's keys stand for every probe whose own columns are empty."""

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
        """The grams of ``gas`` in a cubic metre of soil gas that holds 1% of it by volume.

        By the ideal gas law this is p M / (R T), with the partial pressure p in Pa, the molar mass M in g/mol
        and the soil's temperature T in K. At 15 °C and one atmosphere, 1013.25 x 31.998 / (8.314 x 288.15) is:

        >>> round(SoilSettings().g_m3_per_percent("o2"), 3)
        13.534
        """
        partial_pressure_pa = PA_PER_KPA_PERCENT * self.pressure
        kelvin = self.soil_temperature + units.ZERO_CELSIUS_K
        return partial_pressure_pa * MOLAR_MASS_G_MOL[gas] / (units.GAS_CONSTANT * kelvin)


class OxygenSettings(SoilSettings):
    """The further keys of the methods that work from the oxygen that enters the ground."""

    surface_o2: Annotated[float, measured_in("%"), Field(gt=0, le=25)] = 20.95
    o2_ratio: Annotated[float, Field(ge=0.2, le=0.4)] | None = None

    def g_per_g_o2(self, lnapl: Lnapl) -> float:
        """The grams of hydrocarbon lost for each gram of O2 used: `o2_ratio`, or else the LNAPL's own ratio."""
        return self.o2_ratio or lnapl.g_per_g_o2


def gas_column(gas: str) -> Column:
    """An optional column of one gas, in % by volume, headed by its formula or its name."""
    return Column(gas, _GAS_NAMES[gas], unit="%", default_unit="%", between=(0, 100))


def check_gases(readings: pd.DataFrame, context: Context) -> None:
    """Refuse gases that look like fractions instead of percentages, and flag methane near the surface."""
    _refuse_fractions(readings[counts(readings)], context)
    is_shallow = column(readings, "depth") <= SHALLOW_M
    has_methane = column(readings, "ch4") >= SHALLOW_CH4_PERCENT
    context.flag_and_warn(
        readings,
        is_shallow & has_methane,
        Flag.SHALLOW_METHANE,
        catalogue.SHALLOW_METHANE,
        percent=SHALLOW_CH4_PERCENT,
        depth=Measure(SHALLOW_M, "m", digits=2),
    )


def _refuse_fractions(used: pd.DataFrame, context: Context) -> None:
    gases = [gas for gas in _GAS_NAMES if gas in used]
    if any(gas in context.entry.units for gas in gases):
        return
    highest_o2 = column(used, "o2").max()
    highest_of_any_gas = used[gases].max().max()
    if 0 < highest_o2 <= MOST_O2_AS_FRACTION and highest_of_any_gas <= 1:
        raise InputError(
            f"{used['file'].iloc[0]}: no gas is above 1%, so these look like fractions, as Excel stores cells that "
            'it shows in %. Multiply them by 100, or set units = { o2 = "%" } if they are right.'
        )
