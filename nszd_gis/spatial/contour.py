"""Linear contouring (API 4784, section 3.3.3): a plane across each Delaunay triangle of locations.

Beyond the outermost locations the rate is that of the nearest one. A piece of a triangle gives each
corner the weight area x (the corner's barycentric coordinate at the piece's centroid), which is exact.
"""

import numpy as np
import shapely
from scipy.spatial import Delaunay

from nszd_gis.base.footprint import areal
from nszd_gis.spatial import thiessen
from nszd_gis.spatial.layout import Layout, NotApplicable, Predictor, clip_each, require_spread
from nszd_gis.spatial.surface import Sample, Surface

# A square of a regular grid has two equally good diagonals. This slight shear picks the same one in
# every CRS; being affine, it leaves the planes across the triangles as they are.
_SHEAR = np.array([[1.0007, 0.0], [0.002, 1.0]])


class Mesh:
    def __init__(self, xy: np.ndarray) -> None:
        self.xy, self.origin = xy, xy.mean(axis=0)
        if len(xy) < 3:
            raise NotApplicable("it needs at least three locations")
        length = require_spread(xy)
        self.delaunay = Delaunay((xy - self.origin) @ _SHEAR)
        self.corners = self.delaunay.simplices
        self.triangles = shapely.polygons(xy[self.corners])
        self.solid = shapely.area(self.triangles) > 1e-9 * length**2 / len(xy) ** 2
        self.hull = shapely.multipoints(xy).convex_hull

    def shares(self, triangle: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Each point's barycentric coordinates in its triangle."""
        a, b, c = (self.xy[self.corners[triangle, corner]] - points for corner in range(3))
        areas = np.column_stack([p[:, 0] * q[:, 1] - p[:, 1] * q[:, 0] for p, q in ((b, c), (c, a), (a, b))])
        return areas / areas.sum(axis=1, keepdims=True)

    def integrate(self, triangle: np.ndarray, pieces: np.ndarray) -> np.ndarray:
        """Each location's weight in m2, over pieces that each lie in one triangle."""
        area_m2 = shapely.area(pieces)
        triangle, pieces, area_m2 = triangle[area_m2 > 0], pieces[area_m2 > 0], area_m2[area_m2 > 0]
        shares = self.shares(triangle, shapely.get_coordinates(shapely.centroid(pieces)))
        return np.bincount(self.corners[triangle].ravel(), (shares * area_m2[:, None]).ravel(), len(self.xy))

    def predictor(self, rates_g_m2_d: np.ndarray) -> Predictor:
        nearest = thiessen.nearest_predictor(self.xy, rates_g_m2_d)

        def predict(points: np.ndarray) -> tuple[np.ndarray, None]:
            triangle = self.delaunay.find_simplex((points - self.origin) @ _SHEAR)
            inside = (triangle >= 0) & self.solid[triangle]
            rates = np.empty(len(points))
            rates[~inside] = nearest(points[~inside])[0]
            shares = self.shares(triangle[inside], points[inside])
            rates[inside] = (shares * rates_g_m2_d[self.corners[triangle[inside]]]).sum(axis=1)
            return rates, None

        return predict


def mesh_of(layout: Layout) -> Mesh:
    return layout.once("mesh", lambda: Mesh(layout.xy))


def _weights(layout: Layout, mesh: Mesh) -> np.ndarray:
    solid = np.flatnonzero(mesh.solid)
    return np.array(
        [
            mesh.integrate(solid, clip_each(mesh.triangles[solid], zone.geometry))
            + shapely.area(clip_each(thiessen.cells_of(layout), areal(zone.geometry.difference(mesh.hull))))
            for zone in layout.footprint.zones
        ]
    )


def interpolate(sample: Sample) -> Surface:
    layout, rates = sample.layout, sample.rates_g_m2_d
    mesh = mesh_of(layout)
    return Surface(layout.once("contour", lambda: _weights(layout, mesh)), lambda: mesh.predictor(rates), steps=True)
