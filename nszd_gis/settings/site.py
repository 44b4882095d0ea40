"""The site file, as pydantic models. Quantities are typed with a unit and held in the package's own."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationError,
    field_validator,
    model_validator,
)

from nszd_gis.base.errors import InputError
from nszd_gis.base.words import match_key, suggestion
from nszd_gis.settings.bodies import BodySection
from nszd_gis.settings.keys import (
    ANY_CASE,
    AS_LIST,
    POSITIVE,
    Distance,
    Fraction,
    Input,
    Length,
    Names,
    Section,
    WrongKeys,
    as_fraction,
    explain,
    measured_in,
)
from nszd_gis.settings.lnapl import LnaplSection
from nszd_gis.settings.marks import MarkSection
from nszd_gis.settings.qaqc import QaqcSection
from nszd_gis.settings.report import ReportSection
from nszd_gis.settings.screening import ScreeningSection
from nszd_gis.settings.studies import BenchSection, LongevitySection, TemperatureSection

FORMAT = 1


class LayerSection(Section):
    """A GIS layer of the user's. A bare file name stands for a table with only ``path``."""

    path: Input
    layer: str | None = None
    crs: Any = None

    @model_validator(mode="before")
    @classmethod
    def _bare_path(cls, value: Any) -> Any:
        return value if isinstance(value, Mapping | Section) else {"path": value}


class FootprintSection(LayerSection):
    """[footprint]: the extent of the LNAPL, mapped or else drawn from the measurements."""

    path: Input = None
    name_column: str | None = None
    date_column: str | None = None
    delineate: Annotated[Literal["hull", "chance"], ANY_CASE] | None = None
    buffer: Distance = 0.0
    chance: Annotated[Fraction, Field(gt=0, lt=1)] | None = None

    @model_validator(mode="after")
    def _drawn_or_delineated(self) -> Self:
        if (self.path is None) == (self.delineate is None):
            raise InputError('give either a path, or delineate = "hull" or "chance" if there is no outline.')
        if self.path is not None and (self.buffer or self.chance):
            raise InputError("buffer and chance belong to delineate, and do nothing with a path. Remove them.")
        return self


class CoverSection(LayerSection):
    """[cover]: the map of ground-cover classes, and which of them are credited with no NSZD."""

    path: Input = None
    class_column: str = "cover"
    zero: Names = []
    credit: dict[str, Fraction] = {}
    default: str | None = None
    classes: dict[str, str] = {}


class TableSection(Section):
    """A table of the user's, and what settles the ways in which it can be ambiguous."""

    path: Annotated[list[Input], AS_LIST, Field(min_length=1)]
    sheet: Names = []
    layer: str | None = None
    crs: Any = None
    unit: str | None = None
    units: dict[str, str] = {}
    columns: dict[str, Names] = {}
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Annotated[Literal["dmy", "mdy", "ymd"], ANY_CASE] | None = None
    point_order: Annotated[Literal["pnezd", "penzd"], ANY_CASE] | None = None
    non_detects: Annotated[Literal["half", "zero", "limit"], ANY_CASE] = "half"

    @model_validator(mode="before")
    @classmethod
    def _bare_path(cls, value: Any) -> Any:
        return value if isinstance(value, Mapping | Section) else {"path": value}


class DataSection(TableSection):
    """One source. Keys that are not named here belong to its method, which checks them."""

    model_config = ConfigDict(extra="allow")

    method: Annotated[str, ANY_CASE]
    name: str | None = None
    locations: TableSection | None = None
    background: Any = None
    background_source: str | None = None
    period: Annotated[Literal["day", "week", "month", "quarter", "year"], ANY_CASE] | None = None
    background_by_event: dict[str, Any] = Field(
        {},
        description="For an event's name: a fixed background, one for each cover class, or the event to borrow from.",
    )
    background_fill: Any = Field(
        None, description="A fixed background, or one for each cover class, for the events that lack a measured one."
    )
    covers: Names = []
    bodies: Names = []
    background_error: Fraction | None = None
    relative_error: Fraction = 0.0

    @property
    def source(self) -> str:
        """What the outputs call this source."""
        return self.name or self.method


