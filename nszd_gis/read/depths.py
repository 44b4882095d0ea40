"""A raster of the depth to the source, as readings on a square grid."""

import math

import numpy as np
import pandas as pd
import shapely

from nszd_gis.base import units
from nszd_gis.base.catalogue.ground import RASTER_GAPS
from nszd_gis.base.errors import InputError, at
from nszd_gis.base.footprint import Footprint
from nszd_gis.read.crs import Crs
from nszd_gis.read.files import Folder
from nszd_gis.read.layers.rasters import open_raster
from nszd_gis.read.readings import complete
from nszd_gis.settings.site import TableSection

BLOCKS, SAMPLES = 400, 250_000


def depths_from_raster(
    section: TableSection, folder: Folder, what: str, crs: Crs, footprint: Footprint, merge_m: float
) -> pd.DataFrame:
    """Each square has the harmonic mean of its depths, which keeps the area mean of 1 / depth."""
    with at(what):
        if section.unit is None:
            raise InputError('a raster states no unit. Add one, like unit = "ft".')
        metres = units.factor(section.unit, "m")
    ground = footprint.credited
    west, south, east, north = ground.bounds
    side_m = max(math.sqrt(ground.area / BLOCKS), 1.5 * merge_m)
    step_m = math.sqrt(ground.envelope.area / SAMPLES)
    xy = np.mgrid[west + step_m / 2 : east : step_m, south + step_m / 2 : north : step_m].reshape(2, -1).T
    xy = xy[shapely.contains_xy(ground, xy)]
    with open_raster(section.path[0], section.crs, folder, crs) as raster:
        depths, label = raster.sample(xy, ground) * metres, raster.label
    known = depths > 0
    if not known.any():
        raise InputError(f"{label}: it has no depth above zero in the footprint. Check the raster and its CRS.")
    if known.mean() < 0.99:
        folder.record.add(RASTER_GAPS, file=label, share=1 - known.mean())
    samples = pd.DataFrame({"x": xy[known, 0], "y": xy[known, 1], "inverse": 1 / depths[known]})
    squares = samples.groupby([(samples["x"] - west) // side_m, (samples["y"] - south) // side_m]).mean()
    rows = squares.reset_index(drop=True).assign(file=label, row=np.arange(len(squares)) + 1, role="site")
    return complete(rows.assign(id="cell " + rows["row"].astype(str), depth=1 / rows.pop("inverse")))
