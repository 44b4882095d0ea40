"""[in_place]: how much LNAPL is in the ground."""

from typing import Annotated, Self

from pydantic import (
    Field,
    model_validator,
)

from nszd_gis.base.errors import InputError
from nszd_gis.settings.hints import key
from nszd_gis.settings.keys import (
    AS_LIST,
    Fraction,
    Input,
    Names,
)
from nszd_gis.settings.tables import TableSection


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
