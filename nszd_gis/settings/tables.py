"""The keys that every table of the user's takes, and the sensors of a logger's."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import (
    Field,
    model_validator,
)

from nszd_gis.base.errors import InputError
from nszd_gis.settings.hints import key
from nszd_gis.settings.keys import (
    ANY_CASE,
    AS_LIST,
    Distance,
    Input,
    Names,
    Section,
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
