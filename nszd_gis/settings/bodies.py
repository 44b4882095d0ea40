"""[bodies]: what differs from one LNAPL body to the next."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from nszd_gis.settings.hints import key
from nszd_gis.settings.keys import Fraction, measured_in
from nszd_gis.settings.lnapl import FORMULAS, Lnapl, LnaplSection


class BodySection(LnaplSection):
    """A body's own product, where it is not that of [lnapl], and the share of its loss that enters the total."""

    hydrocarbon: str = key(
        "Representative hydrocarbon",
        "The compound or formula that stands for this body's product. The default is the footprint's own column, "
        "or else the site's product.",
        "decane",
        basic=True,
        default_varies=True,
        suggestions=list(FORMULAS),
    )
    density: Annotated[float, measured_in("g/cm3")] = key(
        "Density",
        "The density of this body's product. The default is the footprint's own column, or else the site's product.",
        0.82,
        basic=True,
        default_varies=True,
    )
    credit: Fraction = key(
        "Share credited",
        "The share of this body's loss that enters the total. The default is all of it.",
        1.0,
        basic=True,
    )


@dataclass(frozen=True)
class Body:
    """A body's product and credit, from the site file, the footprint's columns and [lnapl], in that order.

    ``stated`` are the keys that do not come from [lnapl].
    """

    lnapl: Lnapl
    credit: float = 1.0
    stated: frozenset[str] = frozenset()


def body_from(sections: list[BodySection], site_lnapl: Lnapl) -> Body:
    """Each key from the last of the ``sections`` that states it."""
    keys: dict[str, Any] = {}
    for section in sections:
        keys |= section.model_dump(exclude_unset=True)
    lnapl = Lnapl(keys.get("hydrocarbon", site_lnapl.hydrocarbon), keys.get("density", site_lnapl.density_g_cm3))
    return Body(lnapl, keys.get("credit", 1.0), frozenset(keys))


def groups_of(bodies: Mapping[str, Body], each_apart: bool) -> dict[str, int]:
    """A number for each body. Those with different numbers are interpolated apart, as different products always are."""
    numbers: dict[object, int] = {}
    groups = {}
    for name, body in bodies.items():
        kind = name if each_apart else (body.lnapl.molar_mass, body.lnapl.density_g_cm3)
        groups[name] = numbers.setdefault(kind, len(numbers))
    return groups
