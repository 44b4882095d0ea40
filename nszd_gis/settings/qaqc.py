"""[qaqc]: the acceptance limits that quality control is judged by."""

from nszd_gis.settings.keys import Fraction, Section

# The relative percent difference above which API 4784 has the seal of a duplicate trap or collar looked at.
DUPLICATE_RPD = 0.30


class QaqcSection(Section):
    """Acceptance limits. They decide what is reported as failing, and never change a total."""

    duplicate_rpd: Fraction = DUPLICATE_RPD
