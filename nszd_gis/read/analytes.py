"""What a laboratory's name for an analyte means, and its concentration in mg/L of the species itself."""

import re
import unicodedata

from nszd_gis.base import units
from nszd_gis.base.errors import InputError

# Names are compared without spaces, signs, units, and words such as "dissolved". Total iron is not here on purpose:
# it includes solids, which biodegradation did not produce.
_NAMES = {
    "o2": "o2 oxygen do",
    "no3": "no3 nitrate nitratenitrite nitritenitrate no3no2 no2no3",
    "so4": "so4 so42 sulfate sulphate",
    "fe": "fe fe2 feii iron iron2 ironii ferrous ferrousiron ironferrous ferrousironfe2",
    "mn": "mn mn2 mnii manganese manganese2 manganeseii",
    "ch4": "ch4 methane",
    "carbon": "carbon totalcarbon tc tdc",
    "dic": "dic tic inorganiccarbon totalinorganiccarbon",
    "doc": "doc toc organiccarbon totalorganiccarbon",
    "tph": "tph totaltph totalpetroleumhydrocarbons totalhydrocarbons hydrocarbons",
}
_SPECIES = {name: species for species, names in _NAMES.items() for name in names.split()}
_G_PER_MOL = {"o2": 31.998, "no3": 62.004, "so4": 96.06, "fe": 55.845, "mn": 54.938, "ch4": 16.043}
_G_PER_MOL |= dict.fromkeys(("carbon", "dic", "doc"), 12.011)
# A species that may be reported as one of its elements: how that is written, and the element's g/mol.
_AS_ELEMENT = {"no3": ("n|nitrogen", 14.007), "so4": ("s|sulfur|sulphur", 32.06), "ch4": ("c|carbon", 12.011)}
_UNIT = re.compile(
    r"(?<![a-z])(?:(?P<amount>[mun]?g|[mu]?mol)[ -]?(?:no3|so4|ch4|o2)?[ -]?[nsc]? ?"
    r"(?:/|per)? ?(?P<volume>l|m3)(?:-1)?|(?P<parts>pp[mb]))(?![a-z])"
)
_FILLER = {"dissolved", "diss", "filtered", "field", "lab", "as", "and", "in", "plus"}
# What else is measured in a well, and is no hydrocarbon.
_NOT_HYDROCARBON = re.compile(
    r"\b(?:gw|[ld]?napl|level|elevation|depth|dtw|thickness|ph|orp|eh|redox|temp|temperature|conductivity|conductance|"
    r"ec|turbidity|alkalinity|hardness|tds|tss|solids|bod|cod|co2|dioxide|(?:bi)?carbonate|nitrate|nitrite|nitrogen|"
    r"ammoni\w+|sul(?:f|ph)(?:ate|ide)|(?:ortho)?phosph\w+|chloride|bromide|fluoride|oxygen|iron|ferric|manganese|"
    r"sodium|potassium|calcium|magnesium|arsenic|barium|cadmium|chromium|copper|lead|mercury|nickel|zinc)\b"
)


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().replace("μ", "u").replace("−", "-").replace("_", " ")


def concentration_unit(text: str) -> str:
    """The unit of concentration in water that a text holds, or "".

    >>> concentration_unit("Nitrate (mg N/L)"), concentration_unit("ppb"), concentration_unit("Level")
    ('mg/L', 'ug/L', '')
    """
    found = _UNIT.search(_plain(text))
    if not found:
        return ""
    if found["parts"]:
        return "mg/L" if found["parts"] == "ppm" else "ug/L"
    return f"{found['amount']}/{found['volume'].replace('l', 'L')}"


def species_of(name: str) -> str | None:
    """The species of a budget that an analyte or a header names, if any.

    >>> species_of("Nitrate (as N) (mg/L)"), species_of("Iron, dissolved"), species_of("Nitrite")
    ('no3', 'fe', None)
    """
    words = re.findall(r"[a-z0-9]+", _UNIT.sub(" ", _plain(name)))
    words = [word for word in words if word not in _FILLER]
    whole = _SPECIES.get("".join(words))
    if whole:
        return whole
    # The last word may repeat the species, as in "Methane (CH4)", or name the element that it is reported as.
    species = _SPECIES.get("".join(words[:-1]))
    if species is None:
        return None
    elements = _AS_ELEMENT[species][0].split("|") if species in _AS_ELEMENT else ["c"]
    return species if _SPECIES.get(words[-1]) == species or words[-1] in elements else None


def mg_l_factor(species: str, name: str, unit: str) -> float:
    """What turns a result into mg/L of the species. The ``name`` or the ``unit`` may say that it is of an element.

    >>> round(mg_l_factor("no3", "Nitrate-N", "mg/L"), 2)
    4.43
    """
    plain_unit = concentration_unit(unit) or unit
    if species in _G_PER_MOL and units.converts(plain_unit, "mmol/L"):
        return units.factor(plain_unit, "mmol/L") * _G_PER_MOL[species]
    if not units.converts(plain_unit, "mg/L"):
        raise InputError(f'the unit "{unit}" of {name} is not understood here. Use a unit like "mg/L".')
    factor = units.factor(plain_unit, "mg/L")
    if species in _AS_ELEMENT:
        spellings, element_g_mol = _AS_ELEMENT[species]
        if re.search(rf"(?:\b|(?<=[g34]))(?:{spellings})\b", _plain(f"{name} {unit}")):
            return factor * _G_PER_MOL[species] / element_g_mol
    return factor


def may_be_hydrocarbon(name: str, unit: str) -> bool:
    """Whether a row of a long table can be a dissolved hydrocarbon, and not a level, an ion or a field parameter.

    A unit that looks like a mistyped concentration passes, so that it is refused and not passed over.
    """
    species = species_of(name)
    if species:
        return species == "tph"
    if _NOT_HYDROCARBON.search(_plain(name)):
        return False
    is_other_unit = units.converts(unit, "m") or re.fullmatch(r"level|mv|ntu|s\.?u\.?|[um]s/c?m|%", _plain(unit))
    return not is_other_unit
