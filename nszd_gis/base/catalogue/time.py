"""Which events make the year."""

from nszd_gis.base.catalogue import Kind

LATER_EVENTS_PASSED_OVER = Kind(
    "later-events-passed-over",
    "warning",
    when="The latest events do not make an annual rate, and earlier ones do.",
    sentence="the yearly figure is for {period}, the latest year that has an annual rate. It leaves out what was "
    "measured since ({events}), which does not go round the year. The last event gives {last}.",
    advice="To report another year, set year under [headline].",
)
YEAR_CHOSEN = Kind(
    "year-chosen",
    "note",
    when="[headline] names a year.",
    sentence="the yearly figure is for the chosen year, {year}, from {events}.",
)
YEAR_LACKING = Kind(
    "year-lacking",
    "warning",
    when="A source other than the first has no event in the year that [headline] names.",
    sentence="nothing was measured in {year}, the year of the headline, so this source's figure is from {events}.",
    guidance="Allow for the different years when you compare the sources, or change `year` in [headline].",
)
SEASON_REPEATED = Kind(
    "season-repeated",
    "note",
    when="An event of the last 345 days is at the same time of year as a later one.",
    sentence="the yearly figure leaves out {events}, since a later event measures the same time of year.",
)
YEARS_SPLIT = Kind(
    "years-split",
    "warning",
    when='With period = "year", the readings do not go evenly round each calendar year.',
    sentence="the readings do not go evenly round {years}, so their plain mean is not a year's. They are split into "
    "shorter events, each weighted by its share of the year.",
    advice='Remove period = "year", or use "quarter" or "month".',
)
