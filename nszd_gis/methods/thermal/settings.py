"""The thermal method's keys."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from nszd_gis.base import units
from nszd_gis.base.errors import InputError
from nszd_gis.settings.keys import ANY_CASE, POSITIVE, Distance, Fraction, Length, Section, measured_in
from nszd_gis.settings.lnapl import Lnapl
from nszd_gis.settings.site import SensorSection, TableSection

Conductivity = Annotated[float, measured_in("W/m/K"), Field(ge=0.05, le=8)]
HeatCapacity = Annotated[float, measured_in("J/m3/K"), Field(ge=2e5, le=6e6)]


class SineSection(Section):
    """The yearly wave of the temperature at the ground surface."""

    mean: Annotated[float, measured_in("C")]
    amplitude: Annotated[float, measured_in("K"), Field(ge=0)]
    coldest_day: Annotated[float, Field(ge=0, le=366)]


class Settings(Section):
    conductivity: Conductivity
    saturated_conductivity: Conductivity | None = None
    heat_capacity: HeatCapacity | None = None
    saturated_heat_capacity: HeatCapacity | None = None
    heat_of_reaction: str = "43.9 kJ/g"
    balance: Annotated[Literal["steady", "daily"], ANY_CASE] | None = None
    sensors: dict[str, SensorSection] = {}
    top: Distance = 0.0
    bottom: Length | None = None
    spikes: Annotated[Literal["drop", "keep"], ANY_CASE] = "drop"
    sine: SineSection | None = None
    series: TableSection | None = None
    water_table: Length | None = None
    water_levels: TableSection | None = None
    porosity: Fraction | None = None
    hydraulic_conductivity: Annotated[float, measured_in("m/s"), POSITIVE] | None = None
    hydraulic_gradient: Annotated[float, Field(ge=0, le=1)] | None = None
    flow_length: Length | None = None

    @property
    def daily(self) -> bool:
        return self.balance == "daily" or (self.balance is None and self.heat_capacity is not None)

    @field_validator("heat_of_reaction")
    @classmethod
    def _per_mass_or_mole(cls, text: str) -> str:
        if (
            not units.converts(units.split(text, "kJ/g")[1], "kJ/mol")
            and not 5 <= abs(units.quantity(text, "kJ/g")) <= 60
        ):
            raise InputError(f'"{text}" is far from the 44 kJ/g of a hydrocarbon. Check the unit.')
        return text

    def joules_per_gram(self, lnapl: Lnapl) -> float:
        value, unit = units.split(self.heat_of_reaction, "kJ/g")
        per_mole = units.converts(unit, "kJ/mol")
        joules = abs(value) * (
            units.factor(unit, "J/mol") / lnapl.molar_mass if per_mole else units.factor(unit, "J/g")
        )
        if not 5e3 <= joules <= 6e4:
            raise InputError(
                f'heat_of_reaction = "{self.heat_of_reaction}" does not fit {lnapl.hydrocarbon}. Check it.'
            )
        return joules

    @model_validator(mode="after")
    def _complete(self) -> Self:
        water = self.water_table or self.water_levels
        needs = {
            "the daily balance needs heat_capacity": self.daily and not self.heat_capacity,
            "water_levels need porosity": self.water_levels and self.daily and not self.porosity,
            "saturated properties need water_table or water_levels": not water
            and (self.saturated_conductivity or self.saturated_heat_capacity),
            "hydraulic_conductivity needs the daily balance, flow_length, and water_table or water_levels": (
                self.hydraulic_conductivity and not (self.daily and self.flow_length and water)
            ),
        }
        for text in (text for text, lacking in needs.items() if lacking):
            raise InputError(f"{text}. Add what is missing.")
        return self
