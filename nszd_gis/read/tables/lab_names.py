"""Laboratories' names and CAS numbers for analytes, and the method's column that each belongs in."""

import re
from collections.abc import Mapping

from nszd_gis.base import units
from nszd_gis.read.tables.columns import Column, header_key
from nszd_gis.read.tables.headers import parse_header

GASES = ("o2", "co2", "ch4", "n2", "ar", "vapour")
_NAME_OF_CAS = {
    "7782-44-7": "Oxygen",
    "124-38-9": "Carbon dioxide",
    "74-82-8": "Methane",
    "7727-37-9": "Nitrogen",
    "7440-37-1": "Argon",
    "14797-55-8": "Nitrate",
    "14808-79-8": "Sulfate",
    "7439-89-6": "Iron",
    "15438-31-0": "Ferrous iron",
    "7439-96-5": "Manganese",
    "71-43-2": "Benzene",
    "108-88-3": "Toluene",
    "100-41-4": "Ethylbenzene",
    "1330-20-7": "Xylenes",
    "91-20-3": "Naphthalene",
}
_NAME_OF_DIGITS = {header_key(number): name for number, name in _NAME_OF_CAS.items()}
# Laboratories that do not part oxygen from argon report the two as oxygen.
_GAS_SPELLINGS = {
    "o2": r"(oxygen|o2){1,2}((and)?(argon|ar))?",
    "co2": r"(carbondioxide|co2){1,2}",
    "ch4": r"(methane|ch4){1,2}",
    "n2": r"(nitrogen|n2){1,2}",
    "ar": r"(argon|ar){1,2}",
    "vapour": r"(tph|tvh|tvph|gro|total(petroleum|volatile)hydrocarbons|gasolinerangeorganics)(g|(as)?gasoline)?",
}
_RADIOCARBON = r"(percent|fraction)?modern(carbon|fraction)?(asreported)?|pmc|14c|c14|carbon14|radiocarbon"


def name_of_cas(number: str) -> str:
    """The substance of a CAS number, with or without its hyphens; "" if it is not one of those known here.

    >>> name_of_cas("74-82-8"), name_of_cas("0000074828")
    ('Methane', 'Methane')
    """
    return _NAME_OF_DIGITS.get(header_key(number).lstrip("0"), "")


def is_cas(text: str) -> bool:
    """Whether a text is written as a CAS number."""
    return re.fullmatch(r"\d{2,7}-\d\d-\d", text) is not None


def _gas_of(name: str) -> str | None:
    keys = (header_key(name), parse_header(name).key)
    for gas, spelling in _GAS_SPELLINGS.items():
        if any(re.fullmatch(spelling, key) for key in keys):
            return gas
    return None


def column_of(name: str, unit: str, columns: Mapping[str, Column]) -> str | None:
    """The name of the column that a result belongs in, if any. A trap's CO2 is told by its ``unit``."""
    gas = _gas_of(name)
    if gas in columns:
        return gas
    if gas == "co2" and "co2_mass" in columns:
        if not unit or units.converts(unit, "g") or units.converts(unit, "mol"):
            return "co2_mass"
        return "co2_percent" if units.converts(unit, "%") else "value"
    key = parse_header(name).key
    if "fraction_modern" in columns and re.fullmatch(_RADIOCARBON, key):
        return "fraction_modern"
    if "co2_mass" in columns and re.fullmatch(r"fossil(fuel)?(co2)?e?f?flux", key):
        return "value"
    for column in columns.values():
        if column.kind == "number" and column.name != "depth" and key in column.keys:
            return column.name
    return None
