"""Traps and radiocarbon."""

from nszd_gis.base.catalogue import Kind

BLANK_UNPAIRED = Kind(
    "trip-blank-unpaired",
    "warning",
    when="There are several deployments, and a trap takes a trip blank that cannot be tied to its own.",
    sentence="no trip blank can be tied to the deployment of {ids} in {events}, so the mean of {blanks} is "
    "subtracted. The rates read high if their own blank held more CO₂, and low if it held less.",
    advice="Give each blank the start and end of its traps, or the same event.",
)
ALREADY_CORRECTED = Kind(
    "already-corrected",
    "note",
    when="The header of a trap's result says that it is fossil CO₂, or corrected for the trip blank.",
    sentence='"{header}" is taken as already corrected for {what}, and that correction is not made again.',
)
CORRECTION_UNCLEAR = Kind(
    "correction-unclear",
    "warning",
    when='The header of a trap\'s result says "corrected" or "net" but not for what, and the trap has radiocarbon.',
    sentence='"{header}" does not say what it is corrected for. At {ids} it is taken as fossil CO₂, and radiocarbon '
    "is not applied again. If only the trip blank was taken off, the rates read high.",
    advice='Put "fossil" or "blank-corrected" in the header.',
)
FIXED_ON_FOSSIL = Kind(
    "corrected-twice",
    "warning",
    when="A fixed background is subtracted from a trap's result that is already fossil CO₂.",
    sentence="the results at {ids} are already fossil CO₂, and a fixed background is subtracted as well. Unless that "
    "background is fossil too, the rates read low.",
    advice="Remove the background key.",
)
FLUX_DISAGREES = Kind(
    "trap-flux-disagrees",
    "warning",
    when="A trap has both a mass of CO₂ and a laboratory's flux, and they disagree.",
    sentence="at {ids} the laboratory's flux is {way} than the mass of CO₂ gives. The rates come from {used}, and "
    "read {reads} if {other} is right.",
    advice="Check the area of the trap, the days and the trip blank against the laboratory's report.",
)
FOSSIL_BACKGROUND = Kind(
    "fossil-background",
    "note",
    when="The background is from radiocarbon, and the background locations show fossil CO₂ beyond noise.",
    sentence="the background locations {ids} show fossil CO₂, as over carbonate, coal or a deep reservoir. Up to "
    "{rate} is subtracted for it in {events}. If it comes from this LNAPL, the rates read low.",
    advice='If these locations lie over LNAPL, give them the role "site" or exclude them.',
)
