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
from nszd_gis.read.schema import Role
from nszd_gis.results import Results
from nszd_gis.settings.site import DisplaySection
from nszd_gis.spatial.drawing.bands import round_breaks
from nszd_gis.spatial.drawing.picture import Canvas, pixel_centres
from nszd_gis.totals.event import EventTotal
from nszd_gis.write import palette
from nszd_gis.write.display import INTERPOLATOR_LABELS, Display, basis, class_labels

PICTURE_PIXELS = 900
MOST_EVENTS = 24
MERCATOR = "EPSG:3857"
TILES = {
    "street": ("https://tile.openstreetmap.org/{z}/{x}/{y}.png", "© OpenStreetMap contributors"),
    "aerial": (
        "https://server.arcgisonline.com/ArcGIS/rest/services/World_Imagery/MapServer/tile/{z}/{y}/{x}",
        "Imagery © Esri and its data providers",
    ),
}


def data_url(image: Image.Image, kind: str, **options: Any) -> str:
    buffer = io.BytesIO()
    image.save(buffer, kind, **options)
    return f"data:image/{kind};base64,{base64.b64encode(buffer.getvalue()).decode()}"


def _classed_png(values: np.ndarray, breaks: list[float], colours: list[str]) -> str:
    image = Image.fromarray(palette.classes(values, breaks).astype(np.uint8))
    image.putpalette([channel for colour in [*colours, "#ffffff"] for channel in palette.channels(colour)])
    return data_url(image, "png", transparency=len(colours))


class Projection:
    """From the site's metres to Leaflet's coordinates. On a plant grid these are the metres themselves."""

    def __init__(self, results: Results) -> None:
        self.crs = results.crs

    def points(self, xy: np.ndarray) -> np.ndarray:
        return np.round(xy, 2) if self.crs.local else np.round(self.crs.from_metres(xy, parse_crs(WGS84)), 7)

    def shape(self, geometry: Geometry) -> Any:
        return None if geometry.is_empty else shapely.transform(geometry, self.points).__geo_interface__

    def corners(self, xy: np.ndarray) -> list[list[float]]:
        points = self.points(xy)[:, ::-1]
        return [points.min(axis=0).tolist(), points.max(axis=0).tolist()]

    def frame(self, geometry: Geometry, pixels: int) -> tuple[np.ndarray, list[list[float]]]:
        """The site's metres at each pixel of a picture that Leaflet can lay over the geometry, and its corners."""
        if self.crs.local:
            return pixel_centres(geometry.bounds, pixels), self.corners(np.reshape(geometry.bounds, (2, 2)))
        mercator = parse_crs(MERCATOR)
        bounds = self.crs.geometry_from_metres(geometry, mercator).bounds
        centres = pixel_centres(bounds, pixels)
        x, y = np.linspace(bounds[0], bounds[2], 9), np.linspace(bounds[1], bounds[3], 9)
        known = self.crs.to_metres(np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2), mercator).reshape(9, 9, 2)
        axes = [
            RectBivariateSpline(y, x, known[..., axis])(centres[::-1, 0, 1], centres[0, :, 0])[::-1] for axis in (0, 1)
        ]
        return np.stack(axes, axis=-1), self.corners(np.array([known[0, 0], known[-1, -1]]))


def _location(display: Display, total: EventTotal, row: Any) -> list[list[str]]:
    """A location's arithmetic, as the rows of its popup."""
    unit = display.rate_unit
    rows = [["Role", row.role], ["Cover", row.cover], ["Gross rate", f"{display.rate(row.gross_g_m2_d)} {unit}"]]
    if row.role == Role.SITE:
        whole = total.estimate.kg_per_yr
        rows += [
            ["− Background", f"{display.rate(row.background_g_m2_d)} {unit}"],
            ["= Net rate", f"{display.rate(row.net_g_m2_d)} {unit}"],
            ["× Weight", display.area(row.weight_m2)],
            ["= Loss", f"{rounded(row.kg_per_yr)} kg/yr"],
            ["Share of total", f"{rounded(100 * row.kg_per_yr / whole, 2)}%" if whole else "n/a"],
        ]
    return rows + [["Flags", str(row.flags)]] * bool(row.flags)


