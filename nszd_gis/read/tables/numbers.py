"""Numbers as they stand in field sheets and laboratory reports."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real

from nszd_gis.base.errors import InputError
from nszd_gis.base.words import tidy
from nszd_gis.read.schema import Flag, Mark

MISSING_WORDS = frozenset(
    ["", "-", "--", "---", "—", ".", "?", "na", "n/a", "n.a.", "#n/a", "nan", "nm", "n/m", "n.m.", "ns", "nr"]
) | {"null", "none", "missing", "no data", "not measured", "not sampled", "inf", "-inf", "\\n", "<na>"}
# A spreadsheet's failed formula is an empty cell in a workbook, and so it is in the CSV file saved from it.
MISSING_WORDS |= {"#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
MISSING_CODES = (-999.0, -999.9, -999.99, -9999.0, -9999.9, -99999.0, -999999.0, -7999.0, -6999.0)
_NON_DETECT_WORDS = r"nd|n\.d\.|bdl|bql|lod|mdl|rl|dl|non-?detect|not detected"
_SHARE_OF_LIMIT = {"half": 0.5, "zero": 0.0, "limit": 1.0}
_RESULT = re.compile(
    rf"(?P<nd>(?i:{_NON_DETECT_WORDS}))? ?\(?(?P<side>[<>≤≥]=?)? ?"
    r"(?P<number>[+-]?[\d.,](?:[\d.,' ]*\d)?\.?(?:[eE][+-]?\d+)?)\)? ?"
    r"(?P<percent>%)? ?\(?(?P<qualifier>[JUBRQHjur]{1,3}[+-]?|(?<= )[DE]|\*+)?\)?"
)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class Parsed:
    """A cell's value (NaN if it has none), the qualifier that it carried, and any unit typed after it."""

    value: float
    flag: Mark | None = None
    unit: str = ""


def _result(text: str) -> re.Match[str] | None:
    return _RESULT.fullmatch(tidy(text).replace("−", "-").replace("–", "-").replace("’", "'").lstrip("'"))


def is_number(cell: object) -> bool:
    return isinstance(cell, Real) or (isinstance(cell, str) and _result(cell) is not None)


def _shown_mark(number: str) -> str | None:
    """The decimal mark that a number's own spelling proves."""
    marks = [character for character in number if character in ".,"]
    if not marks or _EITHER_WAY.fullmatch(number):
        return None
    if len(marks) > 1 and len(set(marks)) == 1:
        return "." if marks[0] == "," else ","
    return marks[-1]


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    results = (_result(cell) for cell in cells if isinstance(cell, str) and ("," in cell or "." in cell))
    return {mark for found in results if found and (mark := _shown_mark(found["number"]))}


def _to_float(number: str, mark: str | None) -> float:
    mark = _shown_mark(number) or mark
    if mark is None and _EITHER_WAY.fullmatch(number):
        raise InputError(
            f'"{number}" could be {number.replace(",", ".")} or {re.sub("[.,]", "", number)}. '
            'Set decimal = "." or decimal = "," for this table.'
        )
    whole, _, rest = number.partition(mark or ".")
    grouped = re.fullmatch(r"[+-]?\d{1,3}(?:[.,' ]\d{2})*(?:[.,' ]\d{3})+", whole)
    try:
        return float((re.sub("[.,' ]", "", whole) if grouped else whole) + (f".{rest}" if rest else ""))
    except ValueError:
        raise InputError(f'"{number}" is not a number. Correct it, or leave the cell empty.') from None


def parse_number(cell: object, mark: str | None, non_detects: str = "half") -> Parsed:
    """``mark`` is the decimal mark for spellings that could be read either way, such as 1,234.

    >>> parsed = parse_number("ND<0,1", None)
    >>> parsed.value, str(parsed.flag)
    (0.05, 'non-detect (ND<0,1)')
    """
    if isinstance(cell, Real) and not isinstance(cell, bool):
        value = float(cell)
        return Parsed(value if math.isfinite(value) and value not in MISSING_CODES else math.nan)
    text = "" if cell is None else tidy(cell)
    if text.casefold() in MISSING_WORDS:
        return Parsed(math.nan)
    if re.fullmatch(rf"< ?(?:{_NON_DETECT_WORDS})|{_NON_DETECT_WORDS}", text, re.IGNORECASE):
        return Parsed(0.0, Flag.NON_DETECT.mark(text))
    found = _result(text)
    if not found:
        raise InputError(f'"{text:.40}" is not a number. Correct it, or leave the cell empty.')
    value = parse_number(_to_float(found["number"], mark), None).value
    qualifier, side, unit = (found["qualifier"] or "").upper(), found["side"] or " ", found["percent"] or ""
    if "R" in qualifier:
        return Parsed(math.nan, Flag.REJECTED.mark(text))
    if found["nd"] or side[0] in "<≤" or "U" in qualifier:
        return Parsed(value * _SHARE_OF_LIMIT[non_detects], Flag.NON_DETECT.mark(text), unit)
    if side[0] in ">≥":
        return Parsed(value, Flag.ABOVE_RANGE.mark(text), unit)
    return Parsed(value, Flag.QUALIFIER.mark(letters=qualifier) if qualifier else None, unit)


def parse_angle(cell: object) -> float | None:
    """Decimal degrees from degrees, minutes and seconds or a compass letter; None for other cells.

    >>> parse_angle("76°30'36\\"W")
    -76.51
    """
    if not isinstance(cell, str):
        return None
    text = tidy(cell).upper().replace("−", "-").replace(",", ".")
    part = r"(\d{1,3}(?:\.\d+)?)"
    found = re.fullmatch(
        rf"([NSEW+-])? ?{part}(?:[°º˚D: ]+(?:{part}(?:['′’M: ]+(?:{part}[\"″”'′’]*)?)?)?)? ?([NSEW])?", text
    )
    if not found or not re.search(r"[NSEW°º˚:]|\d \d\d? \d|\d \d\d?\.", text):
        return None
    degrees, minutes, seconds = (float(number or 0) for number in found.groups()[1:4])
    if minutes >= 60 or seconds >= 60:
        raise InputError(f'"{cell}" has 60 or more minutes or seconds. Correct it.')
    sign = -1 if {found[1], found[5]} & {"S", "W", "-"} else 1
    return sign * (degrees + minutes / 60 + seconds / 3600)
