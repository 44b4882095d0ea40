"""Soil gas."""

from nszd_gis.base.catalogue import Kind

SHALLOW_METHANE = Kind(
    "shallow-methane",
    "warning",
    when="A probe near the surface holds methane, which may escape before it is oxidised.",
    sentence="there is {percent:g}% methane or more within {depth} of the surface at {ids}. It may escape "
    "unoxidised, so that O₂ and CO₂ read low (API 4784, table 2-1).",
)
GASES_DISAGREE = Kind(
    "gases-disagree",
    "warning",
    when="A profile's rate from CO₂ is over three times its rate from O₂, or under a third of it.",
    sentence="O₂ and CO₂ give rates more than three times apart at {ids}.",
    advice="Check for leaks, carbonates and advection.",
)
NO_BACKGROUND_PROFILE = Kind(
    "no-background",
    "warning",
    when="A gradient survey has no background profile, and the site file names no other background.",
    sentence="there is no background profile, so natural respiration counts as NSZD.",
)
METHANE_LOW = Kind(
    "methane-low",
    "warning",
    when="A location's highest methane is below the range of the methane gradient method.",
    sentence="methane is under {percent:g}% at {ids}, which is too little for this method to be reliable.",
)
METHANE_HIGH = Kind(
    "methane-high",
    "warning",
    when="A location's highest methane is above the range of the methane gradient method.",
    sentence="methane is over {percent:g}% at {ids}. Oxygen then limits its oxidation, and the rate may read "
    "far too high.",
)
SCREENING_ONLY = Kind(
    "screening-only",
    "warning",
    when="A source uses the screening method.",
    sentence="these rates are a screening estimate from depth, not a measurement. The interval does not allow "
    "for that.",
)
