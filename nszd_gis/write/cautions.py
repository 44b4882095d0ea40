"""A caution in words, with the amount of the headline that it bears on."""

from nszd_gis.findings.cautions import Caution
from nszd_gis.findings.stakes import Stake
from nszd_gis.write.display import Display

_AT_STAKE = {
    Stake.STATED: "At stake: {amount}.",
    Stake.CHANGE: "At stake: {amount}.",
    Stake.LOCATIONS: "The locations named add {amount}.",
    Stake.EVENTS: "The events named add {amount}.",
    Stake.BACKGROUND: "That background takes off {amount}.",
    Stake.BACKGROUND_ERROR: "The interval allows {amount} for the background.",
    Stake.WHOLE: "Not quantified; it bears on all {amount}.",
    Stake.UNKNOWN: "Not quantified.",
}


def caution_text(display: Display, caution: Caution) -> str:
    """A caution's sentence, and then its amount, unless the sentence gives that."""
    amount = format(display.at_stake(caution.notice, caution.kg_per_yr or 0.0))
    sentence = display.sentence(caution.notice)
    if caution.stake is Stake.STATED and f" {amount}" in sentence:
        return sentence
    return f"{sentence} {_AT_STAKE[caution.stake].format(amount=amount)}"
