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
from nszd_gis.settings.exclusions import ExclusionSection
from nszd_gis.settings.hints import RATE_UNITS, key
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

    path: Input = key("Layer", "A GIS file, such as a shapefile or GeoPackage.", widget="layer", basic=True)
    layer: str | None = key("Layer name", "Which layer to read, where the file holds several.", None)
    crs: Any = key("Coordinate system", "Overrides the system that the file states, such as EPSG:2232.", None)

    @model_validator(mode="before")
    @classmethod
    def _bare_path(cls, value: Any) -> Any:
        return value if isinstance(value, Mapping | Section) else {"path": value}


class FootprintSection(LayerSection):
    """[footprint]: the extent of the LNAPL, mapped or else drawn from the measurements."""

    path: Input = key(
        "Outline",
        "The polygons of the LNAPL's extent. If there is no outline, have one drawn from the measurements.",
        None,
        widget="layer",
        basic=True,
    )
    name_column: str | None = key(
        "Column of body names",
        "Each name gets its own subtotal. The default is a column called body or name.",
        None,
        widget="column",
    )
    date_column: str | None = key(
        "Column of outline dates",
        "For a footprint that changes: the date from which each outline is in force.",
        None,
        widget="column",
    )
    delineate: Annotated[Literal["hull", "chance"], ANY_CASE] | None = key(
        "Draw from the measurements",
        "In place of an outline: the convex hull of the first source's site locations, or the part of it where the "
        "rate is likely to be above the threshold. Neither is mapped LNAPL, and the outputs say so.",
        None,
        labels={"hull": "Hull of the locations", "chance": "Where loss is likely"},
    )
    buffer: Distance = key(
        "Buffer round the hull",
        "How far a drawn footprint reaches beyond the outer locations. By default it ends at them.",
        0.0,
    )
    chance: Annotated[Fraction, Field(gt=0, lt=1)] | None = key(
        "Least chance of loss",
        "A footprint drawn where loss is likely keeps the ground with at least this chance of a rate above the "
        "threshold. The default is 80% for a threshold of zero, and otherwise 50%.",
        None,
    )

    @model_validator(mode="after")
    def _drawn_or_delineated(self) -> Self:
        if (self.path is None) == (self.delineate is None):
            raise InputError('give either a path, or delineate = "hull" or "chance" if there is no outline.')
        if self.path is not None and (self.buffer or self.chance):
            raise InputError("buffer and chance belong to delineate, and do nothing with a path. Remove them.")
        return self


class CoverSection(LayerSection):
    """[cover]: the map of ground-cover classes, and which of them are credited with no NSZD."""

    path: Input = key(
        "Cover map",
        "Polygons of ground cover, or a raster of class numbers. A cover column in a table overrides it for that row.",
        None,
        widget="layer",
        basic=True,
    )
    class_column: str = key(
        "Column of classes",
        "The column that holds each polygon's class. The default is one called cover, or a usual synonym.",
        "cover",
        widget="column",
    )
    zero: Names = key(
        "Classes with no credit",
        "Ground such as buildings that is credited with no NSZD. Its area is reported, and readings on it are left "
        "out.",
        [],
        basic=True,
        names="covers",
    )
    credit: dict[str, Fraction] = key(
        "Classes with part credit",
        "For a class that cannot be measured, such as asphalt: the share of the mapped rate that it is credited with.",
        {},
        names="covers",
        each={"title": "Credit"},
    )
    default: str | None = key(
        "Class of unmapped ground",
        "The class of ground that no polygon covers. By default it is called unclassified.",
        None,
        names="covers",
    )
    classes: dict[str, str] = key(
        "Names of raster classes",
        "Where the cover map is a raster: the name of each class number.",
        {},
        each={"title": "Class"},
    )


