"""Maps for print: one event in full, and a year's events side by side."""

import math
from typing import Any

import numpy as np
import shapely
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from nszd_gis.base.footprint import Geometry
from nszd_gis.base.words import rounded
from nszd_gis.read.crs import WGS84, parse_crs
from nszd_gis.results import Results
from nszd_gis.spatial.drawing.picture import Canvas, pixel_centres
from nszd_gis.totals.event import EventTotal
from nszd_gis.write import palette
from nszd_gis.write.display import INTERPOLATOR_LABELS, Display, break_label
from nszd_gis.write.figures.sheet import GREY, WIDTH_IN, legend, panels, short

MOST_LABELS = 120
_HALO = [withStroke(linewidth=1.8, foreground="white")]
_MAP_WIDTH_IN, _TALLEST_IN = 4.95, 5.6


def _lines(geometry: Geometry) -> list[np.ndarray]:
    parts = shapely.get_parts(geometry)
    lines = shapely.get_rings(parts) if shapely.get_dimensions(geometry) == 2 else parts
    return [shapely.get_coordinates(line) for line in lines]


def _patch(geometry: Geometry, **style: Any) -> PathPatch:
    rings = _lines(shapely.orient_polygons(geometry))
    return PathPatch(Path.make_compound_path(*(Path(ring, closed=True) for ring in rings)), **style)


def _canvas(results: Results, pixels: int) -> Canvas:
    footprint = results.footprint
    return results.once(
        ("canvas", pixels), lambda: Canvas(pixel_centres(footprint.outline.bounds, pixels), footprint.credited)
    )


def _ground(axes: Any, results: Results, total: EventTotal, pixels: int, alpha: float = 1.0) -> np.ndarray:
    """Draw the rate surface and the footprint, and return the rates at the pixels."""
    footprint, breaks = results.footprint, results.breaks_g_m2_d
    rate = _canvas(results, pixels).paint(total.surface)[0]
    colours = [[*palette.channels(colour), int(255 * alpha)] for colour in palette.rate_colours(breaks)] + [[0] * 4]
    classes = palette.classes(rate, breaks)
    west, south, east, north = footprint.outline.bounds
    axes.imshow(np.array(colours, np.uint8)[classes], extent=(west, east, south, north), interpolation="nearest")
    if not footprint.uncredited.is_empty:
        axes.add_artist(_patch(footprint.uncredited, facecolor=palette.NO_CREDIT, linewidth=0))
    outlines = [ring for body in footprint.bodies.values() for ring in _lines(body)]
    axes.add_collection(LineCollection(outlines, colors=palette.INK, linewidths=0.9), autolim=False)
    axes.set(xticks=[], yticks=[])
    return rate


def _scale_keys(results: Results) -> list[Any]:
    colours = palette.rate_colours(results.breaks_g_m2_d)
    keys = [Patch(color=c, label=text) for c, text in zip(colours, Display(results).class_labels, strict=True)][::-1]
    return keys + [Patch(color=palette.NO_CREDIT, label="not credited")] * (not results.footprint.uncredited.is_empty)


class _Labels:
    """Puts text where it covers no earlier text or marker. ``scale`` is points on the page for each metre."""

    def __init__(self, axes: Any, scale: float, markers: np.ndarray) -> None:
        self.axes, self.scale = axes, scale
        self.frame = np.array([axes.get_xlim(), axes.get_ylim()]).T * scale
        self.boxes = np.c_[markers * scale, np.full((len(markers), 2), 2.0)]

    def place(self, text: str, xy: np.ndarray, size: float, beside: bool, **style: Any) -> bool:
        half = np.array([0.32 * size * len(text) + 0.5, 0.55 * size])
        sides = [(1, 0), (-1, 0), (0, 1), (0, -1), (0.9, 0.9), (-0.9, 0.9), (0.9, -0.9), (-0.9, -0.9)]
        for side in sides if beside else [(0, 0)]:
            centre = xy * self.scale + (half + 2.6) * side
            free = (np.abs(self.boxes[:, :2] - centre) >= self.boxes[:, 2:] + half).any(axis=1).all()
            if free and (centre - half > self.frame[0]).all() and (centre + half < self.frame[1]).all():
                self.boxes = np.vstack([self.boxes, [*centre, *half]])
                self.axes.text(*centre / self.scale, text, size=size, ha="center", va="center", **style)
                return True
        return False


