"""The columns that readers look for: their names, the headers people give them, and their units."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

from nszd_gis.base import units
from nszd_gis.base.errors import InputError


@dataclass(frozen=True)
class Column:
    """A column that a reader looks for.

    ``synonyms`` are other headers for it, comma-separated, the likeliest first. ``unit`` is the unit
    that numbers are converted to, or a function from the file's unit to the conversion factor.
    A row with nothing in a ``required`` column is left out. The ``main`` column takes the key `unit`.
    With ``skip_without_unit``, a column found by a synonym that has no unit gets a warning and is not used.
    With ``keeps_header``, each row gets the header, less its unit, in the column `<name>_header`.
    ``synonyms_by_unit`` are headers that mean this column only if their unit suits it, as "CO2 (g)" is a mass.
    ``dispensable`` says, from the table's keys in the site file, whether the calculation can do without the column.
    If so, and it cannot be read, it gets a warning and is not used.
    ``title`` and ``description`` are for forms and the manual, as are ``usual_units`` where ``unit`` is a function.
    A ``working`` column is filled by an instrument's reader, and is not one that users type.
    """

    name: str
    synonyms: str = ""
    kind: Literal["number", "text", "date", "coordinate"] = "number"
    unit: str | Callable[[str], float] | None = None
    default_unit: str | None = None
    required: bool = False
    main: bool = False
    between: tuple[float, float] | None = None
    skip_without_unit: bool = False
    keeps_header: bool = False
    synonyms_by_unit: str = ""
    dispensable: Callable[[Mapping[str, object]], bool] | None = None
    title: str = ""
    description: str = ""
    usual_units: tuple[str, ...] = ()
    working: bool = False

    @cached_property
    def keys(self) -> list[str]:
        """The `header_key` of its name, and then of each synonym, the likeliest first."""
        return [header_key(name) for name in (self.name, *self.synonyms.split(",")) if name]

    def conversion(self, unit: str) -> tuple[float, float]:
        """The factor and offset from ``unit`` to the column's own: value = typed x factor + offset."""
        if self.unit == "C":
            return units.celsius(unit)
        if callable(self.unit):
            return self.unit(unit), 0.0
        return units.factor(unit, str(self.unit)), 0.0

    def takes(self, unit: str) -> bool:
        """Whether ``unit`` is a unit of this column's quantity."""
        if not unit or self.unit is None:
            return False
        try:
            self.conversion(unit)
        except InputError:
            return False
        return True


ID = Column(
    "id",
    "location id,loc id,collar id,collar,chamber id,trap id,probe id,stick id,station id,point id,well id,"
    "well name,location name,location,sys loc code,station,point,well,probe,stick,trap,label,sample id,"
    "sample location,sample name,sample,measurement number,name,site id",
    "text",
    required=True,
    title="Location id",
    description="The location's name.",
)
X = Column(
    "x",
    "easting,east,eastings,x coord,x coordinate,coord x,point x,utm x,utm e,utm easting,nztm me,state plane x,grid x",
    "coordinate",
    title="Easting",
    description="The x coordinate, in the table's coordinate system.",
)
Y = Column(
    "y",
    "northing,north,northings,y coord,y coordinate,coord y,point y,utm y,utm n,utm northing,nztm mn,"
    "state plane y,grid y",
    "coordinate",
    title="Northing",
    description="The y coordinate, in the table's coordinate system.",
)
LONGITUDE = Column(
    "longitude",
    "long,lon,lng,long dd,lon dd,longitude dd",
    "coordinate",
    title="Longitude",
    description="Degrees east, in place of an easting.",
)
LATITUDE = Column(
    "latitude",
    "lat,lat dd,latitude dd",
    "coordinate",
    title="Latitude",
    description="Degrees north, in place of a northing.",
)
DATE = Column(
    "date",
    "sample date,date sampled,sampling date,measurement date,survey date,date time,timestamp,timestamp begin,"
    "date iv,date time initial value,datum,fecha",
    "date",
    title="Date",
    description="When the reading was taken.",
)
COVER = Column(
    "cover",
    "ground cover,surface cover,land cover,cover class,cover type,surface type,surface",
    "text",
    title="Ground cover",
    description="The cover class, such as grass. It overrides the cover map.",
)
ROLE = Column(
    "role",
    "location type,location role,sample type",
    "text",
    title="Role",
    description="Whether the row is a site, background or blank reading.",
)
DUPLICATE_OF = Column(
    "duplicate_of",
    "dup of,parent id,parent sample",
    "text",
    title="Duplicate of",
    description="The id that this reading duplicates.",
)
EXCLUDE = Column(
    "exclude",
    "excluded,omit",
    "text",
    title="Reason to exclude",
    description="Any mark but 0, no or false leaves the row out, and is recorded as the reason.",
)
EVENT = Column(
    "event",
    "sampling event,monitoring event,survey event,round,campaign",
    "text",
    title="Event",
    description="The name of the survey that the reading belongs to.",
)
START = Column(
    "start",
    "start date,from,period start,begin,date deployed,deployed,deployment date,installed",
    "date",
    title="Start date",
    description="The first day of the period, as when a trap was set out.",
)
END = Column(
    "end",
    "end date,to,period end,until,date retrieved,retrieved,retrieval date,removed",
    "date",
    title="End date",
    description="The last day of the period, as when a trap was taken in.",
)
POSITION = (X, Y, LONGITUDE, LATITUDE)
LOCATION = (ID, *POSITION, COVER, ROLE, DUPLICATE_OF, EXCLUDE)
COMMON = (*LOCATION, DATE, EVENT)


@lru_cache(maxsize=4096)
def header_key(text: str) -> str:
    """What headers are compared by: their letters and digits, in lower case.

    >>> header_key("CO₂ Flux") == header_key("co2_flux")
    True
    """
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())
