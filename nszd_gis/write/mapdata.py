"""What the web map draws, as plain data: pictures in Web Mercator, and shapes in longitude and latitude."""

import base64
import html
import io
from typing import Any

import numpy as np
import shapely
from PIL import Image
from scipy.interpolate import RectBivariateSpline

from nszd_gis.base.footprint import Geometry, areal
from nszd_gis.base.words import rounded
from nszd_gis.read.crs import WGS84, parse_crs
from nszd_gis.read.schema import Flag, Role
from nszd_gis.results import Results
from nszd_gis.settings.site import DisplaySection
from nszd_gis.spatial.drawing.bands import round_breaks
from nszd_gis.spatial.drawing.picture import Canvas, pixel_centres
from nszd_gis.totals.event import EventTotal
from nszd_gis.write import palette
from nszd_gis.write.display import Display, basis, body_name_spots, class_labels, how_mapped, rate_name

PICTURE_PIXELS = 900
MOST_EVENTS = 24
AERIAL_PIXELS = 1600
# The projection is smooth across a site, so a picture's pixels are placed by a spline through this many knots a side.
_KNOTS = 9
# The legend of the standard error is made from one pixel in this many, and has at most this many breaks.
_ERROR_STRIDE = 50
_MOST_ERROR_BREAKS = 8
MERCATOR = "EPSG:3857"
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


class Projection:
    """From the site's metres to Leaflet's coordinates. On a plant grid these are the metres themselves."""

    def __init__(self, results: Results) -> None:
        self.crs = results.crs

    def points(self, xy: np.ndarray) -> np.ndarray:
        """Longitude and latitude, or a plant grid's x and y, to about a centimetre."""
        return np.round(xy, 2) if self.crs.local else np.round(self.crs.from_metres(xy, parse_crs(WGS84)), 7)

    def shape(self, geometry: Geometry) -> Any:
        """A geometry as GeoJSON, or None if it is empty."""
        return None if geometry.is_empty else shapely.transform(geometry, self.points).__geo_interface__

    def corners(self, xy: np.ndarray) -> list[list[float]]:
        """The south-west and north-east corners round these points, each with latitude first."""
        points = self.points(xy)[:, ::-1]
        return [points.min(axis=0).tolist(), points.max(axis=0).tolist()]

    def frame(self, geometry: Geometry, pixels: int) -> tuple[np.ndarray, list[list[float]]]:
        """The site's metres at each pixel of a picture that Leaflet can lay over the geometry, and its corners."""
        if self.crs.local:
            return pixel_centres(geometry.bounds, pixels), self.corners(np.reshape(geometry.bounds, (2, 2)))
        mercator = parse_crs(MERCATOR)
        bounds = self.crs.geometry_from_metres(geometry, mercator).bounds
        west, south, east, north = bounds
        knot_x = np.linspace(west, east, _KNOTS)
        knot_y = np.linspace(south, north, _KNOTS)
        knots = np.stack(np.meshgrid(knot_x, knot_y), axis=-1).reshape(-1, 2)
        knots_m = self.crs.to_metres(knots, mercator).reshape(_KNOTS, _KNOTS, 2)

        # A picture's rows run from north to south, and a spline's from south to north.
        centres = pixel_centres(bounds, pixels)
        pixel_x = centres[0, :, 0]
        pixel_y = centres[::-1, 0, 1]
        coordinates_m = []
        for axis in (0, 1):
            spline = RectBivariateSpline(knot_y, knot_x, knots_m[..., axis])
            coordinates_m.append(spline(pixel_y, pixel_x)[::-1])
        corners = self.corners(np.array([knots_m[0, 0], knots_m[-1, -1]]))
        return np.stack(coordinates_m, axis=-1), corners


def _location(display: Display, total: EventTotal, row: Any) -> list[list[str]]:
    """A location's arithmetic, as the rows of its popup."""
    unit = display.rate_unit
    gross = ["Gross rate", f"{display.rate(row.gross_g_m2_d)} {unit}"]
    used = f"{display.rate(row.net_g_m2_d)} {unit}"
    rows = [["Role", row.role], ["Cover", row.cover]]
    if row.role != Role.SITE:
        rows.append(gross)
    elif row.flags.has(Flag.CARRIED):
        rows += [["Readings", "none in this event"], ["Carried rate", used]]
    elif display.source_of(total).uncorrected:
        rows += [gross, ["− Background", "none subtracted"], ["= Rate used", used]]
    else:
        rows += [gross, ["− Background", f"{display.rate(row.background_g_m2_d)} {unit}"], ["= Net rate", used]]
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