def _contours(axes: Any, results: Results, total: EventTotal, rate: np.ndarray, labels: _Labels) -> bool:
    """The surface's own lines where it is smooth, and otherwise those of linear contouring."""
    import contourpy

    own = total.interpolator in ("kriging", "contour")
    if not own:
        levels = {level: _lines(shapely.line_merge(line)) for level, line in results.contour_lines(total).items()}
    else:
        xy = _canvas(results, max(rate.shape)).xy[::3, ::3]
        tracer: Any = contourpy.contour_generator(xy[..., 0], xy[..., 1], np.ma.masked_invalid(rate[::3, ::3]))
        levels = {
            level: tracer.lines(level) for level in results.breaks_g_m2_d if np.nanmax(rate) - np.nanmin(rate) > 1e-6
        }
    for level, lines in levels.items():
        if not own and len(total.xy) > MOST_LABELS:
            lines = [line for line in lines if np.ptp(line, axis=0).max() * labels.scale > 60]
        halo = [] if own else [withStroke(linewidth=1.1, foreground="white")]
        axes.add_collection(LineCollection(lines, colors=palette.INK, linewidths=0.4, path_effects=halo), autolim=False)
        text = break_label(level * Display(results).rate_scale)
        shapes = sorted((shapely.LineString(line) for line in lines if len(line) > 1), key=lambda line: -line.length)
        for line in (line for line in shapes[:6] if line.length * labels.scale > 30):
            spots = (line.interpolate(along, normalized=True).coords[0] for along in (0.5, 0.3, 0.7, 0.15, 0.85, 0.4))
            style = {"path_effects": _HALO, "style": "italic", "weight": "bold"}
            any(labels.place(text, np.array(spot), 6, False, **style) for spot in spots)
    return any(levels.values())


def _north_degrees(results: Results) -> float:
    """True north, clockwise from the top of the page."""
    if results.crs.local:
        return 0.0
    earth, centre = parse_crs(WGS84), np.array(results.footprint.outline.centroid.coords)
    east, north = (results.crs.to_metres(results.crs.from_metres(centre, earth) + np.array([0, 1e-4]), earth) - centre)[
        0
    ]
    return math.degrees(math.atan2(east, north))


def _furniture(axes: Any, results: Results, scale: float) -> None:
    """A north arrow and a scale bar, in a strip under the site."""
    display, (west, east), south = Display(results), axes.get_xlim(), axes.get_ylim()[0]
    longest = (east - west) * display.length_scale / 3.5
    length = max(
        n * 10 ** math.floor(math.log10(longest))
        for n in (1, 2, 5)
        if n * 10 ** math.floor(math.log10(longest)) <= longest
    )
    x, y, half = west + 12 / scale, south + 8 / scale, length / display.length_scale / 2
    for part, colour in enumerate((palette.INK, "white")):
        axes.fill_between(
            [x + part * half, x + (part + 1) * half], y, y + 3.5 / scale, fc=colour, ec=palette.INK, lw=0.5
        )
    for part, text in enumerate(("0", f"{length / 2:,g}", f"{length:,g} {display.length_unit}")):
        axes.text(x + part * half, y + 6 / scale, text, ha="center", size=6.5, path_effects=_HALO)
    angle, middle = math.radians(_north_degrees(results)), np.array([east - 14 / scale, south + 13 / scale])
    along, across = (
        np.array(axis) / scale for axis in ((math.sin(angle), math.cos(angle)), (math.cos(angle), -math.sin(angle)))
    )
    arrow = middle + np.array([9 * along, -8 * along + 4.5 * across, -4 * along, -8 * along - 4.5 * across])
    axes.fill(*arrow.T, fc=palette.INK, ec="white", lw=0.4)
    name = "Grid N" if results.crs.local else "N"
    axes.text(middle[0] - 7 / scale, middle[1], name, ha="right", va="center", weight="bold", path_effects=_HALO)


def _line(figure: Figure, height_in: float, text: str, size: float, **style: Any) -> None:
    """One line across the page, in smaller type if need be."""
    text = text[:140] + "…" * (len(text) > 140)
    fitting = 72 * WIDTH_IN / (0.64 if "weight" in style else 0.57) / len(text)
    figure.text(0.003, height_in / figure.get_figheight(), text, size=min(size, fitting), **style)


