"""Which sources give the headline."""

from nszd_gis.base.catalogue import Kind

UNCOUNTED = Kind(
    "ground-uncounted",
    "warning",
    when="No source of the headline speaks for some of the credited ground.",
    sentence="No source of the headline speaks for {ground} ({area}, {share:.0%} of the credited area). No rate is "
    "extrapolated to that ground: it is uncounted, and adds nothing to the total.",
    advice="Add it to the covers or bodies of a source, or name a source that measures it in sources of [headline].",
)
MIXED_BASES = Kind(
    "sources-mixed-basis",
    "warning",
    when="The headline adds up sources of which some cover less of the year than others.",
    sentence="The headline adds up sources that cover different parts of a year ({bases}). The sum is therefore only "
    "a {basis}, and not an annual rate.",
    advice="Measure all the ground in every season.",
)
OTHER_PERIODS = Kind(
    "sources-other-periods",
    "warning",
    when="The headline adds up sources that were measured in different periods, or of which only some have dates.",
    sentence="The headline adds up sources that are not shown to be of the same period ({periods}). The sum holds "
    "only if the rates were the same in both.",
    advice="Give every reading a date, and set year in [headline] to one in which every source was measured.",
)
BETTER_SOURCE = Kind(
    "headline-poorly-covered",
    "warning",
    when="The headline's source has few locations or is mostly extrapolated, and its total lies outside the interval "
    "of a source with at least twice as many locations on the same ground.",
    sentence="{first} gives {first_total} to the headline from only {locations}, with {share:.0%} of its ground "
    "extrapolated. {other} covers the same ground with {other_count} and gives {other_total}, which is better founded.",
    advice='To lead with it, name "{other}" in sources of [headline].',
)
NOT_COMPARED = Kind(
    "source-not-compared",
    "note",
    when="A source speaks for other ground than the headline does, or any of its sources.",
    sentence="{other} is not in the headline, and is not compared with it, since it speaks for different ground.",
    advice="To add up sources on different ground, name them in sources of [headline].",
)
