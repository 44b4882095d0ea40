"""Where a location may go, and an even layout for a first survey."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from nszd_gis.base.footprint import Footprint, Geometry, areal, name_at
from nszd_gis.spatial.grid import Grid

CLEARANCE_M = 1.0


def spots(ground: Geometry, count: int) -> np.ndarray:
    """About ``count`` points on a lattice, clear of the ground's edge."""
    if ground.area == 0:
        return np.empty((0, 2))
    clear = areal(ground.buffer(-min(CLEARANCE_M, 0.02 * math.sqrt(ground.area))))
    cell_m = math.sqrt(max(ground.area / count, ground.envelope.area / 2e6))
    xy = Grid.over(ground, cell_m).cover(ground)[1]
    xy = xy[shapely.contains_xy(clear, xy)]
    return xy if len(xy) else shapely.get_coordinates(ground.point_on_surface())


def farthest(choices: np.ndarray, taken: np.ndarray) -> np.ndarray:
    return choices[KDTree(taken).query(choices)[0].argmax() if len(taken) else 0]


def spread_evenly(ground: Geometry, allowed: Geometry, count: int) -> np.ndarray:
    """The middles of ``count`` compact parts of the ground (Lloyd's method), each moved to allowed ground."""
    xy, choices = spots(ground, max(3000, 30 * count)), spots(allowed, max(3000, 30 * count))
    centres = xy[np.random.default_rng(0).choice(len(xy), count, replace=len(xy) < count)]
    for _ in range(60):
        part = KDTree(centres).query(xy)[1]
        sizes = np.bincount(part, minlength=count)[:, None]
        sums = np.column_stack([np.bincount(part, axis, count) for axis in xy.T])
        centres = np.where(sizes > 0, sums / np.maximum(sizes, 1), centres)
    placed = np.unique(choices[KDTree(choices).query(centres)[1]], axis=0)
    while len(placed) < count:
        placed = np.vstack([placed, farthest(choices, placed)])
    return placed


@dataclass(frozen=True)
class Access:
    footprint: Footprint
    no_go: Geometry
    margin_m: float

    def allowed(self, ground: Geometry) -> Geometry:
        return areal(ground.difference(self.no_go))

    def background_spot(self, cover: str, taken: np.ndarray, measured: np.ndarray) -> tuple[np.ndarray, str] | None:
        """A spot well outside the footprint and far from those ``taken``, and a note for the crew.

        Where the cover map does not reach, it lies near the class's ``measured`` background locations.
        """
        outline, near_m = self.footprint.outline, 1.5 * self.margin_m + CLEARANCE_M
        outside = self.allowed(
            outline.buffer(near_m + max(30, 0.2 * self.footprint.diameter_m)).difference(outline.buffer(near_m))
        )
        mapped = [shape for name, shape in self.footprint.covers.items() if name != cover]
        own = self.footprint.covers.get(cover, shapely.Polygon())
        beside = self.allowed(shapely.multipoints(measured).buffer(15).difference(outline.buffer(self.margin_m)))
        unmapped = shapely.union_all([outside, beside]).difference(shapely.union_all(mapped) or shapely.Polygon())
        check = (
            f"clean ground; check that the cover is {cover}"
            if self.footprint.covers or len(measured)
            else "clean ground"
        )
        for ground, note in (
            (own & (outside | beside), "clean ground"),
            (beside & unmapped, check),
            (unmapped, check),
            (outside, check),
        ):
            if len(choices := spots(areal(ground), 400)):
                return farthest(choices, taken), note
        return None

    def cover_at(self, xy: np.ndarray) -> list[str]:
        return [name or self.footprint.default_cover for name in name_at(self.footprint.covers, xy)]
