"""Tables of active recovery."""

from nszd_gis.base.catalogue import Kind

LAST_YEAR_IN_DOUBT = Kind(
    "recovery-part-year",
    "warning",
    when="Recovery is given by year, and the last year is not over or drops sharply.",
    sentence="{year} counts as a whole year, but {why}. If it is a part year, its rate of recovery is understated.",
    advice="Give the periods in the columns start and end, or add a column for the quarter or the month.",
)
MAY_BE_CUMULATIVE = Kind(
    "recovery-cumulative",
    "warning",
    when="The amount recovered never falls and mostly rises, as a running total does.",
    sentence="the amounts never fall in {count} periods, as if they were a running total. Each counts as its own "
    "period's recovery.",
    advice='If they are a running total, head the column "cumulative recovered", with its unit.',
)
RUNNING_TOTAL = Kind(
    "recovery-running-total",
    "note",
    when="Recovery is given as a running total.",
    sentence="each period's recovery is the rise in the running total. The first total, {first}, is the starting "
    "point, and belongs to no period.",
    advice="To count it, add a row with zero for the period before.",
)
