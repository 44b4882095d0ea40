"""Totals and their intervals."""

from nszd_gis.base.catalogue import Kind

INTERPOLATOR = Kind(
    "interpolator",
    "note",
    when="Always: it says which interpolator gives the total, and why.",
    sentence="the total is by {interpolator}, because {why}.",
)
INTERPOLATOR_NOT_APPLICABLE = Kind(
    "interpolator-not-applicable",
    "note",
    when="An interpolator cannot be used on an event's locations.",
    sentence="there is no total by {interpolator} where {why}.",
)
NO_SPATIAL_STRUCTURE = Kind(
    "no-spatial-structure",
    "note",
    when="Neighbouring rates are no more alike than distant ones.",
    sentence="the rates show no spatial structure, so the map says little about the ground between locations.",
)
FEW_LOCATIONS = Kind(
    "few-locations",
    "warning",
    when="An event has five site locations or fewer.",
    sentence="{few} or fewer locations say little about how the rate varies. "
    "The interval assumes a standard deviation across the site near {relative_sd:.0%} of the mean rate.",
    guidance="Measure more locations. nszd-gis plan proposes where.",
)
EQUAL_RATES = Kind(
    "equal-rates",
    "warning",
    when="An event has more than five site locations, all with the same net rate.",
    sentence="every net rate is the same, so the interval cannot allow for any spread.",
    guidance="Check that the right column is read, and that one value was not copied down it.",
)
SKEWED = Kind(
    "skewed",
    "warning",
    when="The skewness of an event's net rates is above 2.",
    sentence="a few hot spots dominate, and others may have been missed. "
    "The upper bound is unreliable, and the lower one is the safer figure.",
    guidance="Quote the lower bound. Check the highest readings, and add locations round them.",
)
HOT_SPOTS_TARGETED = Kind(
    "hot-spots-targeted",
    "warning",
    when="The total is by kriging or the plain mean, and locations are closest together where rates are high.",
    sentence="locations crowd on the hot spots, so this total probably reads high.",
    advice="Compare it with Thiessen's.",
)
NEGATIVES_ZEROED = Kind(
    "negatives-zeroed",
    "warning",
    when='A net rate is negative, and negative_rates is "zero".',
    sentence="negative net rates were set to zero, which raises the total.",
    guidance="Say so in your report, or remove negative_rates from [mapping] to keep them.",
)
PARTIAL_EVENT = Kind(
    "partial-event",
    "warning",
    when="An event has under a third of the usual number of locations.",
    sentence="too few of the usual locations were measured in {events}. "
    "Such events have a total of their own, but do not enter yearly figures.",
    guidance="If those readings belong to another survey, give them its name in a column headed event.",
)
EVENTS_UNDATED = Kind(
    "events-undated",
    "warning",
    when="There are several events, and one or more has no date.",
    sentence="events without dates cannot be weighted by time, so the figure is midway between the lowest and the "
    "highest.",
    advice="Add a date column.",
)
# In these three, {not_measured} is a sentence that lists the seasons, or is empty where there are none to list.
ONE_SEASON = Kind(
    "seasons-unmeasured",
    "warning",
    when="The yearly figure rests on one season.",
    sentence="this is one season's rate, expressed per year. Summer can be 60% above the annual mean.{not_measured}",
    guidance="Call the figure a snapshot, and not an annual rate. Survey the other seasons.",
)
RANGE_OF_SEASONS = Kind(
    "seasons-unmeasured",
    "warning",
    when="The events span more than one season, but do not cover a year.",
    sentence="the events give a range, not an annual rate, which needs three or more spread over a year.{not_measured}",
    guidance="Quote the range, and survey the seasons that are missing.",
)
GAP_IN_YEAR = Kind(
    "seasons-unmeasured",
    "warning",
    when="The events give an annual rate, but one season has none.",
    sentence="the annual rate has a gap, which the nearest events fill.{not_measured}",
    guidance="Survey the missing season. If the ground is frozen or flooded then, enter those days in [[marked]].",
)
INCLUDES_ZERO = Kind(
    "includes-zero",
    "warning",
    when="The lower bound of the yearly figure is zero or less.",
    sentence="the interval includes zero, so these data do not prove any loss.",
    guidance="Do not claim a loss from these data alone. The report shows what widens the interval most, and so what"
    " to measure next.",
)
OUTSIDE_PUBLISHED_RANGE = Kind(
    "outside-published-range",
    "warning",
    when="The mean rate on the credited ground is outside the range of published site averages.",
    sentence="the mean rate of {rate} is outside the published site averages of about {low:bare} to {high:bare}.",
    advice="Check the units and the background.",
)
INTERPOLATORS_DISAGREE = Kind(
    "interpolators-disagree",
    "warning",
    when="Another interpolator, other than the plain mean, gives a total below a lower bound that is above zero.",
    sentence="another interpolator gives {lowest}, which is below the interval.",
    guidance="Report both totals. Add locations where the maps of the two differ most.",
)
