"""Comparisons, LNAPL in place and groundwater."""

from nszd_gis.base.catalogue import Kind

SOURCES_DISAGREE = Kind(
    "sources-disagree",
    "warning",
    when="A source's interval does not overlap that of the headline on the same ground.",
    sentence="{other} gives {other_total} and {first} {first_total:bare}, and their intervals do not overlap. "
    "A method's own bias, or the season, may be larger than either interval.",
    guidance="Check the units, background and dates of both sources. If both are sound, report both totals.",
)
IN_PLACE_GAPS = Kind(
    "in-place-gaps",
    "warning",
    when="The raster of specific volume is blank or negative on more than 1% of the footprint.",
    sentence="{raster} is blank or negative on {share:.0%} of the footprint, which counts as no LNAPL.",
    guidance="Check that the raster covers the footprint. If it misses some LNAPL, the years to depletion are too few.",
)
TREND_SHORT = Kind(
    "trend-short",
    "warning",
    when="A well's series of one constituent has fewer than three sampling dates.",
    sentence="series with under three dates are not used ({ids}).",
    guidance="Add earlier results for those wells, or sample them again.",
)
PLUME_RISING = Kind(
    "plume-rising",
    "warning",
    when="Dissolved concentrations rise over time, on average over the wells.",
    sentence="concentrations are rising at {ids:20}, and so is the plume as a whole. That shows no loss, so the trend "
    "adds nothing.",
    guidance="Look for a continuing release or a change in the water table before you rely on NSZD.",
)
WELLS_RISING = Kind(
    "plume-rising",
    "warning",
    when="Dissolved concentrations rise in some wells, but fall on average.",
    sentence="concentrations are rising at {ids:20}. A rising well counts as no loss, so the trend is too high if "
    "the plume has only moved. The lower bound subtracts the rise.",
    guidance="See whether the rising wells lie downgradient of the falling ones. If so, quote the lower bound.",
)
TREND_OVERLAP = Kind(
    "trend-overlap",
    "warning",
    when="A well's trend adds TPH to other constituents.",
    sentence="the trend adds TPH to other constituents at {ids}. It is too high if the TPH includes them.",
    advice='Choose those that do not overlap, as with constituents = ["TPH"].',
)
BUDGET_NEGATIVE = Kind(
    "budget-negative",
    "warning",
    when="The assimilative capacity, the carbon budget or the gain in dissolved hydrocarbon is negative.",
    sentence="the {budget} is negative ({changes}). That shows no loss, so it adds nothing.",
    advice="Check that upgradient and downgradient are not swapped.",
)
SPECIES_REVERSED = Kind(
    "species-reversed",
    "note",
    when="A species changes in the opposite way to biodegradation, but the assimilative capacity is positive.",
    sentence="the assimilative capacity is lowered by changes that biodegradation does not explain ({changes}).",
)
SPECIES_ONE_SIDE = Kind(
    "species-one-side",
    "warning",
    when="The table of wells has a species on one side of the source only.",
    sentence="the budgets leave out {species}, for want of results both upgradient and downgradient.",
    guidance="Add the missing analyses, and check which wells are named as upgradient and downgradient.",
)
STATED_AGREES = Kind(
    "groundwater-stated",
    "note",
    when="A stated flux or concentration is used in place of one that can be worked out, and the two agree.",
    sentence="the stated {quantity} of {stated} is used. From {basis} it is {worked_out}.",
)
STATED_DIFFERS = Kind(
    "groundwater-stated-differs",
    "warning",
    when="A stated flux or concentration is more than 10% from the one that can be worked out.",
    sentence="the stated {quantity} of {stated} is used, but from {basis} it is {worked_out}.",
    advice="Remove {key} to use the second.",
)
ANALYTES_PASSED_OVER = Kind(
    "analytes-passed-over",
    "note",
    when="A table of groundwater analyses holds things that the trend or the budgets do not use.",
    sentence="results for {analytes} are passed over.",
)
WELLS_WITHOUT_SIDE = Kind(
    "wells-without-side",
    "note",
    when="The table of wells has wells that are neither upgradient nor downgradient.",
    sentence="wells that are neither upgradient nor downgradient are not used ({ids:20}).",
)
COUNTED_TWICE = Kind(
    "counted-twice",
    "warning",
    when="A source is by composition, and the site file also has [groundwater].",
    sentence="Composition already includes the loss to groundwater, so adding the two counts it twice.",
    advice="Do not add the two.",
)
