"""Bodies, products and part credit."""

from nszd_gis.base.catalogue import Kind

COLUMN_NOT_UNDERSTOOD = Kind(
    "body-column-unused",
    "warning",
    when="The footprint has a column called hydrocarbon, density or credit, whose values cannot be that.",
    sentence='the column "{header}" does not hold a {key} for every body that has an entry, so it is not used.',
    advice="Correct it, or give each body's {key} in [bodies].",
)
PRODUCTS = Kind(
    "products",
    "note",
    when="A body has a product of its own.",
    sentence="{products}. Bodies of different products are interpolated apart.",
)
COVER_CREDIT = Kind(
    "credit-assumed",
    "warning",
    when="A cover class is credited with a share of the rate that is mapped from other ground.",
    sentence='{amount} of the total is assumed, not measured: "{name}" is credited with {credit:.0%} of the rate '
    "extrapolated from other ground. Neither the measured-ground total nor the lower bound counts it.",
    guidance="Give the basis for the share in your report, or measure that ground by soil gas or temperatures.",
)
BODY_PART_CREDIT = Kind(
    "body-credit",
    "warning",
    when="A body is credited with only a share of its loss.",
    sentence='"{name}" is assumed to count for {credit:.0%} of its loss, which is {amount}.',
    guidance="Give the basis for the share in your report. It is set by credit in [bodies].",
)
BODY_LEFT_OUT = Kind(
    "body-left-out",
    "note",
    when="A body is credited with none of its loss.",
    sentence='"{name}" ({area}) is left out of the total.',
)
BODY_WITHOUT_RATE = Kind(
    "body-unmeasured",
    "warning",
    when="A body that is interpolated apart holds no site location.",
    sentence='no location lies in "{name}" ({share:.0%} of the footprint). No rate is extrapolated to it from other '
    "bodies, so it counts as zero.",
    guidance="Measure in that body. Until then, say that the total leaves it out.",
)