def site_map(results: Results, total: EventTotal) -> Figure:
    display, backdrop = Display(results), results.backdrop
    west, south, east, north = results.surroundings.bounds
    scale = 72 * min(_MAP_WIDTH_IN / (east - west), _TALLEST_IN / (north - south))
    map_in = max((north - south) * scale / 72 + 0.35, 2.9)
    south, north = (south + north - 25 / scale) / 2 + np.array([-1, 1]) * map_in * 36 / scale
    west, east = (west + east) / 2 + np.array([-1, 1]) * _MAP_WIDTH_IN * 36 / scale
    height_in = map_in + 0.62
    figure = Figure((WIDTH_IN, height_in))
    axes: Any = figure.add_axes((0.003, 0.2 / height_in, _MAP_WIDTH_IN / WIDTH_IN, map_in / height_in))
    axes.spines[:].set_visible(True)
    if backdrop.aerial:
        photo = backdrop.aerial.sample(pixel_centres((west, south, east, north), 1500))
        axes.imshow(photo, extent=(west, east, south, north))
    rate = _ground(axes, results, total, 1100, 0.72 if backdrop.aerial else 1)
    axes.set(xlim=(west, east), ylim=(south, north))
    keys = _scale_keys(results)
    if backdrop.plan is not None:
        axes.add_collection(LineCollection(_lines(backdrop.plan), colors=GREY, linewidths=0.35), autolim=False)
        keys.append(Line2D([], [], color=GREY, lw=0.5, label="site plan"))
    places = total.locations
    places = places[places["x"].between(west, east) & places["y"].between(south, north)]
    size = 3.6 if len(places) <= MOST_LABELS else 1.6
    for role, marker, colour in (("site", "o", "white"), ("background", "^", palette.BACKGROUND_LOCATION)):
        if len(own := places[places["role"] == role]):
            style = {"marker": marker, "ms": size, "mfc": colour, "mec": palette.INK, "mew": size / 7, "ls": ""}
            keys += axes.plot(own["x"], own["y"], label=f"{role} location", zorder=4, **style)
    few = len(places) <= MOST_LABELS
    named = places if few else places.nlargest(12, "kg_per_yr")
    labels = _Labels(axes, scale, named[["x", "y"]].to_numpy())
    for row in named.itertuples():
        text = row.id if len(row.id) <= 20 else f"{row.id[:19]}…"
        labels.place(text, np.array([row.x, row.y]), 5.5, True, path_effects=_HALO, zorder=5)
    if _contours(axes, results, total, rate, labels):
        keys.append(Line2D([], [], color=palette.INK, lw=0.4, label="contour"))
    outline = "drawn from the data" if results.site.footprint.delineate else "LNAPL footprint"
    keys.append(Line2D([], [], color=palette.INK, lw=1, label=outline))
    _furniture(axes, results, scale)
    title = f"Net NSZD rate\n({display.rate_unit})"
    legend(axes, keys, title=title, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0, fontsize=7)
    footer = f"{INTERPOLATOR_LABELS[total.interpolator]}, {len(total.xy):,} locations. {results.crs.name}."
    figures = f"This event: {display.total(total.estimate)}; {display.interval(total.estimate)}"
    _line(figure, height_in - 0.16, f"{results.site.name}: {total.source}, {total.event}", 9, weight="bold")
    _line(figure, height_in - 0.33, figures, 7.5)
    _line(figure, 0.05, footer + " The 12 that add most are named." * (not few), 6.5, color=GREY)
    return figure


def event_maps(results: Results, totals: list[EventTotal]) -> Figure:
    west, south, east, north = results.footprint.outline.buffer(0.01 * results.footprint.diameter_m).bounds
    aspect = (north - south) / (east - west)
    columns = min(len(totals), (2 if len(totals) <= 4 else 3) + 2 * (aspect > 1.2))
    rows = math.ceil(len(totals) / columns)
    figure, each = panels(min(max(rows * (5.2 / columns * aspect + 0.3), 2.2), 7), rows, columns)
    for axes in each:
        axes.set_axis_off()
    for axes, total in zip(each, totals, strict=False):
        _ground(axes, results, total, 450)
        axes.set(xlim=(west, east), ylim=(south, north))
        axes.set_title(
            f"{short(total.event, 20)}{': ' if columns < 3 else chr(10)}{rounded(total.estimate.kg_per_yr)} kg/yr",
            size=7.5,
        )
    title = f"Net NSZD rate\n({Display(results).rate_unit})"
    legend(figure, _scale_keys(results), title=title, loc="outside right upper", fontsize=7)
    return figure
