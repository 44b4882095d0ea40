"""[qaqc]: the acceptance limits that quality control is judged by."""

from nszd_gis.settings.keys import Fraction, Section

# The relative percent difference above which API 4784 has the seal of a duplicate trap or collar looked at.
DUPLICATE_RPD = 0.30


class QaqcSection(Section):
    """Acceptance limits. They decide what is reported as failing, and never change a total.

    ``blank_share`` is the most that a blank may be of the median sample. ``below_detection`` is the most of an event's
    readings that may be undetected, and ``completeness`` the least that must be usable. These three apply only if set.
    """

    duplicate_rpd: Fraction = DUPLICATE_RPD
    blank_share: Fraction | None = None
    below_detection: Fraction | None = None
    completeness: Fraction | None = None