def _view(results: Results, total: EventTotal, projection: Projection) -> dict[str, Any]:
    """What the map shows for one source and event, apart from its pictures and cells."""
    display, breaks = Display(results), results.breaks_g_m2_d
    positions = projection.points(total.locations[["x", "y"]].to_numpy())
    measured_kg = rounded(total.estimate.measured_kg_per_yr)
    return {
        "source": total.source,
        "event": total.event,
        "total": display.total(total.estimate),
        "interval": display.interval(total.estimate),
        "how": how_mapped(total),
        "measured": f", of which {measured_kg} kg/yr on measured ground" if total.extrapolated_share else "",
        "extrapolated": projection.shape(total.ground.extrapolated),
        "bands": [
            {
                "shape": projection.shape(band.geometry.simplify(0.01)),
                "class": band.number,
                "rows": [
                    ["Area", display.area(band.area_m2)],
                    ["Mean rate", f"{display.rate(band.mean_g_m2_d)} {display.rate_unit}"],
                ],
            }
            for band in results.bands(total)
        ],
        "locations": [
            {
                "id": row.id,
                "at": position[::-1].tolist(),
                "class": int(np.digitize(row.net_g_m2_d, breaks)) if row.role == Role.SITE else None,
                "carried": row.flags.has(Flag.CARRIED),
                "rows": _location(display, total, row),
            }
            for row, position in zip(total.locations.itertuples(), positions, strict=True)
        ],
    }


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


def _add_pictures(results: Results, totals: list[EventTotal], views: list[dict[str, Any]], canvas: Canvas) -> Any:
    """Give each view its pictures, and return the legend of the standard error."""
    display, breaks = Display(results), results.breaks_g_m2_d
    errors = {}
    for number, total in enumerate(totals):
        rate, error = canvas.paint(total.surface)
        views[number]["surface"] = _classed_png(rate, breaks, palette.rate_colours(breaks))
        if error is None and "kriging" in total.surfaces:
            error = canvas.paint(total.surfaces["kriging"])[1]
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


def _mapped_totals(results: Results) -> list[EventTotal]:
    """The latest events of each source, and the one that the map opens on."""
    totals = []
    for evidence in results.evidence:
        earlier = evidence.totals[:-MOST_EVENTS]
        totals += [total for total in earlier if total is results.shown]
        totals += evidence.totals[-MOST_EVENTS:]
    return totals


def _add_cells(
    results: Results, totals: list[EventTotal], views: list[dict[str, Any]], projection: Projection
) -> list[Any]:
    """Give each view the number of its set of Thiessen cells, and return the sets. Events with one layout share one."""
    numbers: dict[bytes, int] = {}
    cells: list[Any] = []
    for total, view in zip(totals, views, strict=True):
        layout = total.xy.tobytes()
        if layout not in numbers:
            numbers[layout] = len(cells)
            cells.append([projection.shape(areal(cell)) for cell in results.cells(total)])
        view["cells"] = numbers[layout]
    return cells


def _covers(results: Results, projection: Projection) -> list[dict[str, Any]]:
    """The cover classes, cut to the ground that the map shows."""
    covers = []
    for name, cover in results.footprint.covers.items():
        shape = projection.shape(areal(cover.intersection(results.surroundings)))
        if shape:
            covers.append({"name": name, "shape": shape})
    return covers


def _bodies(results: Results, projection: Projection) -> list[dict[str, Any]]:
    """Each body's outline, and the latitude and longitude of its name if it shows one."""
    spots = body_name_spots(results.footprint)
    bodies = []
    for name, body in results.footprint.bodies.items():
        top = projection.points(np.array([spots[name]]))[0, ::-1].tolist() if name in spots else None
        bodies.append({"name": name, "shape": projection.shape(body), "top": top})
    return bodies


def map_data(results: Results) -> dict[str, Any]:
    """Everything that assets/map.js draws, in types that JSON holds."""
    display, footprint, projection = Display(results), results.footprint, Projection(results)
    totals = _mapped_totals(results)
    views = [_view(results, total, projection) for total in totals]
    xy, corners = projection.frame(footprint.outline, PICTURE_PIXELS)
    error_legend = _add_pictures(results, totals, views, Canvas(xy, footprint.credited))
    cells = _add_cells(results, totals, views, projection)
    return {
        "name": results.site.name,
        **_backdrop(results, projection),
        "us": display.us,
        "extent": projection.corners(shapely.get_coordinates(results.surroundings)),
        "corners": corners,
        "first": next(number for number, total in enumerate(totals) if total is results.shown),
        "views": views,
        "cells": cells,
        "yearly": {
            evidence.name: {
                "total": display.total(evidence.annual.estimate),
                "interval": display.interval(evidence.annual.estimate),
                "measured": display.measured_ground(evidence.annual),
                "legendTitle": f"{rate_name(evidence.source)} ({display.rate_unit})",
                "basis": f"This is {basis(evidence.annual)}.",
                "events": len(evidence.totals),
            }
            for evidence in results.evidence
        },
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
            "series": palette.SERIES,
        },
        "bodies": _bodies(results, projection),
        "zero": projection.shape(footprint.uncredited),
        "covers": _covers(results, projection),
    }
