"""Chambers and traps."""

from nszd_gis.base.catalogue import Kind

MASS_OF_CO2 = Kind(
    code="mass-of-co2",
    level="warning",
    when="A flux is given as a mass, and its unit does not say whether of CO₂ or of carbon.",
    sentence='"{unit}" is taken as a mass of CO₂.',
    advice='Confirm it in the unit, like "g CO2/m2/d" or "g C/m2/d". '
    'If these are rates of LNAPL loss, use method = "rate".',
)
LOW_R2 = Kind(
    code="low-r2",
    level="warning",
    when="Screening leaves out chamber readings whose curves are poorly fitted.",
    sentence="{readings} left out for an R² below {least_r2} average {mean_left_out}, "
    "against {mean_kept:bare} for those kept.",
    advice="Set screening = false to see the total with them.",
)
REPEATS_DIFFER = Kind(
    code="repeats-differ",
    level="warning",
    when="Readings of one collar on one day disagree.",
    sentence="repeat readings are more than {share:.0%} apart at {ids}. Their mean is used.",
    guidance="Look at the curves and the field notes for a poor seal. Exclude a reading only if it is faulty.",
)
DETECTION_LIMIT = Kind(
    code="detection-limit",
    level="note",
    when="Two or more field blanks give a chamber's detection limit.",
    sentence="The field blanks' mean plus three standard deviations gives a detection limit of up to {limit}. "
    "Lower readings are flagged and kept.",
)
BEND_HELD = Kind(
    code="curve-levels-off",
    level="warning",
    when="A chamber's curve bends more sharply than a new exponential fit allows.",
    sentence="curves at {ids} level off with a time constant under {seconds:g} seconds, the shortest that is fitted. "
    "If the collar leaks, the flux reads low; if the air was still mixing, it may read high.",
    advice="Look at the curves. Set a longer dead_band for those collars, or measure them again.",
)
OFFSET_NOT_IN_VOLUME = Kind(
    code="offset-not-in-volume",
    level="warning",
    when="The collar offset in an instrument's file is not the one in the total volume that its flux rests on.",
    sentence="at {ids} the instrument's total volume does not match the collar offset that it records. "
    "If that offset is right, the fluxes read {way} by up to {share:.0%}.",
    advice='Give the measured offset, like offset = "8 cm", for the source or under collars.',
)
METHANE_EFFLUX = Kind(
    code="shallow-methane",
    level="warning",
    when="A chamber measures a CH₄ efflux that adds much to the rate from its CO₂.",
    sentence="methane reaches the surface at {ids}, so it is not all oxidised. Its efflux is added to the rate.",
    guidance="The rate needs no correction. Measure methane at the other collars too, if you have not.",
)
NO_TRIP_BLANK = Kind(
    code="no-trip-blank",
    level="warning",
    when="A trap's result is a mass of CO₂, and there is no trip blank to take off it.",
    sentence="{ids} have no trip blank in their event, so their CO₂ is not corrected for one and reads high.",
    guidance='Add the trip blank from the laboratory report as a row with the role "blank".',
)
TRAP_SATURATED = Kind(
    code="trap-saturated",
    level="warning",
    when="A trap's sorbent holds about as much CO₂ as it can.",
    sentence="the sorbent at {ids} holds over {percent:g}% CO₂. It is saturated, and reads low.",
    guidance="Treat those rates as minimums, and leave the traps out for a shorter time next time.",
)
