"""What the user lays under a map: an aerial photograph, and the lines of a site plan."""

from dataclasses import dataclass

import numpy as np
import shapely

from nszd_gis.base import limits
from nszd_gis.base.catalogue.ground import NO_BASEMAP
from nszd_gis.base.errors import InputError
from nszd_gis.base.footprint import Footprint, Geometry
from nszd_gis.read.crs import Crs
from nszd_gis.read.files import Folder
from nszd_gis.read.layers.polygons import in_metres
from nszd_gis.read.layers.rasters import open_raster
from nszd_gis.read.layers.vectors import read_layer
from nszd_gis.settings.site import DisplaySection, LayerSection

AERIAL_PIXELS = 2400


@dataclass(frozen=True)
class Aerial:
    """Red, green and blue by row and column. ``to_pixels`` takes metres, followed by 1, to column and row."""

    pixels: np.ndarray
    to_pixels: np.ndarray

    def sample(self, xy: np.ndarray) -> np.ndarray:
        """The colour at each position; white off the photograph."""
        column, row = np.moveaxis(np.floor(xy @ self.to_pixels[:2] + self.to_pixels[2]).astype(int), -1, 0)
        height, width = self.pixels.shape[:2]
        inside = (column >= 0) & (column < width) & (row >= 0) & (row < height)
        return np.where(inside[..., None], self.pixels[row.clip(0, height - 1), column.clip(0, width - 1)], 255)


@dataclass(frozen=True)
class Backdrop:
    aerial: Aerial | None = None
    plan: Geometry = None


def _aerial(section: LayerSection, folder: Folder, crs: Crs, ground: Geometry) -> Aerial:
    from rasterio.enums import ColorInterp

    with open_raster(section.path, section.crs, folder, crs, limits.LARGE_FILE_BYTES) as raster:
        file, window = raster.dataset, raster.window(ground)
        size = np.array([window.width, window.height])
        width, height = shrunk = np.maximum(size * min(1, AERIAL_PIXELS / size.max()), 1).astype(int)
        bands = [1, 2, 3] if file.count >= 3 else [1, 1, 1]
        values = file.read(bands, window=window, out_shape=(3, height, width), masked=True)
        if file.colorinterp[0] == ColorInterp.palette:
            colours = np.array([colour[:3] for _, colour in sorted(file.colormap(1).items())])
            values = np.ma.array(np.moveaxis(colours[values.data[0]], -1, 0), mask=values.mask)
        elif values.dtype != np.uint8 and values.count():
            low, high = np.nanpercentile(values.compressed(), [1, 99])
            values = np.ma.clip((values - low) / ((high - low) or 1) * 255, 0, 255)
        # Over one site, any two projections differ by a plain stretch and turn.
        corners = np.array(ground.envelope.exterior.coords)[:4]
        cells = (raster.cells_at(corners) - (window.col_off, window.row_off)) * shrunk / size
    linear = np.linalg.lstsq(corners - corners.mean(axis=0), cells - cells.mean(axis=0), rcond=None)[0]
    to_pixels = np.vstack([linear, cells.mean(axis=0) - corners.mean(axis=0) @ linear])
    return Aerial(np.moveaxis(np.nan_to_num(values.filled(255), nan=255), 0, -1).astype(np.uint8), to_pixels)


def _plan(section: LayerSection, folder: Folder, crs: Crs, ground: Geometry) -> Geometry:
    frame, label = read_layer(section.path, section.layer, "any", folder, "the site plan")
    parts = shapely.get_parts(shapely.get_parts(in_metres(frame, label, section, folder, crs)[0]["metres"].to_numpy()))
    parts = parts[shapely.get_dimensions(parts) > 0]
    lines = np.where(shapely.get_dimensions(parts) == 2, shapely.boundary(parts), parts)
    lines = shapely.get_parts(shapely.clip_by_rect(lines, *ground.bounds))
    if not len(lines := lines[shapely.length(lines) > 0]):
        raise InputError(f"{label}: none of its lines lies near the footprint. Check its CRS.")
    return shapely.multilinestrings(shapely.simplify(lines, 0.02))


def read_backdrop(section: DisplaySection, folder: Folder, crs: Crs, footprint: Footprint) -> Backdrop:
    if section.basemap and crs.local:
        folder.record.add(NO_BASEMAP)
    ground = footprint.outline.envelope.buffer(0.7 * footprint.diameter_m).envelope
    return Backdrop(
        _aerial(section.aerial, folder, crs, ground) if section.aerial else None,
        _plan(section.site_plan, folder, crs, ground) if section.site_plan else None,
    )
