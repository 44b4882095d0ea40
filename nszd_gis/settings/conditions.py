"""[conditions]: what the user knows of the site that bears on the vapour methods."""

from nszd_gis.settings.hints import key
from nszd_gis.settings.keys import (
    Distance,
    Section,
)


class ConditionsSection(Section):
    """[conditions]: what the user knows of the site that bears on vapour methods (API 4784, table 2-1)."""

    depth_to_lnapl: Distance | None = key(
        "Depth to LNAPL", "The depth from the ground surface to the top of the LNAPL.", None
    )
    vapour_extraction: bool = key(
        "Vapour extraction", "Whether soil vapour is being extracted, which disturbs the gas that is measured.", False
    )
    flooding: bool = key("Flooding", "Whether the ground is flooded at times.", False)
    organic_soil: bool = key(
        "Organic soil", "Whether there is peat or other organic soil, which gives off gas of its own.", False
    )
    carbonates: bool = key(
        "Carbonates", "Whether the ground holds carbonates, whose CO₂ can pass for that of the LNAPL.", False
    )
