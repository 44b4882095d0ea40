"""Thiessen polygons: each location's weight is the area that is nearer to it than to any other."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from nszd_gis.footprint import Footprint
from nszd_gis.spatial.layout import Layout, Predictor, Sample, Surface, clip_each


def voronoi_cells(xy: np.ndarray, footprint: Footprint) -> np.ndarray:
    """One cell for each location, in their order, together covering the footprint."""
    frame = shapely.box(*shapely.total_bounds([footprint.outline, shapely.multipoints(xy)])).buffer(10).envelope
    if len(xy) == 1:
        return np.array([frame])
    origin = xy.mean(axis=0)
    frame = shapely.transform(frame, lambda points: points - origin)
    # GEOS can tangle its cells where four points are all but on one circle, as on a reprojected grid.
    for nudge_m in (0, 1e-6, 1e-4):
        points = xy - origin + nudge_m * np.random.default_rng(0).standard_normal(xy.shape)
        try:
            cells = shapely.get_parts(
                shapely.voronoi_polygons(shapely.multipoints(points), extend_to=frame, ordered=True)
            )
            if shapely.is_valid(cells).all() and np.isclose(
                shapely.area(clip_each(cells, frame)).sum(), frame.area, rtol=1e-9
            ):
                return shapely.transform(cells, lambda points: points + origin)
        except shapely.errors.GEOSException:
            continue
    raise RuntimeError("Thiessen cells could not be built for these locations")


def cells_of(layout: Layout) -> np.ndarray:
    return layout.once("cells", lambda: voronoi_cells(layout.xy, layout.footprint))


def weights_of(layout: Layout) -> np.ndarray:
    def areas() -> np.ndarray:
        return np.array([shapely.area(clip_each(cells_of(layout), z.geometry)) for z in layout.footprint.zones])

    return layout.once("thiessen", areas)


def nearest_predictor(xy: np.ndarray, rates_g_m2_d: np.ndarray) -> Predictor:
    tree = KDTree(xy)
    return lambda points: (rates_g_m2_d[tree.query(points, workers=-1)[1]], None)


def interpolate(sample: Sample) -> Surface:
    xy, rates = sample.layout.xy, sample.rates_g_m2_d
    return Surface(weights_of(sample.layout), lambda: nearest_predictor(xy, rates), steps=True)
