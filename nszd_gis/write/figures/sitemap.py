"""Maps for print: one event in full, and a year's events side by side."""

import math
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from nszd_gis.base.footprint import Geometry
from nszd_gis.base.words import rounded
from nszd_gis.findings.drawn import Drawn
from nszd_gis.read.schema import Flag, Role, has_flag
from nszd_gis.results import Results
from nszd_gis.spatial.drawing.picture import pixel_centres
from nszd_gis.totals.event import EventTotal
from nszd_gis.write import palette
from nszd_gis.write.display import Display, break_label
from nszd_gis.write.figures.furniture import HALO, north_arrow, scale_bar
from nszd_gis.write.figures.labels import Labels, label_contour
from nszd_gis.write.figures.sheet import GREY, WIDTH_IN, Sheet, legend, panels, short
from nszd_gis.write.scene import ASSUMED, BORDER, ELSEWHERE, Scene, assumed_in, marks_on

# With more locations than MOST_LABELS, only the LARGEST_NAMED that add most are named.
MOST_LABELS = 120
LARGEST_NAMED = 12
_POINTS_PER_INCH = 72
# A surface whose rates span no more than this is flat, and has no contours.
_FLAT_G_M2_D = 1e-6
_MAP_WIDTH_IN, _TALLEST_IN = 4.95, 5.6
_LINE_IN = 0.15
# Hatch lines across the frame of the site map, and of a small map of one event.
_HATCH_LINES, _SMALL_HATCH_LINES = 90, 36
# The most letters in a line of the legend's title.
_LEGEND_LETTERS = 18
_DOTTED: Any = {"fill": False, "edgecolor": palette.INK, "hatch": "....", "lw": 0.4, "ls": ":"}


def _lines(geometry: Geometry) -> list[np.ndarray]:
    parts = shapely.get_parts(geometry)
    lines = shapely.get_rings(parts) if shapely.get_dimensions(geometry) == 2 else parts
    return [shapely.get_coordinates(line) for line in lines]


def _patch(geometry: Geometry, **style: Any) -> PathPatch:
    rings = _lines(shapely.orient_polygons(geometry))
    return PathPatch(Path.make_compound_path(*(Path(ring, closed=True) for ring in rings)), **style)


def _pixels(results: Results, pixels: int) -> np.ndarray:
    return results.once(("pixels", pixels), lambda: pixel_centres(results.extent.bounds, pixels))


def _ground(axes: Any, scene: Scene, pixels: int, alpha: float = 1.0) -> np.ndarray:
    """Draw the rate surface and the footprint, and return the rates at the pixels."""
    results = scene.results
    breaks = results.breaks_g_m2_d
    rate, _ = scene.paint(_pixels(results, pixels))
    colours = [[*palette.channels(colour), int(255 * alpha)] for colour in palette.rate_colours(breaks)]
    colours.append([0, 0, 0, 0])  # transparent, for pixels with no value
    classes = palette.classes(rate, breaks)
    west, south, east, north = results.extent.bounds
    axes.imshow(np.array(colours, np.uint8)[classes], extent=(west, east, south, north), interpolation="nearest")
    for ground, colour in ((scene.uncredited, palette.NO_CREDIT), (scene.elsewhere, palette.ELSEWHERE)):
        if not ground.is_empty:
            axes.add_artist(_patch(ground, facecolor=colour, linewidth=0))
    if not scene.assumed.is_empty:
        axes.add_artist(_patch(scene.assumed, **_DOTTED))
    outlines = [ring for body in scene.footprint.bodies.values() for ring in _lines(body)]
    axes.add_collection(LineCollection(outlines, colors=palette.INK, linewidths=0.9), autolim=False)
    axes.set(xticks=[], yticks=[])
    return rate