class SensorSection(Section):
    """A logger's column or file. Without an ``id`` it belongs to the file's own stick. A file may have only an id."""

    depth: Distance | None = None
    id: str = ""

    @model_validator(mode="after")
    def _says_something(self) -> "SensorSection":
        if self.depth is None and not self.id:
            raise InputError('a sensor needs a depth, like { depth = "0.5 m" }. Add it.')
        return self

    @model_validator(mode="before")
    @classmethod
    def _bare_depth(cls, value: Any) -> Any:
        return value if isinstance(value, Mapping | Section) else {"depth": value}


class VariogramSection(Section):
    """What is known of the variogram; the rest is fitted. ``range`` is in metres and ``sill`` in (g/m2/d)^2."""

    model: Annotated[Literal["spherical", "exponential", "gaussian"], ANY_CASE] = "exponential"
    range: Length | None = None
    nugget_fraction: Fraction | None = None
    sill: Annotated[float, POSITIVE] | None = None
    azimuth: float = 0.0
    ratio: Annotated[float, Field(ge=0.02, le=50)] = 1.0


class MappingSection(Section):
    """[mapping]: how rates at locations are spread over the footprint. Distances are in metres."""

    interpolator: Annotated[str, ANY_CASE] = "auto"
    negative_rates: Annotated[Literal["keep", "zero"], ANY_CASE] = "keep"
    separate: Annotated[Literal["body"], ANY_CASE] | None = None
    cell_size: Length | None = None
    merge_distance: Distance = 2.0
    site_margin: Distance | None = None
    variogram: VariogramSection = Field(default_factory=VariogramSection)
    solver: Annotated[Literal["builtin", "pykrige"], ANY_CASE] = "builtin"
    threshold: str | None = None
    change: Annotated[list[str], Field(min_length=2, max_length=2)] | None = None


class UncertaintySection(Section):
    """Relative standard deviations."""

    diffusivity: Fraction = 0.0
    conductivity: Fraction = 0.0
    density: Fraction = 0.0
    footprint_area: Fraction = 0.0
    day_to_day: Fraction | None = None


class HeadlineSection(Section):
    """[headline]: the sources that are added up for the site's figure, and the calendar year that it is for."""

    sources: Names = []
    year: Annotated[int, Field(ge=1900, le=2200)] | None = None


class InPlaceSection(TableSection):
    """An amount of LNAPL or a range of two; or a table or raster of specific volume."""

    path: Annotated[list[Input], AS_LIST] = []
    amount: Annotated[Names, Field(max_length=2)] = []
    remaining: Annotated[Fraction, Field(gt=0, lt=1)] = 0.1

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if bool(self.path) == bool(self.amount):
            raise InputError('give either an amount, like "40000 gal", or the path of the specific volumes.')
        return self


Concentration = Annotated[float, measured_in("mg/L"), Field(ge=0)]
Concentrations = Annotated[list[Concentration], AS_LIST, Field(max_length=2)]
Analysis = dict[Annotated[Literal["o2", "no3", "so4", "fe", "mn", "ch4", "carbon"], ANY_CASE], Concentration]
Velocity = Annotated[float, measured_in("m/yr"), POSITIVE]


class TrendSection(TableSection):
    """A table of dissolved concentrations over time, and the aquifer that they stand for. ``area`` is in m2."""

    porosity: Fraction
    area: Annotated[float, measured_in("m2"), POSITIVE] | None = None
    constituents: Names = []


Species = Annotated[Literal["o2", "no3", "so4", "fe", "mn", "ch4", "carbon", "dic", "doc", "tph"], ANY_CASE]


class WellsSection(TableSection):
    """A table of analyses, the ids of the wells on each side of the source, and the table's own names for species."""

    upgradient: Names = []
    downgradient: Names = []
    species: dict[Species, Names] = {}

    @model_validator(mode="after")
    def _one_side_each(self) -> Self:
        upgradient = {match_key(well) for well in self.upgradient}
        for well in self.downgradient:
            if match_key(well) in upgradient:
                raise InputError(f"{well} is both upgradient and downgradient. Give each well one side.")
        return self


class GroundwaterSection(Section):
    """A concentration may be a range of two."""

    thickness: Length
    width: Length | None = None
    darcy_flux: Velocity | None = None
    hydraulic_conductivity: Velocity | None = None
    gradient: Annotated[float, Field(gt=0, le=1)] | None = None
    dissolved: Concentrations = []
    assimilative_capacity: Concentrations = []
    upgradient: Analysis = {}
    downgradient: Analysis = {}
    wells: WellsSection | None = None
    trend: TrendSection | None = None
    add: Annotated[Literal["mass budget", "carbon budget", "trend"], ANY_CASE] | None = None