class TableSection(Section):
    """A table of the user's, and what settles the ways in which it can be ambiguous."""

    path: Annotated[list[Input], AS_LIST, Field(min_length=1)] = key(
        "Files",
        "A spreadsheet, text file, point layer or instrument file. Several files are pooled, and a * in a name "
        "matches many.",
        widget="table",
        basic=True,
    )
    sheet: Names = key(
        "Sheets", "Which sheets of a workbook to read. It is needed only where several could hold the table.", []
    )
    layer: str | None = key("Layer name", "Which layer to read, where a GIS file holds several.", None)
    crs: Any = key(
        "Coordinate system",
        "The system of this table's coordinates, such as EPSG:2232. The default is the file's own, or else the site's.",
        None,
    )
    unit: str | None = key(
        "Unit of the values",
        "The default is the unit in the header. If the header has one too, the two must agree.",
        None,
    )
    units: dict[str, str] = key(
        "Units of other columns",
        "The unit of a column whose header has none, such as ft for depth.",
        {},
        each={"title": "Unit"},
    )
    columns: dict[str, Names] = key(
        "Columns",
        "For a quantity whose header is not recognised: the header that holds it.",
        {},
        each={"title": "Header"},
    )
    encoding: str | None = key(
        "Text encoding",
        "Set it if accented letters in a text file come out wrong. By default it is detected.",
        None,
        suggestions=("utf-8", "cp1252", "cp1250", "utf-16"),
    )
    decimal: Literal[".", ","] | None = key(
        "Decimal mark",
        "It is needed only where the numbers do not show it, as with 1,250.",
        None,
        labels={".": "Point (1.25)", ",": "Comma (1,25)"},
    )
    date_order: Annotated[Literal["dmy", "mdy", "ymd"], ANY_CASE] | None = key(
        "Order of dates",
        "It is needed only where every date could be read in two ways, as 03/04/2025 can.",
        None,
        labels={"dmy": "Day, month, year", "mdy": "Month, day, year", "ymd": "Year, month, day"},
    )
    point_order: Annotated[Literal["pnezd", "penzd"], ANY_CASE] | None = key(
        "Order in a point file",
        "For a surveyor's file with no header. The default is the order that alone puts the points at the footprint.",
        None,
        labels={"pnezd": "Northing first (PNEZD)", "penzd": "Easting first (PENZD)"},
    )
    non_detects: Annotated[Literal["half", "zero", "limit"], ANY_CASE] = key(
        "Non-detects count as",
        "What a result below its detection limit is taken to be. The default is half the limit. An ND with no "
        "limit is zero.",
        "half",
        labels={"half": "Half the limit", "zero": "Zero", "limit": "The limit"},
    )

    @model_validator(mode="before")
    @classmethod
    def _bare_path(cls, value: Any) -> Any:
        return value if isinstance(value, Mapping | Section) else {"path": value}


