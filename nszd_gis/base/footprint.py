"""The ground that a total is taken over: LNAPL bodies, cover classes and the zones they cut out."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

NO_COVER = "unclassified"
Geometry = Any
BORDER_M = 0.001


def areal(geometry: Geometry) -> Geometry:
    """Only the polygons of a geometry, as one MultiPolygon."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon(list(parts[(shapely.get_type_id(parts) == 3) & (shapely.area(parts) > 0)]))


def name_at(shapes: dict[str, Geometry], xy: np.ndarray) -> np.ndarray:
    """The name of the shape that holds each point, or "". On a border, the first name alphabetically."""
    names = np.full(len(xy), "", dtype=object)
    points = shapely.points(xy)
    for name in sorted(shapes, key=str.casefold, reverse=True):
        shapely.prepare(shapes[name])
        names[shapely.dwithin(shapes[name], points, BORDER_M)] = name
    return names


@dataclass(frozen=True)
class Zone:
    """The part of one body that lies under one cover class."""

    body: str
    cover: str
    geometry: Geometry


@dataclass(frozen=True)
class Footprint:
    """Bodies and cover classes in metres, neither overlapping its own kind."""

    bodies: dict[str, Geometry]
    covers: dict[str, Geometry]
    zero_covers: frozenset[str] = frozenset()
    default_cover: str = NO_COVER

    @cached_property
    def outline(self) -> Geometry:
        """All the bodies as one shape."""
        return shapely.union_all(list(self.bodies.values()))

    @cached_property
    def all_zones(self) -> list[Zone]:
        """Each body cut by each cover class, credited or not. Ground that no class covers has the default one."""
        zones = []
        for body, rest in self.bodies.items():
            pieces = {}
            for cover, shape in self.covers.items():
                if cover != self.default_cover:
                    pieces[cover] = areal(shapely.intersection(rest, shape))
                    rest = areal(shapely.difference(rest, shape))
            pieces[self.default_cover] = rest
            # Reprojection leaves slivers between borders that were drawn as one.
            least_m2 = 1e-7 * self.bodies[body].area
            zones += [Zone(body, cover, piece) for cover, piece in pieces.items() if piece.area > least_m2]
        return zones

    @cached_property
    def zones(self) -> list[Zone]:
        """The zones that are credited with NSZD."""
        return [zone for zone in self.all_zones if zone.cover not in self.zero_covers]

    @cached_property
    def uncredited(self) -> Geometry:
        """The ground under the cover classes that are credited with no NSZD."""
        return shapely.union_all([zone.geometry for zone in self.all_zones if zone.cover in self.zero_covers])

    @cached_property
    def credited(self) -> Geometry:
        """The ground that the weights are shared over: the outline less the uncredited ground."""
        return self.outline if self.uncredited.is_empty else areal(self.outline.difference(self.uncredited))

    @cached_property
    def zone_areas_m2(self) -> np.ndarray:
        """The area of each credited zone, in the order of `zones`."""
        return np.array([zone.geometry.area for zone in self.zones])

    def areas_m2_by(self, by: str) -> dict[str, float]:
        """The area of each "body" or each "cover" class, credited or not."""
        areas: dict[str, float] = {}
        for zone in self.all_zones:
            areas[getattr(zone, by)] = areas.get(getattr(zone, by), 0.0) + zone.geometry.area
        return areas

    @property
    def area_m2(self) -> float:
        """The area of the whole footprint, credited or not."""
        return float(self.outline.area)

    @property
    def credited_area_m2(self) -> float:
        """The area that every interpolator's weights add up to."""
        return float(self.zone_areas_m2.sum())

    @cached_property
    def diameter_m(self) -> float:
        """The diameter of the smallest circle round the footprint."""
        return 2 * float(shapely.minimum_bounding_radius(self.outline))

    def distance_m(self, xy: np.ndarray) -> np.ndarray:
        """How far outside the footprint each point lies; 0 for a point inside."""
        shapely.prepare(self.outline)
        outside = ~shapely.intersects_xy(self.outline, xy[:, 0], xy[:, 1])
        distance = np.zeros(len(xy))
        distance[outside] = shapely.distance(self.outline, shapely.points(xy[outside]))
        return distance
