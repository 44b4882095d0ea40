"""[uncertainty] and [headline]: what widens the interval, and which total stands for the site."""

from typing import Annotated

from pydantic import (
    Field,
)

from nszd_gis.settings.hints import key
from nszd_gis.settings.keys import (
    Fraction,
    Names,
    Section,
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