class DataSection(TableSection):
    """One source. Keys that are not named here belong to its method, which checks them."""

    model_config = ConfigDict(extra="allow")

    method: Annotated[str, ANY_CASE] = key("Method", "How the readings were measured.", basic=True)
    name: str | None = key("Source name", "What the outputs call this source. The default is the method's name.", None)
    locations: TableSection | None = key(
        "Locations",
        "A layer or table of ids and positions, for readings that have no coordinates. It is matched by id, and "
        "every reading is kept. It may also give cover, role and duplicates.",
        None,
        basic=True,
    )
    background: Any = key(
        "Background",
        'The natural signal that is subtracted. "cover" is the mean of the background locations on the same ground '
        'cover, and is the default for chambers. "radiocarbon" is each reading\'s own modern CO₂, and "none" '
        "subtracts nothing. You may also give a fixed value such as 0.8 umol/m2/s, or one for each cover class. A "
        "bare number is in the unit of the readings.",
        None,
        basic=True,
        suggestions=("cover", "radiocarbon", "none"),
        labels={
            "cover": "Background locations, by ground cover",
            "radiocarbon": "Radiocarbon",
            "none": "None",
            "series": "Modelled series from a file",
            "sine": "Yearly wave",
            "conduction": "Conduction from the shallowest sensor",
        },
    )
    background_source: str | None = key(
        "Background from traps",
        "The name of a trap source. The mean modern CO₂ of its traps on each cover class, in the nearest event, is "
        "the background.",
        None,
        names="sources",
    )
    period: Annotated[Literal["day", "week", "month", "quarter", "year"], ANY_CASE] | None = key(
        "One event for each",
        "Makes one event of each such period. By default, events come from an event column or from the dates.",
        None,
    )
    background_by_event: dict[str, Any] = key(
        "Background of single events",
        "For an event: a fixed background, one for each cover class, or the name of the event to borrow from. It "
        "replaces a measured one.",
        {},
        names="events",
        each={"title": "Background"},
    )
    background_fill: Any = key(
        "Background where none was measured",
        "A fixed value, or one for each cover class, for the events that lack a measured background. A bare number "
        "is in the unit of the readings.",
        None,
    )
    covers: Names = key(
        "Only these cover classes",
        "The only ground cover that this source speaks for. The default is all of it.",
        [],
        names="covers",
    )
    bodies: Names = key(
        "Only these bodies",
        "The only LNAPL bodies that this source speaks for. The default is all of them.",
        [],
        names="bodies",
    )
    background_error: Fraction | None = key(
        "Error of the background",
        "The relative standard error of a background that is not measured at locations. The default is 30% for a "
        "fixed value, and 5% for radiocarbon.",
        None,
    )
    relative_error: Fraction = key(
        "Error shared by all rates",
        "A relative standard deviation that all of this source's rates share, as from a calibration. The default "
        "is none.",
        0.0,
    )
    exclude: dict[str, ExclusionSection] = key(
        "Excluded locations",
        "Locations whose readings are left out, each with a reason, in all events or in some. The report lists them, "
        "and gives the total with them put back.",
        {},
        names="ids",
    )

    @property
    def source(self) -> str:
        """What the outputs call this source."""
        return self.name or self.method


class SensorSection(Section):
    """A logger's column or file. Without an ``id`` it belongs to the file's own stick. A file may have only an id."""

    depth: Distance | None = key("Depth", "The sensor's depth below ground.", None)
    id: str = key(
        "Stick",
        "The stick that the sensor belongs to. The default is the logger's station, or the stick that the file is "
        "named for.",
        "",
    )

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

    model: Annotated[Literal["spherical", "exponential", "gaussian"], ANY_CASE] = key(
        "Model", "The shape of the variogram. The default is exponential.", "exponential"
    )
    range: Length | None = key(
        "Range", "The practical range, beyond which rates are all but unrelated. By default it is fitted.", None
    )
    nugget_fraction: Fraction | None = key(
        "Nugget share", "The nugget as a share of the sill. By default it is fitted.", None
    )
    sill: Annotated[float, POSITIVE] | None = key(
        "Sill", "The variance of the rates, in (g/m²/d)². By default it is fitted.", None
    )
    azimuth: float = key(
        "Direction of the range",
        "With anisotropy: the direction in which the range holds, in degrees clockwise from grid north.",
        0.0,
    )
    ratio: Annotated[float, Field(ge=0.02, le=50)] = key(
        "Anisotropy ratio",
        "How many times shorter the range is across that direction. The default of 1 is the same range in all "
        "directions.",
        1.0,
    )