def _view(results: Results, total: EventTotal, projection: Projection) -> dict[str, Any]:
    display, breaks = Display(results), results.breaks_g_m2_d
    positions = projection.points(total.locations[["x", "y"]].to_numpy())
    return {
        "source": total.source,
        "event": total.event,
        "total": display.total(total.estimate),
        "interval": display.interval(total.estimate),
        "how": f"{INTERPOLATOR_LABELS[total.interpolator]}, {len(total.xy):,} locations",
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
                "rows": _location(display, total, row),
            }
            for row, position in zip(total.locations.itertuples(), positions, strict=True)
        ],
    }


def _error_breaks(errors: list[np.ndarray]) -> list[float]:
    values = np.concatenate([error[~np.isnan(error)][::50] for error in errors] + [np.zeros(0)])
    if not len(values):
        return [0.0]
    low = float(values.min())
    step = (round_breaks(np.array([values.max() - low]))[1:] or [1.0])[0]
    return [
        step * (low // step + number)
        for number in range(1, 9)
        if number == 1 or step * (low // step + number) < values.max()
    ]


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
    if not display.basemap:
        return None
    url, credit = TILES.get(display.basemap, (display.basemap, display.basemap_credit))
    return {"url": url, "credit": html.escape(credit)}


def _backdrop(results: Results, projection: Projection) -> dict[str, Any]:
    backdrop = results.backdrop
    data = {"plan": None if backdrop.plan is None else projection.shape(backdrop.plan)}
    if backdrop.aerial:
        xy, corners = projection.frame(results.surroundings.buffer(0.1 * results.footprint.diameter_m), 1600)
        photo = Image.fromarray(backdrop.aerial.sample(xy))
        data["aerial"] = {"url": data_url(photo, "jpeg", quality=80), "corners": corners}
    return data | {"tiles": None if results.crs.local else tiles(results.site.display)}


def map_data(results: Results) -> dict[str, Any]:
    display, footprint, projection = Display(results), results.footprint, Projection(results)
    totals = [
        t for e in results.evidence for t in e.totals if any(t is u for u in [*e.totals[-MOST_EVENTS:], results.shown])
    ]
    views = [_view(results, total, projection) for total in totals]
    xy, corners = projection.frame(footprint.outline, PICTURE_PIXELS)
    error_legend = _add_pictures(results, totals, views, Canvas(xy, footprint.credited))
    layouts: dict[bytes, int] = {}
    cells: list[Any] = []
    for total, view in zip(totals, views, strict=True):
        if total.xy.tobytes() not in layouts:
            layouts[total.xy.tobytes()] = len(cells)
            cells.append([projection.shape(areal(cell)) for cell in results.cells(total)])
        view["cells"] = layouts[total.xy.tobytes()]
    near = results.surroundings
    return {
        "name": results.site.name,
        **_backdrop(results, projection),
        "us": display.us,
        "extent": projection.corners(shapely.get_coordinates(near)),
        "corners": corners,
        "first": next(number for number, total in enumerate(totals) if total is results.shown),
        "views": views,
        "cells": cells,
        "yearly": {
            evidence.name: {
                "total": display.total(evidence.annual.estimate),
                "interval": display.interval(evidence.annual.estimate),
                "basis": f"This is {basis(evidence.annual)}.",
                "events": len(evidence.totals),
            }
            for evidence in results.evidence
        },
        "legend": {
            "title": f"Net NSZD rate ({display.rate_unit})",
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
        "bodies": [{"name": name, "shape": projection.shape(body)} for name, body in footprint.bodies.items()],
        "zero": projection.shape(footprint.uncredited),
        "covers": [
            {"name": name, "shape": shape}
            for name, cover in footprint.covers.items()
            if (shape := projection.shape(areal(cover.intersection(near))))
        ],
    }
