"""[plan]: where new locations may be proposed."""

from nszd_gis.settings.hints import key
from nszd_gis.settings.keys import (
    Section,
)
from nszd_gis.settings.layers import LayerSection


class PlanSection(Section):
    """[plan]: the ground to keep off, and the source to plan for."""

    no_go: LayerSection | None = key(
        "Ground to keep off", "Polygons, such as buildings, in which no location is proposed.", None
    )
    source: str | None = key("Source to plan for", "The default is the headline's first source.", None, names="sources")
