"""How a key is shown in a form and in the manual: its title, its help, and hints for its field."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import Field
from pydantic_core import PydanticUndefined

# The panel's pages, in order. Each top-level key names its own.
PAGES = ("Data", "Ground", "Product", "Options", "Report")
# For the unit that a quantity is held in, the units that people usually type it in.
_USUAL_UNITS = {
    "m": ("m", "ft", "cm", "in"),
    "cm": ("cm", "in", "mm"),
    "m2": ("m2", "ft2", "ac", "ha"),
    "m3": ("mL", "L", "gal", "m3"),
    "cm3": ("mL", "L", "cm3"),
    "g": ("g", "mg"),
    "g/cm3": ("g/cm3", "kg/m3", "lb/gal"),
    "mg/L": ("mg/L", "ug/L"),
    "fraction": ("fraction", "%"),
    "s": ("s", "min"),
    "d": ("d", "h"),
    "yr": ("yr", "d", "h"),
    "1/d": ("1/d", "1/h"),
    "m/s": ("m/s", "cm/s", "m/d", "ft/d"),
    "m/d": ("m/d", "ft/d", "cm/s"),
    "m/yr": ("m/yr", "m/d", "ft/d", "ft/yr", "cm/s"),
    "cm2/s": ("cm2/s", "m2/s", "m2/d"),
    "m2/yr": ("cm2/s", "m2/s", "m2/d"),
    "m3/yr": ("mL/min", "L/min", "L/h"),
    "C": ("C", "F"),
    "K": ("C", "F"),
    "kPa": ("kPa", "mbar", "atm"),
    "W/m/K": ("W/m/K", "BTU/h/ft/F"),
    "J/m3/K": ("kJ/m3/K", "MJ/m3/K", "J/m3/K"),
}
RATE_UNITS = ("g/m2/d", "gal/ac/yr", "L/ha/yr", "kg/m2/yr", "lb/ac/yr")
FLUX_UNITS = ("umol/m2/s", "g CO2/m2/d", "g C/m2/d")


def usual_units(unit: str) -> list[str]:
    """The units to offer for a quantity that is held in ``unit``. Others of the same kind are read too."""
    return list(_USUAL_UNITS.get(unit, (unit,)))


def key(
    title: str,
    description: str,
    default: Any = PydanticUndefined,
    *,
    basic: bool = False,
    default_varies: bool = False,
    page: str | None = None,
    widget: str | None = None,
    units: Sequence[str] | None = None,
    names: str | None = None,
    suggestions: Sequence[str] | None = None,
    labels: Mapping[str, str] | None = None,
    each: Mapping[str, Any] | None = None,
    **field: Any,
) -> Any:
    """A key of the site file. With no ``default`` (or `default_factory`, which goes to pydantic) it is required.

    - ``title`` and ``description`` are read beside a form's field, so they hold none of the site file's syntax.
    - ``basic`` marks a key that a usual project needs. ``page`` is one of `PAGES`, for a top-level key.
    - ``default_varies`` says that leaving the key out is not the same as typing ``default``, which is then not shown.
    - ``widget`` and ``units`` are needed only where the key's type does not tell them.
    - ``names`` is the site's list of names that fills its choices or its keys: bodies, covers, events, sources or ids.
    - ``suggestions`` are usual values, or usual keys. ``labels`` put choices into words.
    - ``each`` is added to the schema of each value of a list or a mapping.
    """
    hints: dict[str, Any] = {
        "x-basic": basic,
        "x-default-varies": default_varies,
        "x-page": page,
        "x-widget": widget,
        "x-units": list(units or ()),
        "x-names": names,
        "x-suggestions": list(suggestions or ()),
        "x-labels": dict(labels or {}),
        "x-each": dict(each or {}),
    }
    given = {name: hint for name, hint in hints.items() if hint}
    return Field(default, title=title, description=description, json_schema_extra=given, **field)
