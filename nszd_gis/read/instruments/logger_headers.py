"""What the top of a logger's file says, and which headers are those of soil temperatures."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from nszd_gis.base import units
from nszd_gis.read.tables.headers import Header

Rows = Sequence[Sequence[str]]

# Makers write the degree sign as ° or *, or as a word. A wrong encoding leaves the replacement character.
DEGREES = re.compile(r"(?i)(?:[°º˚*\ufffd]|(?<![a-z])deg(?:rees?)?)[ _.]?([CFK])(?:elsius|ahrenheit)?(?![a-z\d/])")
_TEMPERATURE_WORD = re.compile(r"(?i)temp|therm|(?<![a-z])(?:t|ts|tc|st|tsoil|soilt)(?![a-z])")
_OTHER_QUANTITY = re.compile(
    r"(?i)batt(?!le)|volt|vwc|moist|water[ _]?(?:content|potential)|humid|permitt|matric|conductiv|pressure|m[3³]/m[3³]"
)
# These could also be the name of a stick, as in "WC-1 0.5 m".
_OTHER_ABBREVIATION = re.compile(r"(?i)(?:^|[ _])(?:swc|wc|vw|sm|theta|rh|ec)(?:[ _(,]|$)")
_STATISTIC = re.compile(r"(?i)_(?:min|max|std)(?:\(\d+\))?$|^(?:min|max|std)[a-z. ]*:|[-:] (?:min|max|std)")
_NOT_IN_SOIL = re.compile(r"(?i)^ptemp|panel|logger temp|dew ?p|(?<![a-z])air(?![a-su-z])")


@dataclass(frozen=True)
class Heading:
    """The top of a maker's file. ``first_row`` counts the rows that stand before the readings.

    By a column's position, ``labels`` holds the text that may name its stick and depth, where that is not the header,
    and ``aliases`` its other names, such as a port. ``has_details`` says that the cells beyond the last header are
    the maker's notes. With ``has_events``, a row without temperatures marks an event, such as a download.
    ``mend`` puts together the cells of a row that the maker's own commas have split.
    """

    maker: str
    headers: list[Header]
    first_row: int
    station: str = ""
    labels: dict[int, str] = field(default_factory=dict)
    aliases: dict[int, list[str]] = field(default_factory=dict)
    has_details: bool = False
    has_events: bool = False
    mend: Callable[[list[str]], list[str]] | None = None


def is_temperature_unit(unit: str) -> bool:
    """Whether a text spells °C, °F or K."""
    return units.is_unit(unit) and units.converts(unit, "K")


def with_degrees(header: Header) -> Header:
    """The header with the unit of temperature that stands anywhere in it.

    >>> with_degrees(Header("Temp, °F (LGR S/N: 1)", "Temp, °F", "LGR S/N: 1")).unit
    'F'
    """
    found = DEGREES.search(header.unit) or DEGREES.search(header.typed.replace("℃", "°C").replace("℉", "°F"))
    if found and not is_temperature_unit(header.unit):
        return replace(header, unit=found[1].upper())
    return header


def says_temperature(header: Header) -> bool:
    """Whether a header has the unit of a temperature, or a word for one."""
    return is_temperature_unit(header.unit) or bool(_TEMPERATURE_WORD.search(header.typed))


def is_other_quantity(header: Header) -> bool:
    """Whether a header's unit or words show battery volts, water content or another thing than a temperature."""
    if is_temperature_unit(header.unit):
        return False
    # The "unit" of a header such as "T 50 cm" is that of its depth.
    if units.is_unit(header.unit) and not units.converts(header.unit, "m"):
        return True
    if header.unit in ("V", "mV") or header.unit.casefold().startswith("volt"):
        return True
    if "temp" in header.typed.casefold():
        return False
    return bool(_OTHER_QUANTITY.search(header.typed))


def may_be_sensor(header: Header, label: str) -> bool:
    """Whether a column may be taken for a soil temperature without the user naming it."""
    if is_other_quantity(header) or _STATISTIC.search(header.typed) or _NOT_IN_SOIL.search(header.typed):
        return False
    if _OTHER_ABBREVIATION.search(label) and not is_temperature_unit(header.unit):
        return "temp" in header.typed.casefold()
    return not re.search(r"(?i)vwc|moist|water", label) or (label != header.typed and says_temperature(header))
