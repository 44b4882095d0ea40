"""[screening]: what the user knows that bears on whether NSZD is a feasible remedy."""

from nszd_gis.settings.keys import Section


class ScreeningSection(Section):
    """The user's answers."""
