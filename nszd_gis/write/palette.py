"""Colours that every map shares. Each ramp darkens steadily, so it reads without colour vision and in grey."""

import numpy as np

BELOW_ZERO = "#d5dde5"
NO_CREDIT = "#8c8c8c"
INK = "#1b2733"
BACKGROUND_LOCATION = "#0072b2"
SERIES = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555"]
_RATES = ["#fff7c2", "#fdc85c", "#f28540", "#cf4450", "#8c2372", "#3b1366"]
_ERRORS = ["#eef5fb", "#9cc4e4", "#3f82bd", "#0b3268"]


def channels(colour: str) -> list[int]:
    return list(bytes.fromhex(colour[1:]))


def _ramp(anchors: list[str], count: int) -> list[str]:
    table = np.array([channels(anchor) for anchor in anchors])
    along = np.linspace(0, min(len(anchors) - 1, 1.3 * (count - 1)), count)
    mixed = np.column_stack([np.interp(along, np.arange(len(anchors)), channel) for channel in table.T])
    return [f"#{bytes(row.round().astype(int).tolist()).hex()}" for row in mixed]


def rate_colours(breaks: list[float]) -> list[str]:
    """One colour for each class. Rates below zero are set apart in grey."""
    negative = sum(value <= 0 for value in breaks)
    return [BELOW_ZERO] * negative + _ramp(_RATES, len(breaks) + 1 - negative)


def error_colours(breaks: list[float]) -> list[str]:
    return _ramp(_ERRORS, len(breaks) + 1)


def change_colours(breaks: list[float]) -> list[str]:
    """Blue for a fall, white for little change, and red for a rise."""
    side = len(breaks) // 2
    falls, rises = (_ramp(["#f7f7f7", *anchors], side + 1)[1:] for anchors in (_ERRORS[1:], _RATES[1:4]))
    return [*falls[::-1], *["#f7f7f7"] * (len(breaks) + 1 - 2 * side), *rises]


def classes(values: np.ndarray, breaks: list[float]) -> np.ndarray:
    """The class of each pixel of a picture. Those with no value are in one more class, after the last."""
    return np.where(np.isnan(values), len(breaks) + 1, np.digitize(values, np.array(breaks, np.float32)))
