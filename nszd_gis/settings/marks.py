"""[[marked]]: days when the ground is frozen or flooded, or rain has just fallen."""

from nszd_gis.settings.keys import Section


class MarkSection(Section):
    """One marked event or period."""
