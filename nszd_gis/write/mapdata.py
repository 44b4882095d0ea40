"""What the web map draws, as plain data: pictures in Web Mercator, and shapes in longitude and latitude."""

import base64
import html
import io
from typing import Any

import numpy as np
import shapely
from PIL import Image

from nszd_gis.base.footprint import areal
from nszd_gis.base.words import rounded
from nszd_gis.findings.drawn import Drawn
from nszd_gis.read.schema import Flag, Role
from nszd_gis.results import Results
from nszd_gis.settings.site import DisplaySection
from nszd_gis.spatial.drawing.bands import round_breaks
from nszd_gis.totals.annual import Annual
from nszd_gis.totals.event import EventTotal
from nszd_gis.write import palette
from nszd_gis.write.display import Display, basis, class_labels
from nszd_gis.write.projection import Projection
from nszd_gis.write.scene import ASSUMED, BORDER, ELSEWHERE, Scene, assumed_in, opening_scene

PICTURE_PIXELS = 900
MOST_EVENTS = 24
AERIAL_PIXELS = 1600
# The legend of the standard error is made from one pixel in this many, and has at most this many breaks.
_ERROR_STRIDE = 50
_MOST_ERROR_BREAKS = 8
TILES = {
    "street": ("https://tile.openstreetmap.org/{z}/{x}/{y}.png", "© OpenStreetMap contributors"),
    "aerial": (
        "https://server.arcgisonline.com/ArcGIS/rest/services/World_Imagery/MapServer/tile/{z}/{y}/{x}",
        "Imagery © Esri and its data providers",
    ),
}


def data_url(image: Image.Image, kind: str, **options: Any) -> str:
    """An image as an address that holds it. ``kind`` and ``options`` are Pillow's."""
    buffer = io.BytesIO()
    image.save(buffer, kind, **options)
    return f"data:image/{kind};base64,{base64.b64encode(buffer.getvalue()).decode()}"


def _classed_png(values: np.ndarray, breaks: list[float], colours: list[str]) -> str:
    image = Image.fromarray(palette.classes(values, breaks).astype(np.uint8))
    # One more colour, which is transparent, stands for no value.
    channels = []
    for colour in [*colours, "#ffffff"]:
        channels += palette.channels(colour)
    image.putpalette(channels)
    return data_url(image, "png", transparency=len(colours))


def _location(display: Display, total: EventTotal, row: Any, factor: float) -> list[list[str]]:
    """A location's arithmetic, as the rows of its popup. ``factor`` is its legend factor."""

    def rate(rate_g_m2_d: float) -> str:
        return f"{display.rate(factor * rate_g_m2_d)} {display.rate_unit}"

    gross = ["Gross rate", rate(row.gross_g_m2_d)]
    used = rate(row.net_g_m2_d)
    rows = [["Role", row.role], ["Cover", row.cover]]
    if row.role != Role.SITE:
        rows.append(gross)
    elif row.flags.has(Flag.CARRIED):
        rows += [["Readings", "none in this event"], ["Carried rate", used]]
    elif display.source_of(total).uncorrected:
        rows += [gross, ["− Background", "none subtracted"], ["= Rate used", used]]
    else:
        rows += [gross, ["− Background", rate(row.background_g_m2_d)], ["= Net rate", used]]
    if row.role == Role.SITE:
        percent = display.results.percent_of_total(total, row.kg_per_yr)
        rows += [
            ["× Weight", display.area(row.weight_m2)],
            ["= Loss", f"{rounded(row.kg_per_yr)} kg/yr"],
            ["Share of total", "n/a" if percent is None else f"{rounded(percent, 2)}%"],
        ]
    if row.flags:
        rows.append(["Flags", str(row.flags)])
    return rows


def _locations(scene: Scene, part: Drawn, projection: Projection) -> list[dict[str, Any]]:
    display, total = Display(scene.results), part.total
    positions = projection.points(total.locations[["x", "y"]].to_numpy())
    source = [["Source", f"{total.source}, {total.event}"]] if scene.is_sum else []
    places = []
    for row, position, factor in zip(total.locations.itertuples(), positions, part.location_factors, strict=True):
        number = int(np.digitize(factor * row.net_g_m2_d, part.breaks_g_m2_d))
        places.append(
            {
                "id": row.id,
                "at": position[::-1].tolist(),
                "class": number if row.role == Role.SITE else None,
                "carried": row.flags.has(Flag.CARRIED),
                "rows": source + _location(display, total, row, factor),
            }
        )
    return places


def _bands(display: Display, part: Drawn, projection: Projection) -> list[dict[str, Any]]:
    bands = []
    for piece, band in part.bands:
        mean = display.rate(part.legend_factor(part.product_of(piece)) * band.mean_g_m2_d)
        rows = [["Area", display.area(band.area_m2)], ["Mean rate", f"{mean} {display.rate_unit}"]]
        if piece.credit < 1:
            rows.append(["Credit", f"{100 * piece.credit:g}%, assumed and applied"])
        bands.append({"shape": projection.shape(band.geometry.simplify(0.01)), "class": band.number, "rows": rows})
    return bands


