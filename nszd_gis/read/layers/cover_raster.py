"""A raster of ground-cover classes, as polygons."""

import numpy as np
import shapely

from nszd_gis.base import limits
from nszd_gis.base.catalogue.ground import COVER_UNNAMED
from nszd_gis.base.errors import InputError
from nszd_gis.base.footprint import Footprint, Geometry, areal
from nszd_gis.base.words import listed
from nszd_gis.read.crs import Crs
from nszd_gis.read.files import Folder
from nszd_gis.read.layers.rasters import open_raster
from nszd_gis.settings.site import CoverSection

# Background locations need a class too, so the raster is read this far round the footprint, or a diameter.
LEAST_MARGIN_M = 300


def raster_covers(
    section: CoverSection, folder: Folder, footprint: Footprint, crs: Crs
) -> tuple[dict[str, Geometry], str]:
    """Each class's ground, and a label. Values that `classes` does not name are classes of their own."""
    from rasterio.features import shapes

    ground = footprint.outline.envelope.buffer(max(footprint.diameter_m, LEAST_MARGIN_M))
    with open_raster(section.path, section.crs, folder, crs) as raster:
        window = raster.window(ground)
        values = raster.read(window)
        known = ~np.isnan(values)
        codes = np.unique(values[known])
        if raster.dataset.count > 2 or len(codes) > 255 or (codes % 1).any():
            raise InputError(
                f"{raster.label}: this looks like a picture or a measurement. Give one band of class numbers."
            )
        edges = sum((np.nan_to_num(np.diff(values, axis=axis)) != 0).sum() for axis in (0, 1))
        limits.VERTICES.check(edges, raster.label)
        parts: dict[str, list[Geometry]] = {}
        for shape, code in shapes(np.nan_to_num(values).astype("int32"), known):
            name = section.classes.get(f"{code:.0f}", f"{code:.0f}")
            parts.setdefault(name, []).append(shapely.geometry.shape(shape))
        offset = np.array([window.col_off, window.row_off])
        covers = {
            name: areal(
                shapely.make_valid(
                    shapely.transform(shapely.union_all(cells), lambda at: raster.metres_at(at + offset))
                )
            )
            for name, cells in parts.items()
        }
    if unnamed := [name for name in covers if name not in section.classes.values()]:
        folder.record.add(COVER_UNNAMED, raster.label, values=listed(unnamed), first=unnamed[0])
    return covers, raster.label
