"""Outlines by date."""

from nszd_gis.base.catalogue import Kind

BEFORE_FIRST = Kind(
    "outline-before-first",
    "warning",
    when="An event is earlier than the first dated outline.",
    sentence="events before {date} have no outline of their own, and are totalled over the first one ({area}).",
    advice="If the LNAPL reached further or less far then, add an outline with an earlier date.",
)
EVENT_UNDATED = Kind(
    "outline-event-undated",
    "warning",
    when="The outlines have dates, and an event has none.",
    sentence="an event with no date is totalled over the latest outline ({area}).",
    advice="Give its readings dates.",
)
EVENT_SPANS_CHANGE = Kind(
    "outline-within-event",
    "warning",
    when="The outline changes between an event's first day and its last.",
    sentence="the outline changes during {events}, which is totalled over the outline of its middle day ({area}).",
    advice="Date the outline before or after the event, or split a long record with period.",
)
BLANK_DATE = Kind(
    "outline-undated",
    "warning",
    when="Some outlines have a date, and others have none.",
    sentence="{ids}: an outline with no date is taken to be in force from the start, until a dated one replaces it.",
    advice='Give every feature a date in "{header}".',
)
YEAR_IN_NAME = Kind(
    "outline-names",
    "note",
    when="The name of a dated outline holds its year.",
    sentence='{ids}: the year is taken out of the name, so these are outlines of "{name}".',
)
BODY_STARTS = Kind(
    "outline-body-starts",
    "warning",
    when="A body's first outline is later than the site's first.",
    sentence='"{name}" has no outline before {date}, so it adds nothing to earlier events.',
    advice="If it was there all along, give its first outline an earlier date.",
)
BODY_ENDS = Kind(
    "outline-body-ends",
    "warning",
    when="A body's feature for some date has no shape.",
    sentence='"{name}" has no shape for {date}, so it adds nothing from then until it has another outline.',
    guidance="If the body was still there on that date, draw its outline.",
)
BODY_NOT_REDRAWN = Kind(
    "outline-kept",
    "note",
    when="Some bodies are redrawn on a date, and others are not.",
    sentence="{ids}: not redrawn on {date}, so the earlier outline stays in force.",
    advice="To end a body, add a feature with its name, the date and no shape.",
)
PRODUCT_CHANGES = Kind(
    "outline-product-changes",
    "warning",
    when="Ground belongs to bodies of different products at different dates.",
    sentence='{area} is in "{one}" at one date and in "{other}" at another. Their products differ, but a reading '
    "there is converted as one product at all dates: that of the body which holds it in the headline's outline.",
    guidance="Check the names of the bodies in each dated outline.",
)
LOOKS_DATED = Kind(
    "outlines-look-dated",
    "warning",
    when="Outlines overlap, and differ in a column that looks like dates or years.",
    sentence='overlapping outlines differ in "{header}", which looks like a date. They are all taken together, as '
    "one footprint for every event.",
    advice='If they show the LNAPL at different times, {fix}set date_column = "{column}" in [footprint].',
)
MANY_OUTSIDE = Kind(
    "many-outside-outline",
    "warning",
    when="In a record of a year or more with one outline, a third or more of an event's site locations are outside.",
    sentence="{outside} of the {count} site locations of {event} lie outside the footprint{others}. One outline "
    "serves all dates, so the totals and the trend do not show any change in the LNAPL's extent.",
    advice="If the extent has changed, draw an outline for each date, and set date_column in [footprint].",
)
