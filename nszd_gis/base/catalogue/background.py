"""How well the background is known."""

from nszd_gis.base.catalogue import Kind

CLUSTERED = Kind(
    "background-clustered",
    "warning",
    when="The background locations of a cover class span under 15% of the footprint's diameter.",
    sentence="the background locations {ids:12} stand close together in {events}: within {span} of each other, on a "
    "footprint {diameter} across. They are not independent, and any natural difference between that spot and the "
    "site counts as NSZD. The interval is wider for it.",
    advice="Add background locations on other sides of the footprint.",
)
NOT_SUBTRACTED = Kind(
    "no-background",
    "warning",
    when='A chamber or trap source has the background "none", or a fixed background of zero.',
    sentence="no background was subtracted from the CO₂ flux{where}, so any natural soil respiration in it counts as "
    "NSZD and makes the total too high.",
    advice="Measure background locations, or use radiocarbon. If the values are already net, this does not apply.",
)
ERROR_ASSUMED = Kind(
    "background-error-assumed",
    "note",
    when="A background is fixed or comes from radiocarbon, and the site file does not give its error.",
    sentence="the interval assumes a standard error of {share:.0%} in the {kind} background.",
    advice="Set background_error if it is known.",
)
NO_NET_RATE = Kind(
    "no-background",
    "warning",
    when="`point_rates()` is given an event that needs background readings and has none.",
    sentence="there is no background reading in {events}, so there are gross rates but no net rates.",
    advice='Mark the background readings with the role "background", or give a fixed background.',
)