def _hatch(axes: Any, ground: Geometry, count: int) -> None:
    """Cover the ground with diagonal lines, ``count`` to the frame. A white edge shows them on dark colours too."""
    if ground.is_empty:
        return
    west, east = axes.get_xlim()
    south, north = axes.get_ylim()
    height_m = north - south
    lines = [[(x, south), (x + height_m, north)] for x in np.linspace(west - height_m, east, count)]
    outline = axes.add_artist(_patch(ground, fill=False, edgecolor=palette.INK, linewidth=0.4, linestyle="--"))
    edge = [withStroke(linewidth=0.9, foreground="white", alpha=0.6)]
    hatching = LineCollection(lines, colors=palette.INK, linewidths=0.3, path_effects=edge, zorder=1.5)
    axes.add_collection(hatching, autolim=False)
    hatching.set_clip_path(outline)


def _legend_title(scene: Scene) -> str:
    return f"{textwrap.fill(scene.rate_name, _LEGEND_LETTERS)}\n({Display(scene.results).rate_unit})"


def _scale_keys(results: Results, scenes: list[Scene]) -> list[Any]:
    """The legend's patches for maps of these events, with the highest class at the top."""
    colours = palette.rate_colours(results.breaks_g_m2_d)
    labels = Display(results).class_labels
    keys = [Patch(color=colour, label=label) for colour, label in zip(colours, labels, strict=True)]
    keys.reverse()
    if any(scene.uncredited.area for scene in scenes):
        keys.append(Patch(color=palette.NO_CREDIT, label="not credited"))
    if any(scene.elsewhere.area for scene in scenes):
        keys.append(Patch(color=palette.ELSEWHERE, label=ELSEWHERE))
    if any(scene.assumed.area for scene in scenes):
        keys.append(Patch(label=ASSUMED, **_DOTTED))
    if any(scene.extrapolated.area for scene in scenes):
        keys.append(Patch(fill=False, edgecolor=palette.INK, hatch="/////", lw=0.4, ls="--", label="extrapolated"))
    return keys


def _cut(name: str) -> str:
    return name if len(name) <= 20 else f"{name[:19]}…"


def _traced(part: Drawn, xy: np.ndarray, rate: np.ndarray) -> Iterator[tuple[float, list[np.ndarray]]]:
    """The lines of each class break, traced piece by piece through every third pixel of a smooth surface."""
    import contourpy

    x, y = xy[::3, ::3, 0], xy[::3, ::3, 1]
    for piece in part.pieces:
        own = np.ma.masked_invalid(np.where(shapely.intersects_xy(part.ground_of(piece), x, y), rate[::3, ::3], np.nan))
        if own.count() and own.max() - own.min() > _FLAT_G_M2_D:
            tracer: Any = contourpy.contour_generator(x, y, own)
            for level in part.breaks_g_m2_d:
                yield level, tracer.lines(level)


def _contours(axes: Any, results: Results, part: Drawn, rate: np.ndarray, labels: Labels) -> bool:
    """Draw the surface's own lines where it is smooth, and otherwise those of linear contouring; say if any exist."""
    total = part.total
    smooth = total.interpolator in ("kriging", "contour")
    if smooth:
        levels = list(_traced(part, _pixels(results, max(rate.shape)), rate))
    else:
        breaks = results.breaks_g_m2_d
        levels = [(breaks[number], _lines(shapely.line_merge(line))) for number, _, line in part.contour_lines]
    halo = [] if smooth else [withStroke(linewidth=1.1, foreground="white")]
    for level, lines in levels:
        if not smooth and len(total.xy) > MOST_LABELS:
            # A dense survey has a small ring round every other location. Keep lines over 60 points across.
            lines = [line for line in lines if np.ptp(line, axis=0).max() * labels.scale > 60]
        axes.add_collection(LineCollection(lines, colors=palette.INK, linewidths=0.4, path_effects=halo), autolim=False)
        label_contour(labels, break_label(level * Display(results).rate_scale), lines)
    return any(lines for _, lines in levels)


