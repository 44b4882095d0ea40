"""A soil gas sample's depth, where it is the top and bottom of a screen, or has its unit in another column."""

import math
import re

from nszd_gis.read.tables.headers import Header
from nszd_gis.read.tables.lab_sheet import LabSheet

_TOP = "start depth,depth from,from depth,top depth,depth top,sample depth from,upper depth,screen top,top of screen"
_BOTTOM = (
    "end depth,depth to,to depth,bottom depth,depth bottom,sample depth to,lower depth,screen bottom,bottom of screen"
)
_UNIT = "depth unit,depth units,depth uom,sample depth unit,sample depth units"
_RANGE = re.compile(r"([\d.,]+) ?(?:-|–|to) ?([\d.,]+)")


def _middle(table: LabSheet, top: int, bottom: int) -> list[float]:
    """Midway between the two, or the one that is given."""
    middles = []
    for ends in zip(table.parsed(top), table.parsed(bottom), strict=True):
        given = [end.value for end in ends if not math.isnan(end.value)]
        # A database may hold 0 for a bottom that nobody entered.
        if len(given) == 2 and given[1] == 0:
            given.pop()
        middles.append(sum(given) / len(given) if given else math.nan)
    return middles


def _middle_of_ranges(table: LabSheet, depth: int) -> None:
    """ESdat writes a screen as "1.0-1.5"."""
    ranges = [_RANGE.fullmatch(text) for text in table.texts(depth)]
    if not any(ranges):
        return
    cells = list(table.cells[depth])
    spare = max(table.cells.columns) + 1
    table.headers[spare] = table.headers[depth]
    table.put(depth, [found[1] if found else cell for found, cell in zip(ranges, cells, strict=True)])
    table.put(spare, [found[2] if found else "" for found in ranges])
    table.put(depth, _middle(table, depth, spare))
    table.understand(f'a range in "{table.headers.pop(spare).typed}" is taken at its middle')


def settle_depth(table: LabSheet, is_long: bool) -> None:
    """Leave one column of depths, with its unit in its header. A screen is taken at its middle."""
    depth = table.position_of("depth")
    if depth is None and "depth" not in table.section.columns:
        depth = table.first_of(f"sample depth avg,sample depth range,depth range,{_TOP}")
        if depth is None:
            return
        top = table.headers[depth]
        bottom = table.first_of(_BOTTOM)
        if depth == table.first_of(_TOP) and bottom is not None and table.headers[bottom].unit in ("", top.unit):
            table.put(depth, _middle(table, depth, bottom))
            table.take_out([bottom], f'the depth is midway between "{top.typed}" and the bottom')
        table.headers[depth] = Header(top.typed, "depth", top.unit)
    if depth is None:
        return
    if is_long:
        _middle_of_ranges(table, depth)
    unit = table.first_of(_UNIT)
    if unit is not None:
        table.give_units(depth, table.texts(unit), table.columns["depth"])
        table.take_out([unit], "the unit of depth")
