"""[mapping]: how the rates at the locations are spread over the footprint."""

from typing import Annotated, Literal

from pydantic import (
    Field,
)

from nszd_gis.settings.hints import RATE_UNITS, key
from nszd_gis.settings.keys import (
    ANY_CASE,
    POSITIVE,
    Distance,
    Fraction,
    Length,
    Section,
)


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
