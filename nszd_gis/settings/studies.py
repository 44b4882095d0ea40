"""The keys of the further studies: longevity by constituent, bench tests and temperature."""

from nszd_gis.settings.keys import Section


class LongevitySection(Section):
    """[longevity]"""


class BenchSection(Section):
    """[[bench]]"""


class TemperatureSection(Section):
    """[temperature]"""