def _view(scene: Scene, projection: Projection) -> dict[str, Any]:
    """What the map shows for one source and event, or for the headline's parts, apart from pictures and cells."""
    display = Display(scene.results)
    view: dict[str, Any] = {
        "source": scene.source,
        "event": scene.event,
        "how": scene.how,
        "extrapolated": projection.shape(scene.extrapolated),
        "assumed": projection.shape(scene.assumed),
        "borders": projection.shape(scene.borders),
        "bands": [band for part in scene.parts for band in _bands(display, part, projection)],
        "locations": [place for part in scene.parts for place in _locations(scene, part, projection)],
    }
    if not scene.is_sum:
        [total] = scene.totals
        measured = f", of which {rounded(total.estimate.measured_kg_per_yr)} kg/yr on measured ground"
        view["total"] = display.total(total.estimate)
        view["interval"] = display.interval(total.estimate)
        view["measured"] = measured if total.extrapolated_share else ""
    return view


def _error_breaks(errors: list[np.ndarray]) -> list[float]:
    """Round, even breaks from just above the lowest standard error in these pictures up to the highest."""
    samples = [error[~np.isnan(error)][::_ERROR_STRIDE] for error in errors]
    values = np.concatenate([*samples, np.zeros(0)])
    if not len(values):
        return [0.0]
    low, high = float(values.min()), values.max()
    above_zero = round_breaks(np.array([high - low]))[1:]
    step = above_zero[0] if above_zero else 1.0
    first, *others = (step * (low // step + number) for number in range(1, _MOST_ERROR_BREAKS + 1))
    return [first] + [value for value in others if value < high]


def _add_pictures(results: Results, scenes: list[Scene], views: list[dict[str, Any]], xy: np.ndarray) -> Any:
    """Give each view its pictures, and return the legend of the standard error."""
    display, breaks = Display(results), results.breaks_g_m2_d
    errors = {}
    for number, scene in enumerate(scenes):
        rate, error = scene.paint(xy, with_errors=True)
        views[number]["surface"] = _classed_png(rate, breaks, palette.rate_colours(breaks))
        if error is not None:
            errors[number] = error * display.rate_scale
    error_breaks = _error_breaks(list(errors.values()))
    colours = palette.error_colours(error_breaks)
    for number, error in errors.items():
        views[number]["error"] = _classed_png(error, error_breaks, colours)
    return {
        "title": f"Kriging standard error ({display.rate_unit})",
        "colours": colours,
        "labels": class_labels(error_breaks),
    }


def tiles(display: DisplaySection) -> dict[str, str] | None:
    """The address and credit of the basemap, if the user asked for one."""
    if not display.basemap:
        return None
    url, credit = TILES.get(display.basemap, (display.basemap, display.basemap_credit))
    return {"url": url, "credit": html.escape(credit)}


def _backdrop(results: Results, projection: Projection) -> dict[str, Any]:
    backdrop = results.backdrop
    data = {"plan": None if backdrop.plan is None else projection.shape(backdrop.plan)}
    if backdrop.aerial:
        with_margin = results.surroundings.buffer(0.1 * results.footprint.diameter_m)
        xy, corners = projection.frame(with_margin, AERIAL_PIXELS)
        photo = Image.fromarray(backdrop.aerial.sample(xy))
        data["aerial"] = {"url": data_url(photo, "jpeg", quality=80), "corners": corners}
    return data | {"tiles": None if results.crs.local else tiles(results.site.display)}


def _scenes(results: Results) -> list[Scene]:
    """The headline's parts together if it has several, the latest events of each source, and those it opens on."""
    opening = opening_scene(results)
    scenes = [opening] if opening.is_sum else []
    for evidence in results.evidence:
        earlier = [total for total in evidence.totals[:-MOST_EVENTS] if any(total is own for own in opening.totals)]
        scenes += [Scene(results, [total]) for total in earlier + evidence.totals[-MOST_EVENTS:]]
    return scenes


def _cell_keys(scene: Scene) -> list[list[float]]:
    """For each Thiessen cell: its location's place in the view's list, its colour class, and its credit."""
    keys = []
    first = 0
    for part in scene.parts:
        rows = np.flatnonzero(part.total.locations["role"] == Role.SITE)
        for cell in part.cells:
            row = int(rows[cell.location])
            rate = cell.credit * part.location_factors[row] * part.total.rates_g_m2_d[cell.location]
            keys.append([first + row, int(np.digitize(rate, part.breaks_g_m2_d)), cell.credit])
        first += len(part.total.locations)
    return keys


def _add_cells(scenes: list[Scene], views: list[dict[str, Any]], projection: Projection) -> list[Any]:
    """Give each view the number of its set of Thiessen cells, and return the sets. Events with one layout share one."""
    numbers: dict[tuple, int] = {}
    cells: list[Any] = []
    for scene, view in zip(scenes, views, strict=True):
        layout = tuple((id(total.footprint), total.xy.tobytes()) for total in scene.totals)
        if layout not in numbers:
            numbers[layout] = len(cells)
            cells.append([projection.shape(cell.geometry) for part in scene.parts for cell in part.cells])
        view["cells"], view["cellKeys"] = numbers[layout], _cell_keys(scene)
    return cells


def _covers(results: Results, projection: Projection) -> list[dict[str, Any]]:
    """The cover classes, cut to the ground that the map shows."""
    covers = []
    for name, cover in results.footprint.covers.items():
        shape = projection.shape(areal(cover.intersection(results.surroundings)))
        if shape:
            covers.append({"name": name, "shape": shape})
    return covers


def _ground(scene: Scene, projection: Projection) -> dict[str, Any]:
    """Each body's outline and the place of its name if it shows one, and the ground that has no rate."""
    names = scene.body_names
    bodies = []
    for name, body in scene.footprint.bodies.items():
        note, spot = names.get(name, ("", None))
        top = projection.points(np.array([spot]))[0, ::-1].tolist() if spot else None
        bodies.append({"name": name + note, "shape": projection.shape(body), "top": top})
    return {
        "bodies": bodies,
        "zero": projection.shape(scene.uncredited),
        "elsewhere": projection.shape(scene.elsewhere),
    }


def _add_grounds(scenes: list[Scene], views: list[dict[str, Any]], projection: Projection) -> list[Any]:
    """Give each view the number of its ground, and return the grounds. Events on one footprint share one."""
    numbers: dict[tuple, int] = {}
    grounds: list[Any] = []
    for scene, view in zip(scenes, views, strict=True):
        footprints = tuple(id(total.footprint) for total in scene.totals)
        if footprints not in numbers:
            numbers[footprints] = len(grounds)
            grounds.append(_ground(scene, projection))
        view["ground"] = numbers[footprints]
    return grounds


def _yearly(scene: Scene, annual: Annual, event_count: int) -> dict[str, Any]:
    """The card's words for a yearly figure, whose latest events are ``scene``."""
    display = Display(scene.results)
    return {
        "total": display.total(annual.estimate),
        "interval": display.interval(annual.estimate),
        "measured": display.measured_ground(annual),
        "assumed": assumed_in(annual),
        "legendTitle": f"{scene.rate_name} ({display.rate_unit})",
        "basis": scene.parts_of_sum if scene.is_sum else f"This is {basis(annual)}.",
        "events": event_count,
    }


def map_data(results: Results) -> dict[str, Any]:
    """Everything that assets/map.js draws, in types that JSON holds."""
    display, projection, opening = Display(results), Projection(results), opening_scene(results)
    scenes = _scenes(results)
    views = [_view(scene, projection) for scene in scenes]
    xy, corners = projection.frame(results.extent, PICTURE_PIXELS)
    error_legend = _add_pictures(results, scenes, views, xy)
    cells = _add_cells(scenes, views, projection)
    grounds = _add_grounds(scenes, views, projection)
    yearly = {opening.source: _yearly(opening, results.headline, 1)} if opening.is_sum else {}
    for evidence in results.evidence:
        latest = Scene(results, evidence.annual.totals[-1:])
        yearly[evidence.name] = _yearly(latest, evidence.annual, len(evidence.totals))
        if opening.is_sum and any(evidence is part for part in results.headline_evidence):
            yearly[evidence.name]["basis"] += " It is only one part of the site's total."
    return {
        "name": results.site.name,
        **_backdrop(results, projection),
        "us": display.us,
        "extent": projection.corners(shapely.get_coordinates(results.surroundings)),
        "corners": corners,
        "first": next(number for number, scene in enumerate(scenes) if scene.totals[0] is results.shown),
        "views": views,
        "cells": cells,
        "grounds": grounds,
        "yearly": yearly,
        "warnings": [notice.sentence for notice in results.record.notices if notice.level == "warning"],
        "legend": {
            "colours": palette.rate_colours(results.breaks_g_m2_d),
            "labels": display.class_labels,
        },
        "errorLegend": error_legend,
        "colours": {
            "ink": palette.INK,
            "background": palette.BACKGROUND_LOCATION,
            "zero": palette.NO_CREDIT,
            "elsewhere": palette.ELSEWHERE,
            "series": palette.SERIES,
        },
        "words": {"assumed": ASSUMED, "elsewhere": ELSEWHERE, "border": BORDER},
        "covers": _covers(results, projection),
    }
