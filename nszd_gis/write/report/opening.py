"""Page one of the report."""

from collections.abc import Iterator

from nszd_gis.base.words import rounded
from nszd_gis.results import Results
from nszd_gis.write import sentences
from nszd_gis.write.blocks import Answer, Block, Figures, Points
from nszd_gis.write.display import Display, basis
from nszd_gis.write.report import grounds


def _negative_rates(results: Results) -> str:
    """What was done with negative rates, where that matters."""
    rates = f"{sentences.headline_rate_word(results)} rates"
    if results.site.mapping.negative_rates == "zero":
        return f"Negative {rates} were set to zero."
    zeroed_kg = results.headline.kg_per_yr_negatives_zeroed
    if zeroed_kg == results.headline.estimate.kg_per_yr:
        return ""
    return f"With negative {rates} set to zero, it would be {rounded(zeroed_kg)} kg/yr."


def blocks(results: Results) -> Iterator[Block]:
    """The answer, the warnings that bear on it, and its map."""
    display = Display(results)
    estimate = results.headline.estimate
    before = "The site loses an estimated "
    if results.uncorrected:
        before = "With no background subtracted, the readings amount to "
    measured = " ".join([sentences.measured_ground(results), *sentences.qualifications(results)])
    yield Answer(before, display.total(estimate), " of LNAPL.", [display.interval(estimate), measured])
    by_whom = f", by {results.headline_evidence[0].name}" if len(results.headline_evidence) == 1 else ""
    yield (
        f"This is {basis(results.headline)}{by_whom}. It amounts to {display.other_units(results.headline)}. "
        f"{_negative_rates(results)}"
    )
    yield " ".join(sentences.parts(results))
    yield sentences.groundwater(results)
    yield Points("Read this total with care", grounds.key_warnings(results), cautions=True)
    yield Figures("map")
