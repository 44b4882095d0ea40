"""The thermal method's keys."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from nszd_gis.base import units
from nszd_gis.base.errors import InputError
from nszd_gis.base.words import match_key
from nszd_gis.settings.keys import ANY_CASE, POSITIVE, Distance, Fraction, Length, Section, measured_in
from nszd_gis.settings.lnapl import Lnapl
from nszd_gis.settings.site import SensorSection, TableSection

MODELLED_BACKGROUNDS = ("sine", "conduction")
BACKGROUNDS = ("cover", "series", *MODELLED_BACKGROUNDS)
# Hydrocarbons release about 44 kJ/g as they oxidise. A value outside this range is taken to be in the wrong unit.
LEAST_KJ_G = 5
MOST_KJ_G = 60
# From benzene to the light alkanes, the heat of combustion lies in this range.
USUAL_KJ_G = (40, 50)
JOULES_PER_KJ = 1000

Conductivity = Annotated[float, measured_in("W/m/K"), Field(ge=0.05, le=8)]
HeatCapacity = Annotated[float, measured_in("J/m3/K"), Field(ge=2e5, le=6e6)]


class SineSection(Section):
    """The yearly wave of the temperature at the ground surface."""

    mean: Annotated[float, measured_in("C")]
    amplitude: Annotated[float, measured_in("K"), Field(ge=0)]
    coldest_day: Annotated[float, Field(ge=0, le=366)]


class LayerSection(Section):
    """A layer of soil, from the one above it or the surface down to the depth `bottom`."""

    bottom: Length
    conductivity: Conductivity


class StickSection(Section):
    """The soil at one stick. It takes the place of the source's `layers`, and of its `conductivity` if it has one."""

    conductivity: Conductivity | None = None
    layers: list[LayerSection] = []


class Settings(Section):
    """Conductivities are in W/m/K, heat capacities in J/m3/K, depths and lengths in m, and flow in m/s."""

    conductivity: Conductivity
    layers: list[LayerSection] = []
    sticks: dict[str, StickSection] = {}
    sensor_accuracy: Annotated[float, measured_in("K"), Field(ge=0, le=2)] = 0.1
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
        """Whether the balance is the daily one: as stated, or else whenever there is a heat capacity."""
        if self.balance is None:
            return self.heat_capacity is not None
        return self.balance == "daily"

    @property
    def required_heat_capacity(self) -> float:
        """The heat capacity in J/m3/K, for a step that cannot do without it. The daily balance always has one."""
        if self.heat_capacity is None:
            raise InputError('a modelled background needs heat_capacity, like heat_capacity = "1600 kJ/m3/K". Add it.')
        return self.heat_capacity

    @property
    def heat_is_per_mole(self) -> bool:
        """Whether `heat_of_reaction` has to be divided by the molar mass of the LNAPL."""
        _, unit = units.split(self.heat_of_reaction, "kJ/g")
        return units.converts(unit, "kJ/mol")

    def for_stick(self, stick_id: str) -> Self:
        """These keys, with the soil that `sticks` gives for this stick."""
        for name, soil in self.sticks.items():
            if match_key(name) == match_key(stick_id):
                conductivity = soil.conductivity or self.conductivity
                return self.model_copy(update={"conductivity": conductivity, "layers": soil.layers, "sticks": {}})
        return self

    def scaled(self, name: str, factor: float) -> Self:
        """These keys with one multiplied by a factor. The layers' conductivities move with `conductivity`."""
        update = {name: getattr(self, name) * factor}
        if name == "conductivity":
            update["layers"] = [layer.model_copy(update={name: layer.conductivity * factor}) for layer in self.layers]
        return self.model_copy(update=update)

    @field_validator("heat_of_reaction")
    @classmethod
    def _per_mass_or_mole(cls, text: str) -> str:
        _, unit = units.split(text, "kJ/g")
        if units.converts(unit, "kJ/mol"):
            # Its size can be judged only once the hydrocarbon is known.
            return text
        if not LEAST_KJ_G <= abs(units.quantity(text, "kJ/g")) <= MOST_KJ_G:
            raise InputError(f'"{text}" is far from the 44 kJ/g of a hydrocarbon. Check the unit.')
        return text

    def joules_per_gram(self, lnapl: Lnapl) -> float:
        """The heat released by a gram of this LNAPL. The sign is ignored, since an enthalpy is written as negative."""
        value, unit = units.split(self.heat_of_reaction, "kJ/g")
        if self.heat_is_per_mole:
            to_joules_per_gram = units.factor(unit, "J/mol") / lnapl.molar_mass
        else:
            to_joules_per_gram = units.factor(unit, "J/g")
        joules = abs(value) * to_joules_per_gram
        if not LEAST_KJ_G * JOULES_PER_KJ <= joules <= MOST_KJ_G * JOULES_PER_KJ:
            raise InputError(
                f'heat_of_reaction = "{self.heat_of_reaction}" does not fit {lnapl.hydrocarbon}. Check it.'
            )
        return joules

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for layers in [self.layers, *(soil.layers for soil in self.sticks.values())]:
            bottoms_m = [layer.bottom for layer in layers]
            if bottoms_m != sorted(set(bottoms_m)):
                raise InputError("each of the layers must have a deeper bottom than the last. List them from the top.")
        need = self._first_unmet_need()
        if need:
            raise InputError(f"{need}. Add what is missing.")
        return self

    def _first_unmet_need(self) -> str | None:
        has_water = self.water_table or self.water_levels
        if self.daily and not self.heat_capacity:
            return "the daily balance needs heat_capacity"
        if self.daily and self.water_levels and self.porosity is None:
            return "water_levels need porosity"
        if (self.saturated_conductivity or self.saturated_heat_capacity) and not has_water:
            return "saturated properties need water_table or water_levels"
        if self.hydraulic_conductivity and not (self.daily and self.flow_length and has_water):
            return "hydraulic_conductivity needs the daily balance, flow_length, and water_table or water_levels"
        return None
