"""A printed map's scale bar and north arrow. ``scale`` is points on the page for each metre of ground."""

import math
from typing import Any

import numpy as np
from matplotlib.patheffects import withStroke

from nszd_gis.read.crs import WGS84, parse_crs
from nszd_gis.results import Results
from nszd_gis.write.display import Display
from nszd_gis.write.figures.lettering import HALO_POINTS
from nszd_gis.write.palette import INK

# A white edge that keeps text readable on any ground.
HALO = [withStroke(linewidth=HALO_POINTS, foreground="white")]
_ROOM_FOR_MIDDLE_POINTS = 25
# About 11 m to the north, in degrees of longitude and latitude.
_STEP_NORTH = np.array([0, 1e-4])


def _round_length(longest: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is no longer than this.

    >>> _round_length(47), _round_length(500)
    (20, 500)
    """
    power = 10 ** math.floor(math.log10(longest))
    return max(step * power for step in (1, 2, 5) if step * power <= longest)


def scale_bar(axes: Any, display: Display, scale: float) -> None:
    """A bar of two halves at the bottom left, in the display's unit of length."""
    west, east = axes.get_xlim()
    south, _ = axes.get_ylim()
    length = _round_length((east - west) * display.length_scale / 3.5)
    half_m = length / display.length_scale / 2
    x = west + 12 / scale
    y = south + 8 / scale
    for part, colour in enumerate((INK, "white")):
        ends = [x + part * half_m, x + (part + 1) * half_m]
        axes.fill_between(ends, y, y + 3.5 / scale, fc=colour, ec=INK, lw=0.5)
    middle = f"{length / 2:,g}" if half_m * scale > _ROOM_FOR_MIDDLE_POINTS else ""
    for part, text in enumerate(("0", middle, f"{length:,g} {display.length_unit}")):
        axes.text(x + part * half_m, y + 6 / scale, text, ha="center", size=6.5, path_effects=HALO)


def _north_degrees(results: Results) -> float:
    """True north, clockwise from the top of the page."""
    if results.crs.local:
        return 0.0
    earth = parse_crs(WGS84)
    centre_m = np.array(results.footprint.outline.centroid.coords)
    further_north = results.crs.from_metres(centre_m, earth) + _STEP_NORTH
    [(across_m, up_m)] = results.crs.to_metres(further_north, earth) - centre_m
    return math.degrees(math.atan2(across_m, up_m))


def north_arrow(axes: Any, results: Results, scale: float) -> None:
    """An arrow at the bottom right, to true north, or to a plant grid's own."""
    _, east = axes.get_xlim()
    south, _ = axes.get_ylim()
    middle = np.array([east - 14 / scale, south + 13 / scale])
    angle = math.radians(_north_degrees(results))
    along = np.array([math.sin(angle), math.cos(angle)]) / scale
    across = np.array([math.cos(angle), -math.sin(angle)]) / scale
    # The tip, one barb, the notch and the other barb, in points from the middle.
    arrow = middle + np.array([9 * along, -8 * along + 4.5 * across, -4 * along, -8 * along - 4.5 * across])
    axes.fill(*arrow.T, fc=INK, ec="white", lw=0.4)
    name = "Grid N" if results.crs.local else "N"
    axes.text(middle[0] - 7 / scale, middle[1], name, ha="right", va="center", weight="bold", path_effects=HALO)
