"""Acceptance limits of quality control."""

from nszd_gis.base.catalogue import Kind

BLANK_HIGH = Kind(
    "blank-high",
    "warning",
    when="A blank is a larger share of the median reading than `blank_share` in [qaqc] accepts.",
    sentence="the blank is above the limit of {limit:.0%} of the median reading at {ids}. Low rates are in doubt.",
    advice="Look for a leak or contamination.",
)
MANY_UNDETECTED = Kind(
    "many-below-detection",
    "warning",
    when="More of an event's readings are below detection than `below_detection` in [qaqc] accepts.",
    sentence="{share:.0%} of the readings of {events} are below detection, against a limit of {limit:.0%}: {ids}.",
    guidance="Check the blanks. A longer measurement or deployment can detect a smaller flux.",
)
INCOMPLETE = Kind(
    "incomplete",
    "warning",
    when="Fewer of an event's readings or locations are usable than `completeness` in [qaqc] asks for.",
    sentence="{event} is {share:.0%} complete, against a limit of {limit:.0%}. Readings are lacking at {ids}.",
    guidance="Look at why the readings were left out, and measure those locations again.",
)
