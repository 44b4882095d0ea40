"""Suspect readings, locations and events, and exclusions."""

from nszd_gis.base.catalogue import Kind

_WITHOUT = "Without it {what} is {without}, against {stated} with it."

SUSPECT_READING = Kind(
    "suspect-reading",
    "warning",
    when="A reading is many times higher or lower than its repeats, its location's other events, or its neighbours.",
    sentence="{ids} in {events} reads {typed} ({place}), {comparison}. It may be mistyped{or_vent}, and is kept in "
    "the total. " + _WITHOUT,
    advice="Check it against the field notes. Correct it, or mark it in a column headed exclude.",
)
SUSPECT_LOCATION = Kind(
    "suspect-location",
    "warning",
    when="A location is many times out of line with its neighbours in several events.",
    sentence="{ids} in {events} reads {typed} ({place}), {comparison}. It may stand on a vent, a crack or a utility "
    "trench, or on other unlike ground, and is kept in the total. " + _WITHOUT,
    advice="Look at the spot, and measure round it to find how much ground it stands for.",
)
SUSPECT_AND_ALONE = Kind(
    "suspect-reading",
    "warning",
    when="The only background location of a cover class is far out of line with the site, or with other events.",
    sentence="{ids} in {events} reads {typed} ({place}), {comparison}. It may be mistyped, and is kept in the total. "
    "No total can be worked out without it.",
    advice="Check it against the field notes.",
)
FAR_LOCATION = Kind(
    "location-far-away",
    "warning",
    when="A site location lies far outside the footprint.",
    sentence="the site location {ids} in {events} ({place}) lies {distance} outside the footprint, so its reading of "
    "{typed} has little or no weight. Its position may be mistyped. " + _WITHOUT,
    advice="Check its coordinates and its role.",
)
FAR_FROM_OTHERS = Kind(
    "location-far-away",
    "warning",
    when="The footprint is drawn from the locations, and one of them lies far from all the others.",
    sentence="the site location {ids} in {events} ({place}) lies {distance} from any other. Its position may be "
    "mistyped. The footprint is drawn from the locations, so its area and the total may be far too large.",
    advice="Check its coordinates and its role.",
)
SUSPECT_EVENT = Kind(
    "suspect-event",
    "warning",
    when="A whole event, background included, is out of line with the events next to it in the calendar.",
    sentence="the whole event {events} ({place}){background} reads {comparison}, which is more than the season "
    "usually explains. It may be in another unit, and is kept in the total. " + _WITHOUT,
    advice="Check that event's unit. A column headed unit can give each row its own.",
)
EXCLUSIONS_MATTER = Kind(
    "exclusions-move-total",
    "warning",
    when="Rows that the user excludes move the yearly figure by more than 5%.",
    sentence="the user excluded {rows}, at {ids:40} in {events} ({place}). With the excluded rows the total is "
    "{restored}, against {stated} without them.",
    advice="Give the reason for each exclusion in the report.",
)
EXCLUSIONS_UNTESTED = Kind(
    "exclusions-untested",
    "warning",
    when="The user excludes over 5% of the rows, and no total can be worked out with them.",
    sentence="the user excluded {rows}, at {ids:40} in {events} ({place}). No total can be worked out with them, so "
    "their effect is not known.",
    advice="Give those rows a position, a role and a background, as for the others.",
)