class MappingSection(Section):
    """[mapping]: how rates at locations are spread over the footprint. Distances are in metres."""

    interpolator: Annotated[str, ANY_CASE] = key(
        "Interpolation",
        "How rates are spread between the locations. By default it is chosen to suit the data.",
        "auto",
        labels={
            "auto": "Automatic",
            "kriging": "Kriging",
            "thiessen": "Thiessen polygons",
            "contour": "Contour bands",
            "mean": "Mean rate × area",
        },
    )
    negative_rates: Annotated[Literal["keep", "zero"], ANY_CASE] = key(
        "Negative net rates",
        "By default, rates below the background are kept. Setting them to zero raises the headline total.",
        "keep",
        labels={"keep": "Keep", "zero": "Set to zero"},
    )
    separate: Annotated[Literal["body"], ANY_CASE] | None = key(
        "Map apart",
        "Choose this so that no body borrows a rate from another. By default, only bodies of different products "
        "are mapped apart.",
        None,
        labels={"body": "Each body"},
    )
    cell_size: Length | None = key(
        "Raster cell size",
        "No total depends on it. The default is a round size that gives 40,000 to 160,000 cells in the footprint.",
        None,
    )
    merge_distance: Distance = key(
        "Merge distance", "Readings this close together are one location. The default is 2 m.", 2.0
    )
    site_margin: Distance | None = key(
        "Margin round the footprint",
        "How far outside the footprint a location still counts as on the site. The default is a tenth of the "
        "square root of the area, and at least 5 m.",
        None,
    )
    variogram: VariogramSection = key(
        "Variogram", "What you know of the variogram for kriging. The rest is fitted.", default_factory=VariogramSection
    )
    solver: Annotated[Literal["builtin", "pykrige"], ANY_CASE] = key(
        "Kriging program",
        "Which program draws the kriged surface. The two agree to 1e-8.",
        "builtin",
        labels={"builtin": "Built in", "pykrige": "PyKrige"},
    )
    threshold: str | None = key(
        "Threshold rate",
        "The map of chances shows how likely the rate is to be above this, such as 100 gal/ac/yr. The default is zero.",
        None,
        widget="quantity",
        units=RATE_UNITS,
    )
    change: Annotated[list[str], Field(min_length=2, max_length=2)] | None = key(
        "Events for the change map",
        "The two events that are compared. The default is the last event and the earliest in its season.",
        None,
        names="events",
        widget="names",
    )


class UncertaintySection(Section):
    """Relative standard deviations."""

    diffusivity: Fraction = key(
        "Diffusivity",
        "The relative standard deviation of the soil's diffusivity, for the soil gas methods. The default is none.",
        0.0,
    )
    conductivity: Fraction = key(
        "Thermal conductivity",
        "The relative standard deviation of the soil's thermal conductivity, for soil temperatures. The default is "
        "none.",
        0.0,
    )
    density: Fraction = key(
        "LNAPL density",
        "The relative standard deviation of the density that links mass and volume. The default is none.",
        0.0,
    )
    footprint_area: Fraction = key(
        "Footprint area", "The relative standard deviation of the footprint's area. The default is none.", 0.0
    )
    day_to_day: Fraction | None = key(
        "Day-to-day variation",
        "How far weather moves a survey's rate from its season's mean, as a relative standard deviation. The "
        "default is 30% for each survey day, plus 10% that all the surveys share.",
        None,
    )


class HeadlineSection(Section):
    """[headline]: the sources that are added up for the site's figure, and the calendar year that it is for."""

    sources: Names = key(
        "Sources to add up",
        "Sources on different ground that together give the site's figure. The default is the first source alone.",
        [],
        names="sources",
    )
    year: Annotated[int, Field(ge=1900, le=2200)] | None = key(
        "Calendar year",
        "The year that the headline is for. By default it comes from the latest events that make a year.",
        None,
    )


class InPlaceSection(TableSection):
    """An amount of LNAPL or a range of two; or a table or raster of specific volume."""

    path: Annotated[list[Input], AS_LIST] = key(
        "Specific volumes",
        "In place of an amount: a table of positions and specific volumes, or a raster of them. A raster needs its "
        "unit, such as ft or L/m2.",
        [],
        widget="table",
        basic=True,
    )
    amount: Annotated[Names, Field(max_length=2)] = key(
        "Amount",
        "The mass or volume of LNAPL in the ground, such as 40000 gal, or the two ends of a range.",
        [],
        basic=True,
        widget="list",
        each={"x-widget": "quantity", "x-units": ["gal", "L", "m3", "bbl", "kg", "lb"]},
    )
    remaining: Annotated[Fraction, Field(gt=0, lt=1)] = key(
        "Share left at the end",
        "At a first-order decline the LNAPL never runs out, so the years are counted until this share is left. The "
        "default is 10%.",
        0.1,
    )

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if bool(self.path) == bool(self.amount):
            raise InputError('give either an amount, like "40000 gal", or the path of the specific volumes.')
        return self


