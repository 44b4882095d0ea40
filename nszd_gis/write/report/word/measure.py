"""How much room text will take. Only Word knows exactly, so this estimates it, from the widths of Arial."""

from functools import lru_cache

# Widths as a share of the font's size. Every other character is taken to be as wide as a digit.
_CLASSES = {
    0.23: "ijl'|",
    0.28: " \u00a0ftI.,:;/![]",
    0.34: "r-()²³₂₄",
    0.50: "cksvxyzJ",
    0.68: "ABEFKPSTVXYZ&",
    0.75: "CDGHNOQRUw",
    0.90: "mMW%@—",
}
_WIDTHS = {character: width for width, characters in _CLASSES.items() for character in characters}
_DIGIT = 0.56
# Chinese, Japanese and Korean characters, which start here, are square.
_FIRST_SQUARE = "\u2e80"
LINE_HEIGHT = 1.15


@lru_cache(maxsize=4096)
def width_of(text: str) -> float:
    """The width of a line of text, in multiples of the font's size."""
    return sum(_WIDTHS.get(character, _DIGIT if character < _FIRST_SQUARE else 1.0) for character in text)


def lines_of(text: str, size: float, width: float) -> int:
    """How many lines a text takes at a font ``size``, in a column of this ``width``. Both are in points."""
    room = max(width / size, 1)
    count = 0
    for line in text.split("\n"):
        count += 1
        used = 0.0
        for word in line.split(" "):
            if used and used + width_of(word) > room:
                count += 1
                used = 0.0
            whole_lines, rest = divmod(width_of(word), room)
            count += int(whole_lines)
            used += rest + width_of(" ")
    return count
