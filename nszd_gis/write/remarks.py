"""A reading's flag in the display's units."""

from dataclasses import replace

from nszd_gis.read.schema import Flag, Mark
from nszd_gis.write.display import Display


def flag_text(display: Display, mark: Mark) -> str:
    """Most flags hold no quantity, and read the same in any display."""
    blanks = dict(mark.blanks)
    if mark.kind is Flag.CONTROL_POINTS and display.us:
        words = f"control points at {display.length(blanks['upper_m'])} and {display.length(blanks['lower_m'])}"
    elif mark.kind is Flag.BACKGROUND_SAME_DEPTHS:
        change = f"{display.rate(blanks['change'])} {display.rate_unit}"
        words = f"gross rate changed by {change} for the background over its own depths"
    else:
        return str(mark)
    return str(replace(mark, words=words))
