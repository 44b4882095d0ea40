"""The headline under each other choice that a reviewer might have made."""

from dataclasses import dataclass

from nszd_gis.findings.checks import TITLES
from nszd_gis.totals.evidence import Evidence


@dataclass(frozen=True)
class Variant:
    """The headline with one thing changed. ``group`` is the kind of thing, and ``label`` the change in words."""

    group: str
    label: str
    kg_per_yr: float


def variants_of(headline: Evidence) -> list[Variant]:
    """Each variant of the headline, in the order of the report's table."""
    annual = headline.annual
    variants = []
    for name, estimate in annual.by_interpolator.items():
        if any(total.interpolator != name for total in annual.totals):
            variants.append(Variant("Interpolator", f"By {TITLES.get(name, name)}", estimate.kg_per_yr))
    variants.append(Variant("Ground", "On measured ground only", annual.estimate.measured_kg_per_yr))
    return variants