_SPECIES = {
    "o2": "Dissolved oxygen",
    "no3": "Nitrate",
    "so4": "Sulfate",
    "fe": "Ferrous iron",
    "mn": "Dissolved manganese",
    "ch4": "Methane",
    "carbon": "Total carbon",
    "dic": "Dissolved inorganic carbon",
    "doc": "Dissolved organic carbon",
    "tph": "TPH",
}
Concentration = Annotated[float, measured_in("mg/L"), Field(ge=0)]
Concentrations = Annotated[list[Concentration], AS_LIST, Field(max_length=2)]
Analysis = dict[Annotated[Literal["o2", "no3", "so4", "fe", "mn", "ch4", "carbon"], ANY_CASE], Concentration]
Velocity = Annotated[float, measured_in("m/yr"), POSITIVE]


class TrendSection(TableSection):
    """A table of dissolved concentrations over time, and the aquifer that they stand for. ``area`` is in m2."""

    porosity: Fraction = key("Porosity", "The share of the aquifer that holds water.", basic=True)
    area: Annotated[float, measured_in("m2"), POSITIVE] | None = key(
        "Area", "The area that the wells stand for. The default is the footprint's.", None
    )
    constituents: Names = key(
        "Constituents",
        "Those to add up, chosen so that nothing is counted twice. By default, each that is taken for a "
        "hydrocarbon is added.",
        [],
    )


Species = Annotated[Literal["o2", "no3", "so4", "fe", "mn", "ch4", "carbon", "dic", "doc", "tph"], ANY_CASE]


class WellsSection(TableSection):
    """A table of analyses, the ids of the wells on each side of the source, and the table's own names for species."""

    upgradient: Names = key(
        "Upgradient wells", "The ids of the wells whose water has not yet reached the source.", [], basic=True
    )
    downgradient: Names = key(
        "Downgradient wells", "The ids of the wells whose water has passed through the source.", [], basic=True
    )
    species: dict[Species, Names] = key(
        "Names of species",
        "The table's own name for a species that is not recognised.",
        {},
        labels=_SPECIES,
        each={"title": "Name in the table"},
    )

    @model_validator(mode="after")
    def _one_side_each(self) -> Self:
        upgradient = {match_key(well) for well in self.upgradient}
        for well in self.downgradient:
            if match_key(well) in upgradient:
                raise InputError(f"{well} is both upgradient and downgradient. Give each well one side.")
        return self


class GroundwaterSection(Section):
    """A concentration may be a range of two."""

    thickness: Length = key("Source thickness", "The thickness of the source below the water table.")
    width: Length | None = key("Source width", "The width of the source across the flow of groundwater.", None)
    darcy_flux: Velocity | None = key(
        "Darcy flux",
        "The specific discharge through the source. Give it, or else the hydraulic conductivity and gradient.",
        None,
    )
    hydraulic_conductivity: Velocity | None = key(
        "Hydraulic conductivity", "With the gradient, it gives the flow through the source.", None
    )
    gradient: Annotated[float, Field(gt=0, le=1)] | None = key(
        "Hydraulic gradient", "The fall in head over distance, such as 0.003.", None
    )
    dissolved: Concentrations = key(
        "Dissolved hydrocarbon",
        "The concentration in the water that leaves the source, or the two ends of a range. It gives the loss by "
        "dissolution.",
        [],
    )
    assimilative_capacity: Concentrations = key(
        "Assimilative capacity",
        "The hydrocarbon that a litre of the water can degrade, or the two ends of a range. It gives the loss by "
        "biodegradation.",
        [],
    )
    upgradient: Analysis = key(
        "Upgradient chemistry",
        "Mean concentrations before the source. Electron acceptors and their products give the assimilative "
        "capacity, and carbon gives the carbon budget.",
        {},
        labels=_SPECIES,
        each={"title": "Concentration"},
    )
    downgradient: Analysis = key(
        "Downgradient chemistry",
        "Mean concentrations of the same species after the source.",
        {},
        labels=_SPECIES,
        each={"title": "Concentration"},
    )
    wells: WellsSection | None = key(
        "Table of analyses", "Analyses by well, in place of typed mean concentrations.", None
    )
    trend: TrendSection | None = key(
        "Concentration trend",
        "A table of dissolved concentrations by well and date, whose first-order decline gives a loss.",
        None,
    )
    add: Annotated[Literal["mass budget", "carbon budget", "trend"], ANY_CASE] | None = key(
        "Estimate to add",
        "The three estimate the same loss, so only one is added to the total. The default is the first that has data.",
        None,
        labels={
            "mass budget": "Dissolution and biodegradation",
            "carbon budget": "Carbon budget",
            "trend": "Concentration trend",
        },
    )


