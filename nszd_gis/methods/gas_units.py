"""Soil gas as meters and laboratories report it: by volume, by mass, or as a share of the explosive limit."""

import re
from dataclasses import dataclass

from nszd_gis.base import units
from nszd_gis.base.errors import InputError

ATMOSPHERE_KPA = 101.325
# A gas at 1% has a partial pressure of 10 Pa for each kPa of the whole.
PA_PER_KPA_PERCENT = 10
# Assumptions: a laboratory's mg/m3 are at 25 °C and one atmosphere, where a mole fills 24.47 L; and a meter takes
# methane's lower explosive limit (LEL) as 5% by volume. Some are set to 4.4%.
LABORATORY_C = 25.0
METHANE_LEL_PERCENT = 5.0
# The temperature of the soil where the site file gives none.
SOIL_C = 15.0


def mol_m3_per_percent(celsius: float, pressure_kpa: float = ATMOSPHERE_KPA) -> float:
    """The moles of a gas in a cubic metre that holds 1% of it by volume: p / (R T), by the ideal gas law.

    >>> round(mol_m3_per_percent(25), 4)
    0.4088
    """
    return PA_PER_KPA_PERCENT * pressure_kpa / (units.GAS_CONSTANT * (celsius + units.ZERO_CELSIUS_K))


def _plain(unit: str) -> str:
    """Mole % and ppm(v) are % and ppm by volume."""
    unit = re.sub(r"(?i)^mole? ?(?=%)|(?<=%) ?(mole?|v)$", "", unit)
    return re.sub(r"(?i)(?<=pp[mb]) ?(\(v(/v)?\)|v/v|v)$", "", unit)


def is_by_volume(unit: str) -> bool:
    """Whether a unit is a share of the gas, such as % or ppmv."""
    return bool(unit) and units.converts(_plain(unit), "%")


@dataclass(frozen=True)
class PercentOfGas:
    """The unit of a gas's column. Called with another unit, it gives the % by volume in one of that.

    >>> methane = PercentOfGas("ch4", 16.043)
    >>> methane("ppmv"), methane("% LEL"), round(1 / methane("mg/m3"))
    (0.0001, 0.05, 6558)
    """

    gas: str
    molar_mass_g_mol: float

    def __call__(self, unit: str) -> float:
        """By volume as it stands; by mass through the ideal gas law; % LEL as a share of the limit."""
        if self.gas == "ch4" and re.fullmatch(r"(?i)(%|pct|percent)? ?(of )?lel", unit):
            return METHANE_LEL_PERCENT / 100
        if units.converts(_plain(unit), "%"):
            return units.factor(_plain(unit), "%")
        # A mass in a litre is far more often of a gas dissolved in water, so it is not taken.
        if units.converts(unit, "g/m3") and not re.search(r"(?i)\bl\b|lit", unit):
            g_m3_per_percent = mol_m3_per_percent(LABORATORY_C) * self.molar_mass_g_mol
            return units.factor(unit, "g/m3") / g_m3_per_percent
        raise InputError(
            f'the unit "{unit}" is not understood here. Use a unit like "%", "ppmv" or "mg/m3" (which equals ug/L).'
        )

    def __str__(self) -> str:
        return "%"


@dataclass(frozen=True)
class GramsOfVapour:
    """The unit of hydrocarbon vapour. Called with another unit, it gives the g/m3 in one of that, at `SOIL_C`."""

    molar_mass_g_mol: float

    def __call__(self, unit: str) -> float:
        """By volume, mass = share x p M / (R T)."""
        if is_by_volume(unit):
            return units.factor(_plain(unit), "%") * mol_m3_per_percent(SOIL_C) * self.molar_mass_g_mol
        return units.factor(unit, "g/m3")

    def __str__(self) -> str:
        return "g/m3"
