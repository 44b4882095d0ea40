"""Longevity by constituent, bench tests and temperature scenarios."""

from dataclasses import dataclass

from nszd_gis.findings.assessed import Assessed


@dataclass(frozen=True)
class Studies:
    """Longevity by constituent, bench tests and temperature scenarios."""


def studies_of(assessed: Assessed) -> Studies:
    """What the site's data give."""
    return Studies()
