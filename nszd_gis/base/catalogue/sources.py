"""Sources and their events."""

from nszd_gis.base.catalogue import Kind

READINGS_LEFT_OUT = Kind(
    "readings-left-out",
    "warning",
    "Rows of a source, other than blanks, do not enter its rates.",
    "{rows} left out: {reasons}.",
)
EVENT_EMPTY = Kind(
    "event-empty",
    "warning",
    "An event has only background readings, or readings that are left out.",
    "the event {events} has no usable site reading, and no total.",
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
)
