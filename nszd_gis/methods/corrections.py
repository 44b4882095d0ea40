"""What a laboratory has already taken off a trap's result, as the header of its column says."""

import re
import unicodedata
from enum import StrEnum

_RAW = re.compile(r"\b(un ?corr\w*|(not|non) corr\w*|raw|before|without|non ?fossil)\b")
_FOSSIL = re.compile(r"fossil|petro|hydrocarbon|napl|nszd|contaminant")
_NATURAL = re.compile(r"14 ?c|c ?14|radiocarbon|background|modern")
_BLANK = re.compile(r"blank|\btb\b|total")
_CORRECTED = re.compile(r"corr|adjusted|subtracted|\b(net|less|minus)\b")
_RADIOCARBON = re.compile(r"14 ?c|c ?14|radiocarbon")


class Corrected(StrEnum):
    """What a result is corrected for. A `FOSSIL` result has had the blank and the natural CO2 taken off."""

    UNSTATED = "unstated"
    BLANK = "the trip blank"
    FOSSIL = "the trip blank and natural CO₂"
    UNCLEAR = "unclear"


def corrected_for(header: str) -> Corrected:
    """What the words of a header say has been subtracted.

    >>> [corrected_for(header).name for header in ("¹⁴C-corrected flux", "Blank-corrected total", "Uncorrected flux")]
    ['FOSSIL', 'BLANK', 'UNSTATED']
    """
    words = re.sub(r"[\W_]+", " ", unicodedata.normalize("NFKC", header).casefold())
    if _RAW.search(words):
        return Corrected.UNSTATED
    if _FOSSIL.search(words):
        return Corrected.FOSSIL
    if not _CORRECTED.search(words):
        return Corrected.UNCLEAR if _RADIOCARBON.search(words) else Corrected.UNSTATED
    if _NATURAL.search(words):
        return Corrected.FOSSIL
    return Corrected.BLANK if _BLANK.search(words) else Corrected.UNCLEAR
