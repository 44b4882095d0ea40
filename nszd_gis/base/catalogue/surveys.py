"""Locations, events and background."""

from nszd_gis.base.catalogue import Kind

TAKEN_AS_BACKGROUND = Kind(
    "roles-inferred",
    "warning",
    when="Readings with no role lie beyond the site's margin, and the source needs a background.",
    sentence="{ids:12} had no role and lie more than {margin} outside the footprint, so they were taken as background.",
    advice="Add a role column if that is wrong.",
)
TAKEN_AS_SITE = Kind(
    "roles-inferred",
    "note",
    when="Readings with no role are taken as site readings.",
    sentence="{counted_ids} with no role taken as site.",
)
BACKGROUND_IN_FOOTPRINT = Kind(
    "background-in-footprint",
    "warning",
    when="A background location lies inside the footprint.",
    sentence="background locations lie inside the footprint ({ids}), which lowers the total.",
    guidance='Check their positions. If they stand over LNAPL, give them the role "site" or exclude them.',
)
DUPLICATE_ALONE = Kind(
    "duplicate-alone",
    "warning",
    when="A field duplicate names an id that has no usable reading of the same role.",
    sentence='{ids} is a duplicate of "{original}", which has no usable reading of the same role. '
    "It stands as a location of its own.",
    guidance="Check the id in the column duplicate_of, and the roles of both rows.",
)
DUPLICATE_FAR = Kind(
    "duplicate-far",
    "warning",
    when="A field duplicate lies more than 10 m from its original.",
    sentence="{ids} is averaged with {original} as its duplicate, but lies {distance} from it.",
    guidance="Check both positions. If they are separate locations, empty the cell in the column duplicate_of.",
)
ID_REUSED = Kind(
    "id-reused",
    "warning",
    when="One id stands at several locations.",
    sentence="{counted_ids} found at positions more than {apart} apart, or with different roles or covers "
    "({ids:5}). Each position is a location of its own.",
    guidance="If it is one location, correct its position, role or cover. Otherwise give each its own id.",
)
READINGS_AVERAGED = Kind(
    "readings-averaged",
    "note",
    when="A location has several readings in one event.",
    sentence="repeats, duplicates and close neighbours were averaged: {counted_readings} at {ids:6}.",
)
DUPLICATES_DIFFER = Kind(
    "duplicates-differ",
    "warning",
    when="The ids that make up one location have a relative percent difference (RPD) above the limit in [qaqc].",
    sentence="duplicates differ by more than {limit:.0%} at {ids}. Their mean is used.",
    guidance="Check both readings against the field notes, and report the failed pair with your QA/QC.",
)
EVENT_ASSUMED = Kind(
    "event-assumed",
    "note",
    when="Some readings have no event or date, and the source has only one event.",
    sentence="{counted_readings} with no event put in {events}.",
)
EVENT_DATED = Kind(
    "event-dated",
    "note",
    when="An event has no dates, and its name gives one.",
    sentence='the event "{events}" has no dates, and was dated {date}.',
)
EVENTS_GROUPED = Kind(
    "events-grouped",
    "note",
    when="Events are made from the readings' dates.",
    sentence="readings were split into events {rule}, giving {events_with_dates}.",
)
FEW_BACKGROUND = Kind(
    "few-background",
    "warning",
    when="A cover class has only two background locations in some event.",
    sentence="background rests on fewer than {enough} locations for {classes}, so it is poorly known.",
    advice="More locations inside the footprint will not reduce this error.",
)
LONE_BACKGROUND = Kind(
    "few-background",
    "warning",
    when="A cover class has only one background location in some event.",
    sentence="background rests on fewer than {enough} locations for {classes}. "
    "With one, its error is assumed to be at least {relative_sd:.0%}.",
    advice="More locations inside the footprint will not reduce this error.",
)
