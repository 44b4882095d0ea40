"""Soil gas profiles and their control points."""

from nszd_gis.base.catalogue import Kind

NEST_JOINED = Kind(
    "nest-joined",
    "note",
    when="Probes with different ids and depths stand at one position.",
    sentence="the probes {ids:12} stand at one position, so they are taken as one nest, called {nest}.",
)
OXYGEN_RISES = Kind(
    "oxygen-rises",
    "warning",
    when="A probe has over 2% more O₂ than one above it, and is taken to draw air.",
    sentence="oxygen rises again with depth at {ids:12}, as where a probe leaks air. That probe is not used as a "
    "control point. If it is sound and the low oxygen above it is only a pocket, the rate is too high.",
    advice="Check the probe's leak test. To choose the control point yourself, mark it in a column control.",
)
LOW_POCKET = Kind(
    "oxygen-rises",
    "warning",
    when="A probe has over 2% less O₂ than those below it, and is taken to lie in a pocket.",
    sentence="there is a pocket of low oxygen above soil with more at {ids:12}, as in wet or organic soil. That "
    "probe is not used as a control point. If instead the deeper probes leak air, the rate is too low.",
    advice="Check the boring log and the leak tests. To choose the control point yourself, mark it in a column "
    "control.",
)
NAMED_POINT_ODD = Kind(
    "oxygen-rises",
    "warning",
    when="A control point that is named is a probe that seems to leak, or to lie in a pocket of low O₂.",
    sentence="oxygen rises again with depth at {ids:12}, and a named control point is out of line with the other "
    "probes. As the lower point, a probe that leaks air makes the rate too low, and one in a pocket too high.",
    advice="Check the probe, or name another.",
)
FRONT_ABOVE = Kind(
    "control-point-anoxic",
    "warning",
    when="The first probe is already anoxic, or the probes above the lower control point put the end of the O₂ far "
    "above it.",
    sentence="the lower control point at {ids:12} is already anoxic, and oxygen may run out well above it. The "
    "gradient is then steeper than measured, so the rate is too low: it is a lower bound.",
    advice='Add a shallower probe, or measure methane and use gas = "sum".',
)
METHANE_AT_CONTROL_POINT = Kind(
    "control-point-anoxic",
    "warning",
    when="The rate is from O₂ or CO₂ alone, and the lower control point has 2.5% methane or more.",
    sentence="the lower control point at {ids:12} has much methane, so it lies below the depth where methane is "
    "oxidised. The rate from one gas is too low: it is a lower bound.",
    advice='Use gas = "sum" or gas = "co2+ch4", which count the methane too.',
)
METHANE_OXIDISED = Kind(
    "methane-gradient-oxidised",
    "warning",
    when="A rate from CH₄ is taken from the surface, or from a probe that has O₂.",
    sentence="the methane gradient at {ids:12} is taken through soil with oxygen, where methane is destroyed. The "
    "rate is too low, and may be many times so.",
    advice='It needs two probes below the depth where oxygen runs out. Otherwise use gas = "sum".',
)
MARKED_TWICE = Kind(
    "control-marked-twice",
    "warning",
    when="The column control marks two depths of one profile as upper, or two as lower.",
    sentence="two depths are marked as the same control point at {ids:12}, and the first in the table is used. A "
    "lower point that is too shallow tends to make the rate too high, and one too deep makes it too low.",
    advice="Leave one upper and one lower mark in each profile.",
)
BACKGROUND_SAME_DEPTHS = Kind(
    "background-depths",
    "note",
    when="Site nests that share a background differ in their control depths.",
    sentence="the control depths at {ids:12} differ from those of the other nests. The background over their own "
    "depths is subtracted: the difference from the common background is taken off the gross rate, and is in the flags.",
)
BACKGROUND_TOO_SHALLOW = Kind(
    "background-depths",
    "warning",
    when="A background nest ends well above a site nest's lower control point.",
    sentence="the background nest at {ids:12} ends above the site's control points, so its profile is extended "
    "downward. If respiration dies out with depth, too much is subtracted and the net rates are too low.",
    advice="Sample the background at the site's depths.",
)
BACKGROUND_TOO_DEEP = Kind(
    "background-depths",
    "warning",
    when="A background nest begins well below a site nest's lower control point.",
    sentence="the background nest at {ids:12} has no probe as shallow as the site's control points, so a straight "
    "line from the air is used. If respiration is shallow, too little is subtracted and the net rates are too high.",
    advice="Sample the background at the site's depths.",
)
RADIOCARBON_ELSEWHERE = Kind(
    "radiocarbon-depth",
    "warning",
    when="Radiocarbon is the background, and a control point below the surface has no analysis of its own.",
    sentence="a control point at {ids:12} has no radiocarbon, so that of the nearest probe is used. CO₂ is more "
    "fossil with depth: a shallower sample for the lower point makes the rate too low, and a deeper one too high. A "
    "deeper sample for the upper point makes it too low.",
    advice="Analyse the control points, or mark the analysed probe as one in a column control.",
)
RADIOCARBON_OTHER_GAS = Kind(
    "radiocarbon-basis",
    "warning",
    when="Radiocarbon is the background of a gradient that is not of CO₂.",
    sentence="the modern share of the CO₂ is taken off a rate from another gas at {ids:12}. Natural respiration uses "
    "less O₂ for its CO₂ than oil does, and makes little methane, so the net rate is likely too low.",
    advice='Use gas = "co2" or gas = "co2+ch4" with radiocarbon.',
)
