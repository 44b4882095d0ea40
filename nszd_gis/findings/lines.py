"""The lines of evidence, and the screening of feasibility."""

from dataclasses import dataclass

from nszd_gis.findings.assessed import Assessed


@dataclass(frozen=True)
class Lines:
    """The lines of evidence, and the screening of feasibility."""


def weigh(assessed: Assessed) -> Lines:
    """What the site's data give."""
    return Lines()
