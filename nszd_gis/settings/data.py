"""[[data]]: the keys that every source takes, whatever its method."""

from typing import Annotated, Any, Literal

from pydantic import (
    ConfigDict,
)

from nszd_gis.settings.exclusions import ExclusionSection
from nszd_gis.settings.hints import key
from nszd_gis.settings.keys import (
    ANY_CASE,
    Fraction,
    Names,
)
from nszd_gis.settings.tables import TableSection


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