def _line(figure: Figure, height_in: float, text: str, size: float, **style: Any) -> None:
    """One line across the page, in smaller type if need be."""
    if len(text) > 140:
        text = text[:140] + "…"
    # A letter's mean width as a share of the type size; bold is wider.
    letter_width = 0.64 if "weight" in style else 0.57
    fitting = _POINTS_PER_INCH * WIDTH_IN / letter_width / len(text)
    figure.text(0.003, height_in / figure.get_figheight(), text, size=min(size, fitting), **style)


def _frame(results: Results) -> tuple[tuple[float, float, float, float], float, float]:
    """The ground that the map shows, its scale in points for each metre, and its height in inches."""
    west, south, east, north = results.surroundings.bounds
    scale = _POINTS_PER_INCH * min(_MAP_WIDTH_IN / (east - west), _TALLEST_IN / (north - south))
    # A strip of 0.35 inches (25 points) is added under the site for the scale bar, and the legend needs 2.9 inches.
    map_in = max((north - south) * scale / _POINTS_PER_INCH + 0.35, 2.9)
    middle_x = (west + east) / 2
    middle_y = (south + north - 25 / scale) / 2
    half_width_m = _MAP_WIDTH_IN * _POINTS_PER_INCH / scale / 2
    half_height_m = map_in * _POINTS_PER_INCH / scale / 2
    bounds = middle_x - half_width_m, middle_y - half_height_m, middle_x + half_width_m, middle_y + half_height_m
    return bounds, scale, map_in


def _markers(axes: Any, places: pd.DataFrame) -> list[Any]:
    """Draw the locations, and return their keys for the legend."""
    size = 3.6 if len(places) <= MOST_LABELS else 1.6
    keys = []
    is_site = places["role"] == Role.SITE
    is_carried = has_flag(places, Flag.CARRIED)
    # Beside hollow markers, white ones would look hollow too.
    site_colour = palette.INK if is_carried.any() else "white"
    for label, own, marker, colour in (
        ("site location", places[is_site & ~is_carried], "o", site_colour),
        ("carried, not measured", places[is_carried], "o", "none"),
        ("background location", places[~is_site], "^", palette.BACKGROUND_LOCATION),
    ):
        if len(own):
            style = {"marker": marker, "ms": size, "mfc": colour, "mec": palette.INK, "mew": size / 7, "ls": ""}
            halo = HALO if is_carried.any() else []
            keys += axes.plot(own["x"], own["y"], label=label, zorder=4, path_effects=halo, **style)
    return keys


def _answers(scene: Scene) -> list[str]:
    """The lines under the title: the event's total, or the headline where the map shows its parts."""
    display = Display(scene.results)
    figure = scene.results.headline if scene.is_sum else scene.totals[0]
    lead = "Yearly total" if scene.is_sum else "This event"
    lines = [
        f"{lead}: {display.total(figure.estimate)}; {display.interval(figure.estimate)}",
        display.measured_ground(figure),
        assumed_in(figure),
    ]
    return [line for line in lines if line]


def _titles(figure: Figure, scene: Scene, all_named: bool) -> None:
    """The event and its total above the map, and how it was made below."""
    results = scene.results
    height_in = figure.get_figheight()
    footer = f"{scene.how}. {results.crs.name}."
    if not all_named:
        footer += f" The {LARGEST_NAMED} that add most are named."
    which = "the latest event of each" if scene.is_sum else scene.event
    _line(figure, height_in - 0.16, f"{results.site.name}: {scene.source}, {which}", 9, weight="bold")
    for number, answer in enumerate(_answers(scene)):
        _line(figure, height_in - 0.33 - _LINE_IN * number, answer, 7.5)
    _line(figure, 0.05, footer, 6.5, color=GREY)


