"""Comparisons, LNAPL in place and groundwater."""

from nszd_gis.base.catalogue import Kind

SOURCES_DISAGREE = Kind(
    "sources-disagree",
    "warning",
    when="A source's interval does not overlap that of the first source.",
    sentence="{other} gives {other_total} and {first} {first_total:bare}, and their intervals do not overlap. "
    "A method's own bias, or the season, may be larger than either interval.",
)
IN_PLACE_GAPS = Kind(
    "in-place-gaps",
    "warning",
    when="The raster of specific volume is blank or negative on more than 1% of the footprint.",
    sentence="{raster} is blank or negative on {share:.0%} of the footprint, which counts as no LNAPL.",
)
TREND_SHORT = Kind(
    "trend-short",
    "warning",
    when="A well's series of one constituent has fewer than three sampling dates.",
    sentence="series with under three dates are not used ({ids}).",
)
COUNTED_TWICE = Kind(
    "counted-twice",
    "warning",
    when="The first source is by composition, and the site file also has [groundwater].",
    sentence="Composition already includes the loss to groundwater. Do not add the two.",
)
