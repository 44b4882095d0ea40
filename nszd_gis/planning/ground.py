"""Where a location may go, and an even layout for a first survey."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from nszd_gis.base.footprint import NO_COVER, Footprint, Geometry, areal, name_at
from nszd_gis.read.schema import Role
from nszd_gis.spatial.grid import Grid

# A location keeps this far from the edge of its ground, or this share of a small ground's width if that is less.
CLEARANCE_M = 1.0
_CLEARANCE_SHARE = 0.02
_MOST_LATTICE_CELLS = 2e6
# An even layout is worked out on a lattice of at least this many points, and this many for each location.
_FEWEST_SPOTS = 3000
_SPOTS_PER_LOCATION = 30
_LLOYD_STEPS = 60
# Background goes in a ring that starts this many site margins out. Its width is the larger of a length
# and a share of the footprint's diameter.
_RING_MARGINS = 1.5
_RING_WIDTH_M = 30
_RING_WIDTH_SHARE = 0.2
# Ground this close to a background location is probably clean too, though it lies outside the ring.
_BESIDE_M = 15
_BACKGROUND_SPOTS = 400


@dataclass(frozen=True)
class Proposal:
    """A new location: its position in metres, what it is for, its cover class and any note for the crew."""

    xy: np.ndarray
    role: Role
    cover: str
    note: str = ""


def spots(ground: Geometry, count: int) -> np.ndarray:
    """About ``count`` points on a lattice, clear of the ground's edge."""
    if ground.area == 0:
        return np.empty((0, 2))
    clearance_m = min(CLEARANCE_M, _CLEARANCE_SHARE * math.sqrt(ground.area))
    clear = areal(ground.buffer(-clearance_m))
    cell_m = math.sqrt(max(ground.area / count, ground.envelope.area / _MOST_LATTICE_CELLS))
    _, xy = Grid.over(ground, cell_m).cover(ground)
    xy = xy[shapely.contains_xy(clear, xy)]
    return xy if len(xy) else shapely.get_coordinates(ground.point_on_surface())


def farthest(choices: np.ndarray, taken: np.ndarray) -> np.ndarray:
    """The choice whose nearest taken point is farthest away, or the first if none is taken."""
    if not len(taken):
        return choices[0]
    distance_m, _ = KDTree(taken).query(choices)
    return choices[distance_m.argmax()]


def spread_evenly(ground: Geometry, allowed: Geometry, count: int) -> np.ndarray:
    """The middles of ``count`` compact parts of the ground (Lloyd's method), each moved to allowed ground."""
    spot_count = max(_FEWEST_SPOTS, _SPOTS_PER_LOCATION * count)
    xy = spots(ground, spot_count)
    centres = xy[np.random.default_rng(0).choice(len(xy), count, replace=len(xy) < count)]
    for _ in range(_LLOYD_STEPS):
        # Each centre moves to the middle of the spots that are nearest to it.
        _, part = KDTree(centres).query(xy)
        sizes = np.bincount(part, minlength=count)
        sums = np.column_stack([np.bincount(part, axis, count) for axis in xy.T])
        used = sizes > 0
        centres[used] = sums[used] / sizes[used, None]
    choices = spots(allowed, spot_count)
    _, nearest = KDTree(choices).query(centres)
    placed = np.unique(choices[nearest], axis=0)
    # Two centres may have moved to one spot.
    while len(placed) < count:
        placed = np.vstack([placed, farthest(choices, placed)])
    return placed


@dataclass(frozen=True)
class Access:
    """The ground that a crew may use. A location within ``margin_m`` of the footprint would count as on the site.

    ``extent`` is the ground that held LNAPL at any date, which is no place for background.
    """

    footprint: Footprint
    no_go: Geometry
    margin_m: float
    extent: Geometry

    @cached_property
    def assumed(self) -> Geometry:
        """The cover classes that are credited by assumption, and so take no readings."""
        footprint = self.footprint
        shapes = [shape for cover, shape in footprint.covers.items() if cover in footprint.cover_credit]
        shapes += [zone.geometry for zone in footprint.zones if zone.cover in footprint.cover_credit]
        return areal(shapely.union_all(shapes))

    def allowed(self, ground: Geometry) -> Geometry:
        """The part of the ground that is outside the no-go areas, and is not credited by assumption."""
        open_ground = areal(ground.difference(self.no_go))
        return open_ground if self.assumed.is_empty else areal(open_ground.difference(self.assumed))

    def background_spot(self, cover: str, taken: np.ndarray, measured: np.ndarray) -> tuple[np.ndarray, str] | None:
        """A spot well outside the footprint and far from those ``taken``, and a note for the crew.

        Neighbours read alike, so one more beside the class's ``measured`` background locations would add little.
        Where the cover map does not reach, the note asks the crew to check the cover.
        """
        outline, covers = self.extent, self.footprint.covers
        inner_m = _RING_MARGINS * self.margin_m + CLEARANCE_M
        outer_m = inner_m + max(_RING_WIDTH_M, _RING_WIDTH_SHARE * self.footprint.diameter_m)
        ring = self.allowed(outline.buffer(outer_m).difference(outline.buffer(inner_m)))
        around_measured = shapely.multipoints(measured).buffer(_BESIDE_M)
        beside = self.allowed(around_measured.difference(outline.buffer(self.margin_m)))

        own_cover = covers.get(cover, shapely.Polygon())
        other_covers = shapely.union_all([shape for name, shape in covers.items() if name != cover])
        unmapped = shapely.union_all([ring, beside]).difference(other_covers or shapely.Polygon())

        sure = "clean ground"
        wanted = "like the site's" if cover == NO_COVER else cover
        unsure = f"{sure}; check that the cover is {wanted}" if covers or len(measured) else sure
        best_first = [
            (own_cover & (ring | beside), sure),
            (unmapped, unsure),
            (ring, unsure),
        ]
        for ground, note in best_first:
            choices = spots(areal(ground), _BACKGROUND_SPOTS)
            if len(choices):
                return farthest(choices, taken), note
        return None

    def cover_at(self, xy: np.ndarray) -> list[str]:
        """The cover class at each position, which is the default class where the map has none."""
        return [name or self.footprint.default_cover for name in name_at(self.footprint.covers, xy)]
