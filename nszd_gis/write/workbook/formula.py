"""A cell's formula together with its value, so that arithmetic is written once for both."""

import math
import operator
import re
from collections.abc import Sequence
from dataclasses import dataclass

_OPERATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_INNERMOST_BRACKETS = re.compile(r"\([^()]*\)")


@dataclass(frozen=True)
class Formula:
    """A cell's formula without its equals sign, and the value that shows until a spreadsheet recalculates.

    >>> (Formula("A1", 5) - Formula("B1", 1)) / (2 * Formula("C1", 4))
    Formula(text='(A1-B1)/(2*C1)', value=0.5)
    """

    text: str
    value: float

    def __add__(self, other: "Formula | float") -> "Formula":
        return _combined(self, "+", other)

    def __radd__(self, other: float) -> "Formula":
        return _combined(other, "+", self)

    def __sub__(self, other: "Formula | float") -> "Formula":
        return _combined(self, "-", other)

    def __rsub__(self, other: float) -> "Formula":
        return _combined(other, "-", self)

    def __mul__(self, other: "Formula | float") -> "Formula":
        return _combined(self, "*", other)

    def __rmul__(self, other: float) -> "Formula":
        return _combined(other, "*", self)

    def __truediv__(self, other: "Formula | float") -> "Formula":
        return _combined(self, "/", other)

    def __rtruediv__(self, other: float) -> "Formula":
        return _combined(other, "/", self)


def _bracketed(term: Formula | float, looser: str) -> Formula:
    """The term as a formula, in brackets if it has one of the ``looser`` signs outside any."""
    if not isinstance(term, Formula):
        term = Formula(f"{term:.12g}".upper(), term)
    outside, found = term.text, 1
    while found:
        outside, found = _INNERMOST_BRACKETS.subn("", outside)
    return Formula(f"({term.text})", term.value) if set(looser) & set(outside) else term


def _combined(left: Formula | float, sign: str, right: Formula | float) -> Formula:
    left = _bracketed(left, "+-" if sign in "*/" else "")
    right = _bracketed(right, {"+": "", "-": "+-", "*": "+-", "/": "+-*/"}[sign])
    is_undefined = sign == "/" and right.value == 0
    value = math.nan if is_undefined else _OPERATIONS[sign](left.value, right.value)
    return Formula(f"{left.text}{sign}{right.text}", value)


def total_of(terms: Sequence[Formula]) -> Formula:
    """The sum of one or more terms."""
    return sum(terms[1:], terms[0])


def mean_of(terms: Sequence[Formula]) -> Formula:
    """The mean of one or more terms."""
    if len(terms) == 1:
        return terms[0]
    return Formula(f"AVERAGE({','.join(term.text for term in terms)})", total_of(terms).value / len(terms))


def log_of(term: Formula) -> Formula:
    """The natural logarithm."""
    return Formula(f"LN({term.text})", math.log(term.value))


def root_of(term: Formula) -> Formula:
    """The square root."""
    return Formula(f"SQRT({term.text})", math.sqrt(term.value))


def at_least_zero(term: Formula) -> Formula:
    """The term, or zero where it is negative."""
    return Formula(f"MAX({term.text},0)", max(term.value, 0))


def share_of(part: Formula, whole: Formula) -> Formula:
    """One term over another, or zero where that other is zero."""
    share = part / whole
    return Formula(f"IF({whole.text}=0,0,{share.text})", share.value if whole.value else 0.0)
