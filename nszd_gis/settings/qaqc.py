"""[qaqc]: the acceptance limits that quality control is judged by."""

from nszd_gis.settings.hints import key
from nszd_gis.settings.keys import Fraction, Section

# The relative percent difference above which API 4784 has the seal of a duplicate trap or collar looked at.
DUPLICATE_RPD = 0.30


class QaqcSection(Section):
    """Acceptance limits. They decide what is reported as failing, and never change a total.

    ``blank_share`` is the most that a blank may be of the median sample. ``below_detection`` is the most of an event's
    readings that may be undetected, and ``completeness`` the least that must be usable. These three apply only if set.
    """

    duplicate_rpd: Fraction = key(
        "Greatest RPD of duplicates",
        "The relative percent difference above which a duplicate fails. The default is 30%.",
        DUPLICATE_RPD,
    )
    blank_share: Fraction | None = key(
        "Greatest blank",
        "The most that a blank may be, as a share of the median sample. By default there is no limit.",
        None,
    )
    below_detection: Fraction | None = key(
        "Most below detection",
        "The greatest share of an event's readings that may be undetected. By default there is no limit.",
        None,
    )
    completeness: Fraction | None = key(
        "Least completeness",
        "The least share of an event's readings that must be usable. By default there is no limit.",
        None,
    )