class ConditionsSection(Section):
    """[conditions]: what the user knows of the site that bears on vapour methods (API 4784, table 2-1)."""

    depth_to_lnapl: Distance | None = key(
        "Depth to LNAPL", "The depth from the ground surface to the top of the LNAPL.", None
    )
    vapour_extraction: bool = key(
        "Vapour extraction", "Whether soil vapour is being extracted, which disturbs the gas that is measured.", False
    )
    flooding: bool = key("Flooding", "Whether the ground is flooded at times.", False)
    organic_soil: bool = key(
        "Organic soil", "Whether there is peat or other organic soil, which gives off gas of its own.", False
    )
    carbonates: bool = key(
        "Carbonates", "Whether the ground holds carbonates, whose CO₂ can pass for that of the LNAPL.", False
    )


class PlanSection(Section):
    """[plan]: the ground to keep off, and the source to plan for."""

    no_go: LayerSection | None = key(
        "Ground to keep off", "Polygons, such as buildings, in which no location is proposed.", None
    )
    source: str | None = key("Source to plan for", "The default is the headline's first source.", None, names="sources")


class DisplaySection(Section):
    """[display]: units, class breaks and backdrops. None of them changes a total."""

    units: Annotated[Literal["us", "metric"], ANY_CASE] | None = key(
        "Units",
        "The units of reports, maps and warnings. The default is US if the site's coordinates are in feet, and "
        "otherwise metric. The headline has both gal/yr and kg/yr.",
        None,
        basic=True,
        labels={"us": "US (gal/yr, acres, feet)", "metric": "Metric (kg/yr, metres)"},
    )
    rate_unit: str = key(
        "Unit of rates",
        "For maps and reports. The default is g/m2/d with metric units or your own class breaks. With US units it "
        "is gal/ac/yr, or lb/ac/yr where bodies hold different products.",
        "g/m2/d",
        default_varies=True,
        suggestions=RATE_UNITS,
    )
    breaks: Annotated[list[float], Field(max_length=11)] = key(
        "Class breaks",
        "Up to 11 rates, in the unit of rates, that divide the map's classes and set its contours. The default is "
        "round numbers.",
        [],
    )
    basemap: str | None = key(
        "Online basemap",
        '"street" is OpenStreetMap and "aerial" is Esri\'s imagery. You may also give a tile server\'s address. '
        "Opening the map then tells that server where the site is, so by default there is none.",
        None,
        suggestions=("street", "aerial"),
    )
    basemap_credit: str = key("Basemap credit", "The attribution that your own tile server's provider asks for.", "")
    aerial: LayerSection | None = key("Aerial photograph", "Your own GeoTIFF, which is embedded in the maps.", None)
    site_plan: LayerSection | None = key(
        "Site plan", "A layer of lines or polygons, such as a DXF drawing, which is embedded in the maps.", None
    )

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

    format: int = key("File format", "The version of the site file's layout. Leave it as it is.", FORMAT)
    name: str = key("Site name", "Shown on every output.", "Unnamed site", basic=True, page="Data")
    crs: Any = key(
        "Coordinate system",
        'The system of any input that states none, such as EPSG:2232. For a plant grid, type "local m" or "local '
        'ft". It is never guessed.',
        None,
        page="Data",
        suggestions=("EPSG:4326", "local m", "local ft"),
    )
    confidence: Annotated[float, BeforeValidator(as_fraction), Field(ge=0.5, le=0.999)] = key(
        "Confidence level", "The level of every interval. The default is 90%.", 0.90
    )
    lnapl: LnaplSection = key(
        "Product",
        "The LNAPL: the compound that stands for it, and its density.",
        default_factory=LnaplSection,
        basic=True,
        page="Product",
    )
    footprint: FootprintSection = key(
        "LNAPL footprint", "The extent of the LNAPL, over which the rates are added up.", basic=True, page="Ground"
    )
    bodies: dict[str, BodySection] = key(
        "LNAPL bodies",
        "For a named body of the footprint: its own product, or the share of its loss that is credited.",
        {},
        basic=True,
        page="Product",
        names="bodies",
        each={"title": "Body"},
    )
    cover: CoverSection = key(
        "Ground cover",
        "A map of cover classes, such as grass, gravel and buildings. Backgrounds are matched by class.",
        default_factory=CoverSection,
        basic=True,
        page="Ground",
    )
    data: Annotated[list[DataSection], AS_LIST] = key(
        "Measurements",
        "One source for each line of evidence. The first gives the headline unless others are chosen. Sources are "
        "never pooled: to pool files, list them in one source.",
        [],
        basic=True,
        page="Data",
        each={"title": "Source"},
    )
    mapping: MappingSection = key(
        "Mapping", "How the rates at the locations are spread over the footprint.", default_factory=MappingSection
    )
    uncertainty: UncertaintySection = key(
        "Further uncertainty",
        "Relative standard deviations of inputs that the readings cannot show. They widen the interval and leave "
        "the total as it is.",
        default_factory=UncertaintySection,
    )
    headline: HeadlineSection = key(
        "Headline figure", "Which sources and which year give the site's figure.", default_factory=HeadlineSection
    )
    in_place: InPlaceSection | None = key(
        "LNAPL in place",
        "How much LNAPL there is, as an amount or a file of specific volumes. It gives the years to depletion.",
        None,
        page="Product",
    )
    recovery: TableSection | None = key(
        "Recovery record",
        "A table of the mass or volume recovered in each period, to compare with NSZD.",
        None,
        page="Product",
    )
    groundwater: GroundwaterSection | None = key(
        "Loss to groundwater",
        "Dissolution and biodegradation below the water table, from the flow through the source and the water's "
        "chemistry.",
        None,
    )
    conditions: ConditionsSection = key(
        "Site conditions",
        "What you know of the site that bears on the vapour methods. It can give warnings, and changes no total.",
        default_factory=ConditionsSection,
        page="Ground",
    )
    marked: Annotated[list[MarkSection], AS_LIST] = key(
        "Frozen, flooded or rainy days",
        "Events or periods when the ground was not in its usual state, and how the yearly figure treats them.",
        [],
        each={"title": "Marked event or period"},
    )
    screening: ScreeningSection | None = key(
        "Feasibility screening",
        "What you know that bears on whether NSZD is a feasible remedy. Every answer is optional, and none changes "
        "a total.",
        None,
    )
    longevity: LongevitySection | None = key(
        "Longevity by constituent",
        "How long the volatile and soluble parts of the LNAPL will last, from an analysis of it.",
        None,
    )
    bench: Annotated[list[BenchSection], AS_LIST] = key(
        "Bench tests",
        "Weathering tests in the laboratory, each scaled to years in the source zone.",
        [],
        each={"title": "Bench test"},
    )
    temperature: TemperatureSection | None = key(
        "Effect of temperature", "How the rate would change through the year, or with warming, for a given Q10.", None
    )
    qaqc: QaqcSection = key(
        "QA/QC limits",
        "Acceptance limits. They decide what is reported as failing, and never change a total.",
        default_factory=QaqcSection,
    )
    plan: PlanSection = key(
        "Survey planning", "Used only when new locations are proposed.", default_factory=PlanSection
    )
    display: DisplaySection = key(
        "Units and maps",
        "Units, class breaks and backdrops. None of them changes a total.",
        default_factory=DisplaySection,
        basic=True,
        page="Report",
    )
    report: ReportSection = key(
        "Title block",
        "What the report's first page and the print layout show. What is left empty is not shown.",
        default_factory=ReportSection,
        basic=True,
        page="Report",
    )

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
