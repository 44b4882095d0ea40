"""[qaqc]: the acceptance limits that quality control is judged by."""

from nszd_gis.settings.keys import Fraction, Section


class QaqcSection(Section):
    """Acceptance limits. They decide what is reported as failing, and never change a total."""

    duplicate_rpd: Fraction = 0.30
