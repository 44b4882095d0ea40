"""Longevity by constituent, and temperature scenarios."""

from nszd_gis.base.catalogue import Kind

CONSTITUENTS_UNUSED = Kind(
    "constituents-unused",
    "note",
    when="A constituent of the LNAPL analysis is in neither fraction, and has no rate of its own.",
    sentence="no time is estimated for {ids}.",
    advice="To count a constituent, name it in volatile, soluble, dissolved or vapour_share.",
)
STICKS_UNUSED = Kind(
    "scenario-sticks-unused",
    "note",
    when="A stick of the temperature record lacks some months, or does not span the chosen depth.",
    sentence="the scenario does not use {ids}, for lack of readings for {lack}.",
)
MONTHS_THIN = Kind(
    "scenario-months-thin",
    "warning",
    when="A month of the temperature record has under a third of the usual month's days.",
    sentence="the record has few days in {months}, so the scenario's mean temperature there may be off.",
    advice="Fill the gap, or type twelve means as monthly.",
)
FROZEN = Kind(
    "scenario-frozen",
    "warning",
    when="A month of the temperature record is at or below 0 °C.",
    sentence="the soil is at or below freezing in {months}. Degradation may stall there, and the scenario does not "
    "allow for that.",
    advice="Check that the record is of the source zone, and not of the air or the topsoil.",
)
TOO_WARM = Kind(
    "scenario-too-warm",
    "warning",
    when="A temperature scenario goes above 30 °C.",
    sentence="the scenario reaches {warmest}. CL:AIRE (2024) gives {low:bare} to {high} as favourable, and above "
    "that the rate may stop rising.",
    advice="Check the unit of the temperatures, and the warming.",
)
AGAINST_THE_EVENTS = Kind(
    "scenario-contradicted",
    "warning",
    when="The measured totals are lower when the soil is warmer.",
    sentence="the totals of {source} are lower when the soil is warmer, which is the opposite of what the scenario "
    "assumes.",
    advice="Check that the record is from the depth of the LNAPL, where the seasons come later than at the surface.",
)