def site_map(results: Results, *totals: EventTotal) -> Figure:
    """The rates and locations of one event, or of the headline's parts, with a legend, scale bar and north arrow."""
    display, backdrop, scene = Display(results), results.backdrop, Scene(results, list(totals))
    (west, south, east, north), scale, map_in = _frame(results)
    height_in = map_in + 0.47 + _LINE_IN * len(_answers(scene))
    figure = Sheet((WIDTH_IN, height_in))
    axes: Any = figure.add_axes((0.003, 0.2 / height_in, _MAP_WIDTH_IN / WIDTH_IN, map_in / height_in))
    axes.spines[:].set_visible(True)
    if backdrop.aerial:
        photo = backdrop.aerial.sample(pixel_centres((west, south, east, north), 1500))
        axes.imshow(photo, extent=(west, east, south, north))
    rate = _ground(axes, scene, 1100, 0.72 if backdrop.aerial else 1)
    axes.set(xlim=(west, east), ylim=(south, north))
    _hatch(axes, scene.extrapolated, _HATCH_LINES)
    keys = _scale_keys(results, [scene])
    if not scene.borders.is_empty:
        dashed: Any = {"color": palette.INK, "lw": 0.8, "ls": "--"}
        axes.add_collection(LineCollection(_lines(scene.borders), **dashed), autolim=False)
        keys.append(Line2D([], [], label=BORDER, **dashed))
    if backdrop.plan is not None:
        axes.add_collection(LineCollection(_lines(backdrop.plan), colors=GREY, linewidths=0.35), autolim=False)
        keys.append(Line2D([], [], color=GREY, lw=0.5, label="site plan"))
    places = pd.concat([total.locations for total in totals], ignore_index=True)
    places = places[places["x"].between(west, east) & places["y"].between(south, north)]
    keys += _markers(axes, places)
    all_named = len(places) <= MOST_LABELS
    named = places if all_named else results.adding_most(places, LARGEST_NAMED)
    labels = Labels(axes, scale, named[["x", "y"]].to_numpy())
    for name, (note, spot) in scene.body_names.items():
        just_above = np.array(spot) + np.array([0, 5.5 / scale])
        labels.place(_cut(name) + note, just_above, 6.5, beside=False, path_effects=HALO, weight="bold", zorder=5)
    for row in named.itertuples():
        labels.place(_cut(row.id), np.array([row.x, row.y]), 5.5, beside=True, path_effects=HALO, zorder=5)
    contoured = [_contours(axes, results, part, rate, labels) for part in scene.parts]
    if any(contoured):
        keys.append(Line2D([], [], color=palette.INK, lw=0.4, label="contour"))
    outline = "drawn from the data" if results.site.footprint.delineate else "LNAPL footprint"
    keys.append(Line2D([], [], color=palette.INK, lw=1, label=outline))
    scale_bar(axes, display, scale)
    north_arrow(axes, results, scale)
    title = _legend_title(scene)
    legend(axes, keys, title=title, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0, fontsize=7)
    _titles(figure, scene, all_named)
    return figure


def event_maps(results: Results, totals: list[EventTotal]) -> Figure:
    """A small map of each event, all on one colour scale."""
    west, south, east, north = results.extent.buffer(0.01 * results.footprint.diameter_m).bounds
    aspect = (north - south) / (east - west)
    columns = 2 if len(totals) <= 4 else 3
    if aspect > 1.2:  # a tall site
        columns += 2
    columns = min(columns, len(totals))
    rows = math.ceil(len(totals) / columns)
    row_in = 5.2 / columns * aspect + 0.3
    height_in = min(max(rows * row_in, 2.2), 7)
    figure, each = panels(height_in, rows, columns)
    separator = ": " if columns < 3 else "\n"
    for axes in each:
        axes.set_axis_off()
    scenes = [Scene(results, [total]) for total in totals]
    for axes, total, scene in zip(each, totals, scenes, strict=False):
        _ground(axes, scene, 450)
        axes.set(xlim=(west, east), ylim=(south, north))
        _hatch(axes, scene.extrapolated, _SMALL_HATCH_LINES)
        title = f"{short(total.event, 20)}{separator}{rounded(total.estimate.kg_per_yr)} kg/yr"
        axes.set_title("\n".join([title, *map(short, marks_on(results, total))]), size=7.5)
    title = _legend_title(scenes[0])
    legend(figure, _scale_keys(results, scenes), title=title, loc="outside right upper", fontsize=7)
    return figure
