"""Thiessen polygons: each location's weight is the area that is nearer to it than to any other."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from nszd_gis.base.footprint import Footprint
from nszd_gis.spatial.layout import Layout, Predictor, clip_each
from nszd_gis.spatial.surface import Sample, Surface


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


def _heirs(layout: Layout) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each location and neighbour, the area that the neighbour would take over without the location."""
    cells = cells_of(layout)
    ground = clip_each(cells, layout.footprint.credited)
    pairs = shapely.STRtree(cells).query(cells, "dwithin", 1e-3)
    owner, heir = pairs[:, (pairs[0] != pairs[1]) & (shapely.area(ground) > 0)[pairs[0]]]
    # Cut from the location's ground whatever is nearer to another neighbour, one half-plane at a time.
    pieces, xy, reach = ground[owner], layout.xy, 2 * float(shapely.length(shapely.envelope(cells)).max())
    first, count = np.searchsorted(owner, owner), np.bincount(owner)[owner]
    for step in range(1, count.max(initial=0)):
        live = np.flatnonzero((step < count) & (shapely.area(pieces) > 0))
        own, other = xy[heir[live]], xy[heir[first[live] + (live - first[live] + step) % count[live]]]
        inward = (own - other) / np.hypot(*(own - other).T)[:, None] * reach
        side, middle = inward[:, ::-1] * (1, -1), (own + other) / 2
        half = np.stack([middle + side, middle + side + inward, middle - side + inward, middle - side], axis=1)
        pieces[live] = shapely.intersection(pieces[live], shapely.polygons(half))
    return owner, heir, shapely.area(pieces)


def interpolate(sample: Sample) -> Surface:
    layout, rates = sample.layout, sample.rates_g_m2_d

    def without_each() -> np.ndarray:
        if len(rates) == 1:
            return np.full(1, np.nan)
        owner, heir, area_m2 = layout.once("heirs", lambda: _heirs(layout))
        return np.bincount(owner, area_m2 * (rates[heir] - rates[owner]), len(rates))

    return Surface(weights_of(layout), lambda: nearest_predictor(layout.xy, rates), True, without_each)
