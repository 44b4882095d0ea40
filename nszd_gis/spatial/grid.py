"""Square cells laid over polygons, with the exact area of each cell that a polygon covers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from nszd_gis.base import limits
from nszd_gis.base.footprint import Footprint, Geometry, areal

DEFAULT_CELLS = 40_000
DEFAULT_FRAME_CELLS = 4_000_000


@dataclass(frozen=True)
class Grid:
    """Rows run from north to south, as in a GeoTIFF."""

    west_m: float
    north_m: float
    cell_m: float
    rows: int
    columns: int

    @classmethod
    def over(cls, geometry: Geometry, cell_m: float) -> "Grid":
        west, south, east, north = (edge / cell_m for edge in geometry.bounds)
        left, top = math.floor(west + 1e-6), math.ceil(north - 1e-6)
        rows, columns = top - math.floor(south + 1e-6), math.ceil(east - 1e-6) - left
        return cls(left * cell_m, top * cell_m, cell_m, max(rows, 1), max(columns, 1))

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        south_m, east_m = self.north_m - self.rows * self.cell_m, self.west_m + self.columns * self.cell_m
        return self.west_m, south_m, east_m, self.north_m

    def blocks(self, side: int) -> Iterator[tuple[int, int, "Grid"]]:
        """The first row, the first column and the grid of each square block."""
        for row in range(0, self.rows, side):
            for column in range(0, self.columns, side):
                west_m, north_m = self.west_m + column * self.cell_m, self.north_m - row * self.cell_m
                shape = min(side, self.rows - row), min(side, self.columns - column)
                yield row, column, Grid(west_m, north_m, self.cell_m, *shape)

    def cover(self, geometry: Geometry) -> tuple[np.ndarray, np.ndarray]:
        """The area in m2 that the geometry covers in each cell, and the centroids of the cells with any.

        By Green's theorem: each piece of outline adds the strip between it and its cell's west side,
        and a whole strip to every cell further west.
        """
        clipped = shapely.orient_polygons(areal(shapely.intersection(geometry, shapely.box(*self.bounds))))
        xy, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(clipped)), return_index=True)
        uv = (xy - (self.west_m, self.north_m)) / (self.cell_m, -self.cell_m)
        start, end = _split_at_cell_sides(uv[:-1][ring[:-1] == ring[1:]], uv[1:][ring[:-1] == ring[1:]])
        cell = np.clip(np.floor((start + end) / 2), 0, (self.columns - 1, self.rows - 1))
        (u0, v0), (u1, v1) = (start - cell).T, (end - cell).T
        rise = v0 - v1
        index = (cell[:, 1] * self.columns + cell[:, 0]).astype(int)

        def summed(own: np.ndarray, westward: np.ndarray | float) -> np.ndarray:
            size, shape = self.rows * self.columns, (self.rows, self.columns)
            strips = np.bincount(index, rise * westward, size).reshape(shape)
            return np.bincount(index, rise * own, size).reshape(shape) + strips[:, ::-1].cumsum(1)[:, ::-1] - strips

        share = summed((u0 + u1) / 2, 1.0).astype(float)
        share[share < 1e-7] = 0
        inside = share > 0
        east = summed((u0 * u0 + u0 * u1 + u1 * u1) / 6, 0.5)[inside] / share[inside]
        south = summed((2 * u0 * v0 + u0 * v1 + u1 * v0 + 2 * u1 * v1) / 6, (v0 + v1) / 2)[inside] / share[inside]
        row, column = np.nonzero(inside)
        centroids = np.c_[self.west_m + (column + east) * self.cell_m, self.north_m - (row + south) * self.cell_m]
        return share * self.cell_m**2, centroids


def _split_at_cell_sides(start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    edges = [np.arange(len(start))] * 2
    along = [np.zeros(len(start)), np.ones(len(start))]
    for a, b in zip(start.T, end.T, strict=True):
        first = np.floor(np.minimum(a, b)) + 1
        counts = np.maximum(np.ceil(np.maximum(a, b)) - first, 0).astype(int)
        edge = np.repeat(np.arange(len(start)), counts)
        side = first[edge] + np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge]
        edges.append(edge)
        along.append((side - a[edge]) / (b - a)[edge])
    edge, fraction = np.concatenate(edges), np.concatenate(along)
    order = np.lexsort((fraction, edge))
    edge, fraction = edge[order], fraction[order]
    points = start[edge] + fraction[:, None] * (end - start)[edge]
    return points[:-1][edge[:-1] == edge[1:]], points[1:][edge[:-1] == edge[1:]]


def raster_grid(footprint: Footprint, cell_m: float | None, metres_per_unit: float) -> Grid:
    """The rasters' grid. The default cell is a round size in the CRS's own unit."""
    if cell_m is None:
        frame_m2 = footprint.outline.envelope.area
        most = math.sqrt(max(footprint.area_m2 / DEFAULT_CELLS, frame_m2 / DEFAULT_FRAME_CELLS)) / metres_per_unit
        power = 10 ** math.floor(math.log10(most))
        cell_m = max(step for step in (1, 2, 2.5, 5) if step * power <= most * 1.0001) * power * metres_per_unit
    grid = Grid.over(footprint.outline, max(cell_m, 1e-9))
    limits.RASTER_CELLS.check(grid.rows * grid.columns, f"mapping.cell_size of {cell_m:g} m")
    return grid


@dataclass(frozen=True)
class Nodes:
    """Points that stand for the credited ground in an integral: where, how much area, and in which zone."""

    xy: np.ndarray
    area_m2: np.ndarray
    zone: np.ndarray

    @property
    def area_by_zone_m2(self) -> np.ndarray:
        """One row per node and one column per zone."""
        return self.area_m2[:, None] * (self.zone[:, None] == np.arange(self.zone.max() + 1))


def lay_nodes(footprint: Footprint, count: int) -> Nodes:
    """About ``count`` nodes, whose areas add up to each zone's area exactly."""
    cell_m = math.sqrt(footprint.credited_area_m2 / count)
    points, areas, zones = [], [], []
    for number, zone in enumerate(footprint.zones):
        sparse = zone.geometry.envelope.area > 30 * footprint.credited_area_m2
        for part in shapely.get_parts(zone.geometry) if sparse else [zone.geometry]:
            covered_m2, xy = Grid.over(part, cell_m).cover(part)
            if not len(xy):
                covered_m2, xy = np.ones(1), shapely.get_coordinates(part.centroid)
            points.append(xy)
            areas.append(covered_m2[covered_m2 > 0] * part.area / covered_m2.sum())
            zones.append(np.full(len(xy), number))
    return Nodes(np.concatenate(points), np.concatenate(areas), np.concatenate(zones))
