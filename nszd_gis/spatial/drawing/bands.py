"""Contour bands and lines of the linear surface. The bands' area x mean rate adds up to the contour total."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from nszd_gis.base.footprint import Footprint, Geometry, areal
from nszd_gis.spatial.contour import Mesh
from nszd_gis.spatial.layout import clip_each


@dataclass(frozen=True)
class Band:
    """The ground whose rate is in class ``number``: 0 is below the first break."""

    number: int
    geometry: Geometry
    area_m2: float
    mean_g_m2_d: float


def round_breaks(rates: np.ndarray) -> list[float]:
    """Zero and up to seven round numbers: evenly spaced, or in a 1-2-5 series where the rates are skewed."""
    positive = rates[rates > 0]
    if not len(positive):
        return [0.0]
    top, middle = float(np.quantile(positive, 0.98)), float(np.median(positive))
    powers = range(math.floor(math.log10(top)) - 7, math.floor(math.log10(top)) + 2)
    series = [float(f"{step}e{power}") for power in powers for step in (1, 2, 5)]
    if top < 5 * middle:
        step = next(value for value in series if 8 * value > top)
        return [float(f"{step * i:.6g}") for i in range(8) if step * i < top]
    if top > 100 * middle:
        series = [float(f"{step}e{power}") for power in powers for step in (1, 3)]
    return [0.0, *[value for value in series if middle / 8 <= value <= top][-7:]]


def _edges(mesh: Mesh, rates: np.ndarray, triangles: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each triangle's sides, from their lower end, so that neighbours compute the same crossing."""
    start = mesh.corners[triangles]
    end = np.roll(start, -1, axis=1)
    falls = rates[start] > rates[end]
    low, high = np.where(falls, end, start), np.where(falls, start, end)
    return mesh.xy[low], mesh.xy[high], rates[low], rates[high], falls


def _crossing(edges: tuple[np.ndarray, ...], level: float, if_flat: float) -> np.ndarray:
    low_xy, high_xy, low, high, _ = edges
    along = np.divide(level - low, high - low, out=np.full(low.shape, if_flat), where=high > low)
    along = np.clip(along, 0, 1)[..., None]
    return np.where(along == 1, high_xy, low_xy + along * (high_xy - low_xy))


def _between(mesh: Mesh, rates: np.ndarray, bottom: float, top: float) -> tuple[np.ndarray, np.ndarray]:
    """The triangles that reach into a band, and the polygon that each has in it."""
    corner_rates = rates[mesh.corners]
    least, most = corner_rates.min(axis=1), corner_rates.max(axis=1)
    triangles = np.flatnonzero(mesh.solid & (least < top) & ((most > bottom) | (least >= bottom)))
    edges = _edges(mesh, rates, triangles)
    _, _, low, high, falls = edges
    ends = np.stack([_crossing(edges, bottom, 0.0), _crossing(edges, top, 1.0)], axis=2)
    ends[falls] = ends[falls][:, ::-1]
    touches = (high >= bottom) & (low <= top)
    if not len(triangles):
        return triangles, np.empty(0, dtype=object)
    owner = np.repeat(np.nonzero(touches)[0], 2)
    return triangles, shapely.convex_hull(shapely.multipoints(ends[touches].reshape(-1, 2), indices=owner))


def contour_bands(
    mesh: Mesh, cells: np.ndarray, rates: np.ndarray, footprint: Footprint, breaks: Sequence[float]
) -> list[Band]:
    beyond = clip_each(cells, areal(footprint.credited.difference(mesh.hull)))
    bands = []
    for number, (bottom, top) in enumerate(itertools.pairwise([-math.inf, *breaks, math.inf])):
        triangles, pieces = _between(mesh, rates, bottom, top)
        pieces = clip_each(pieces, footprint.credited)
        outer = (rates >= bottom) & (rates < top)
        weights_m2 = mesh.integrate(triangles, pieces) + shapely.area(beyond) * outer
        if (area_m2 := float(weights_m2.sum())) > 1e-9 * footprint.area_m2:
            parts = shapely.get_parts(areal(shapely.GeometryCollection([*pieces, *beyond[outer]])))
            geometry = areal(shapely.union_all(parts, grid_size=1e-4))
            bands.append(Band(number, geometry, area_m2, float(weights_m2 @ rates) / area_m2))
    return bands


def contour_line(mesh: Mesh, rates: np.ndarray, footprint: Footprint, level: float) -> Geometry:
    """The level's contour within the triangulated ground, as a MultiLineString that may be empty."""
    edges = _edges(mesh, rates, np.flatnonzero(mesh.solid))
    crosses = (edges[2] < level) & (edges[3] >= level)
    segments = (
        shapely.multilinestrings(_crossing(edges, level, 0.0)[crosses].reshape(-1, 2, 2)) if crosses.any() else None
    )
    parts = shapely.get_parts(shapely.intersection(shapely.line_merge(segments), footprint.credited))
    return shapely.MultiLineString(list(parts[shapely.length(parts) > 0]))
