"""Sources and their events."""

from nszd_gis.base.catalogue import Kind

READINGS_LEFT_OUT = Kind(
    "readings-left-out",
    "warning",
    "Rows of a source, other than blanks, do not enter its rates.",
    "{rows} left out: {reasons}.",
    guidance="Look at the rows and their reasons in the report's appendix, and correct any that should count.",
)
EVENT_EMPTY = Kind(
    "event-empty",
    "warning",
    "An event has only background readings, or readings that are left out.",
    "the event {events} has no usable site reading, and no total.",
    guidance="Check the dates and roles of that event's rows. A mistyped date can make an event of its own.",
)
BACKGROUND_UNUSED = Kind(
    "background-unused",
    "warning",
    "A source has background locations, but its background is fixed, modelled or none.",
    "its background locations are not used.",
    'To subtract them, set background = "cover".',
)
BACKGROUND_LENT = Kind(
    "background-lent",
    "note",
    "An event takes its background from the radiocarbon of another source, through `background_source`.",
    "the background of {events} is the modern CO₂ of {lender} in {lent_event}.",
)
BACKGROUND_OTHER_SEASON = Kind(
    "background-other-season",
    "warning",
    "An event takes its background from another source, whose nearest event is far from it in time or has no date.",
    "the background of {events} is the modern CO₂ of {lender} in {lent_event}. Background changes with the season, "
    "so this may mislead.",
    guidance="Set traps out during each survey, or give that event a background with background_by_event.",
)