class ConditionsSection(Section):
    """[conditions]: what the user knows of the site that bears on vapour methods (API 4784, table 2-1)."""

    depth_to_lnapl: Distance | None = None
    vapour_extraction: bool = False
    flooding: bool = False
    organic_soil: bool = False
    carbonates: bool = False


class PlanSection(Section):
    """[plan]: the ground to keep off, and the source to plan for."""

    no_go: LayerSection | None = None
    source: str | None = None


class DisplaySection(Section):
    """[display]: units, class breaks and backdrops. None of them changes a total."""

    units: Annotated[Literal["us", "metric"], ANY_CASE] | None = None
    rate_unit: str = "g/m2/d"
    breaks: Annotated[list[float], Field(max_length=11)] = []
    basemap: str | None = None
    basemap_credit: str = ""
    aerial: LayerSection | None = None
    site_plan: LayerSection | None = None

    @field_validator("basemap")
    @classmethod
    def _tiles(cls, name: str) -> str:
        if match_key(name) in ("street", "aerial"):
            return match_key(name)
        if not re.fullmatch(r"https?://[^\s{}]*(?:\{[sxyz]\}[^\s{}]*){3,4}", name):
            raise InputError('use "street", "aerial", or the address of a tile server with {z}, {x} and {y} in it.')
        return name


class Site(Section):
    """A site: the keys of site.toml as keyword arguments, with dicts for its tables.

    Wherever the file has a path, a DataFrame or GeoDataFrame may stand.
    """

    format: int = FORMAT
    name: str = "Unnamed site"
    crs: Any = None
    confidence: Annotated[float, BeforeValidator(as_fraction), Field(ge=0.5, le=0.999)] = 0.90
    lnapl: LnaplSection = Field(default_factory=LnaplSection)
    footprint: FootprintSection
    bodies: dict[str, BodySection] = {}
    cover: CoverSection = Field(default_factory=CoverSection)
    data: Annotated[list[DataSection], AS_LIST] = []
    mapping: MappingSection = Field(default_factory=MappingSection)
    uncertainty: UncertaintySection = Field(default_factory=UncertaintySection)
    headline: HeadlineSection = Field(default_factory=HeadlineSection)
    in_place: InPlaceSection | None = None
    recovery: TableSection | None = None
    groundwater: GroundwaterSection | None = None
    conditions: ConditionsSection = Field(default_factory=ConditionsSection)
    marked: Annotated[list[MarkSection], AS_LIST] = []
    screening: ScreeningSection | None = None
    longevity: LongevitySection | None = None
    bench: Annotated[list[BenchSection], AS_LIST] = []
    temperature: TemperatureSection | None = None
    qaqc: QaqcSection = Field(default_factory=QaqcSection)
    plan: PlanSection = Field(default_factory=PlanSection)
    display: DisplaySection = Field(default_factory=DisplaySection)
    report: ReportSection = Field(default_factory=ReportSection)

    _file: Path | None = PrivateAttr(default=None)

    def __init__(self, /, **keys: Any) -> None:
        stated = keys.get("format", FORMAT)
        if stated != FORMAT:
            raise InputError(
                f"format = {stated!r}, but this version of nszd-gis reads format {FORMAT}. Upgrade nszd-gis."
            )
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise WrongKeys(explain(error, Site, "", ()), [item["loc"] for item in error.errors()]) from None

    @property
    def label(self) -> str:
        """What messages call it."""
        return self._file.name if self._file else "the site"

    @model_validator(mode="after")
    def _marks_name_sources(self) -> Self:
        known = [entry.source for entry in self.data]
        for number, mark in enumerate(self.marked, start=1):
            for name in mark.sources:
                if match_key(name) not in map(match_key, known):
                    raise InputError(
                        f'marked.{number}.sources: no [[data]] entry is called "{name}". {suggestion(name, known)}'
                    )
        return self

    @model_validator(mode="after")
    def _distinct_sources(self) -> Self:
        names = [match_key(entry.source) for entry in self.data]
        for name in names:
            if names.count(name) > 1:
                raise InputError(
                    f'two [[data]] entries are both called "{name}". Give each its own name, or pool '
                    'their files in one entry with path = ["a.csv", "b.csv"].'
                )
        return self
