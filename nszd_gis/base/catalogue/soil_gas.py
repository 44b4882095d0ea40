"""Soil gas."""

from nszd_gis.base.catalogue import Kind

SHALLOW_METHANE = Kind(
    "shallow-methane",
    "warning",
    when="A probe near the surface holds methane, which may escape before it is oxidised.",
    sentence="there is {percent:g}% methane or more within {depth} of the surface at {ids}. It may escape "
    "unoxidised, so that O₂ and CO₂ read low (API 4784, table 2-1).",
    guidance='Count the methane too: use gas = "sum" for gradients, or measure its efflux with a chamber.',
)
GAS_SUM_HIGH = Kind(
    "gas-sum",
    "warning",
    when="A soil gas sample's gases add up to more than 105%.",
    sentence="the gases add up to well over 100% at {ids:12} ({lines}), so at least one reads high. If that is CO₂ "
    "or CH₄, a rate from it is too high; if it is O₂, a rate from it is too low.",
    advice="Check the units and the meter's calibration. A field meter reads hydrocarbon vapour as methane.",
)
GAS_SUM_LOW = Kind(
    "gas-sum",
    "warning",
    when="A soil gas sample has O₂, CO₂, CH₄ and N₂, and its gases add up to less than 90%.",
    sentence="the gases add up to well under 100% at {ids:12} ({lines}), so one reads low or was not analysed. If "
    "CO₂ or CH₄ reads low, a rate from it is too low; if O₂ does, a rate from it is too high.",
    advice="Check the units and the laboratory's report.",
)
AIR_IN_SAMPLE = Kind(
    "air-leak",
    "warning",
    when="A soil gas sample has over 5% of both O₂ and CH₄, or over 5% more O₂ than a repeat of it.",
    sentence="air may have leaked into the sample at {ids:12} ({lines}): it has much O₂ beside much methane, or far "
    "more O₂ than its repeat. Air dilutes soil gas, so a rate taken down to that probe is too low.",
    advice="Check the probe's leak test, and exclude the sample if it failed.",
)
GAS_FLOWS_UP = Kind(
    "advection",
    "warning",
    when="A sample's nitrogen or argon is under 78% of its share in air, and the method does not work out the flow.",
    sentence="nitrogen or argon is depleted at {ids:12} ({lines}), which shows gas flowing upward (advection). Only "
    "diffusion is counted, so a rate from CO₂ or CH₄ is too low. A rate from O₂ is too low if methane escapes, and "
    "may otherwise be too high.",
    advice='Compare with the efflux at the surface, or use method = "methane" with no velocity, which counts the flow.',
)
GAS_FLOWS_DOWN = Kind(
    "advection",
    "warning",
    when="A sample's nitrogen or argon is over 1.18 times its share in air, and the method does not work out the flow.",
    sentence="nitrogen or argon is enriched at {ids:12} ({lines}), which shows air drawn downward (advection), as "
    "where CO₂ dissolves. A rate from O₂ is too low, and one from CO₂ misses what dissolves.",
    guidance="Treat those rates as minimums, and compare them with another method.",
)
DIFFUSIVITY_BORROWED = Kind(
    "diffusivity-borrowed",
    "warning",
    when="A location's diffusivity was tested in another event only, and the site file gives no value for the site.",
    sentence="the diffusivity at {ids:12} was not tested in {events}, so the nearest event's test is used. The rate "
    "is too high if the soil was wetter than at that test, and too low if it was drier.",
    advice="Test in each event, or set diffusivity for the site.",
)
INJECTION_ASSUMED = Kind(
    "tracer-injection",
    "warning",
    when="A tracer test does not give the volume injected, and a small injection would give over 1.3 times the rate.",
    sentence="the volume of tracer injected at {ids:12} is not given, and is taken to equal the volume drawn back. "
    "If it was small, as in API 4784, appendix A-1, the rate is too low by a factor of up to {factor:.1f}.",
    advice='Add a column tracer_injected, or set it for the site, like tracer_injected = "5 mL".',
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
    guidance='Add a profile on clean ground with the role "background", or use radiocarbon.',
)
METHANE_LOW = Kind(
    "methane-low",
    "warning",
    when="A location's highest methane is below the range of the methane gradient method.",
    sentence="methane is under {percent:g}% at {ids}, which is too little for this method to be reliable.",
    guidance='Use method = "gradient" with O₂ or CO₂ at those locations.',
)
METHANE_HIGH = Kind(
    "methane-high",
    "warning",
    when="A location's highest methane is above the range of the methane gradient method.",
    sentence="methane is over {percent:g}% at {ids}. Oxygen then limits its oxidation, and the rate may read "
    "far too high.",
    guidance='Check those rates against method = "gradient", or against the efflux at the surface.',
)
METHANE_STRAIGHT = Kind(
    "methane-profile-straight",
    "warning",
    when="Methane rises steadily down to the lower control point, where the method takes it to rise exponentially.",
    sentence="methane rises steadily with depth at {ids:12}, not exponentially, so the lower control point lies "
    "below the zone where it is oxidised. The rate is too high: it implies up to {factor:.1f} times the steepest "
    "gradient that was measured.",
    advice='Exclude the probes below that zone, or use method = "gradient" with gas = "ch4".',
)
SCREENING_ONLY = Kind(
    "screening-only",
    "warning",
    when="A source uses the screening method.",
    sentence="these rates are a screening estimate from depth, not a measurement. The interval does not allow "
    "for that.",
    guidance="Use the figure to decide whether to measure, and do not report it as a measured loss.",
)
