"""The footprint and the ground cover, read, repaired and put in metres."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from nszd_gis.base.catalogue import ground
from nszd_gis.base.errors import InputError, at
from nszd_gis.base.footprint import NO_COVER, Footprint, Geometry, areal
from nszd_gis.base.record import Measure, Record
from nszd_gis.base.words import counted, match_key, natural_order, rounded, suggestion
from nszd_gis.read.crs import Crs, check_label, choose_crs, working_crs
from nszd_gis.read.files import Folder
from nszd_gis.read.layers.cover_raster import raster_covers
from nszd_gis.read.layers.rasters import is_raster
from nszd_gis.read.layers.vectors import read_layer
from nszd_gis.read.tables.columns import COVER, header_key
from nszd_gis.read.tables.sheets import cell_text
from nszd_gis.settings.site import CoverSection, FootprintSection, LayerSection

CLOSING_GAP_M = 0.01
LARGEST_SITE_M = 100_000


def read_shapes(section: LayerSection, folder: Folder, crs: Crs | None, what: str) -> tuple[Any, str, Crs]:
    """A layer's features with the column `metres`, a label, and the working CRS (chosen now if None)."""
    frame, label = read_layer(section.path, section.layer, "polygon", folder, what)
    return in_metres(frame, label, section, folder, crs)


def in_metres(frame: Any, label: str, section: LayerSection, folder: Folder, crs: Crs | None) -> tuple[Any, str, Crs]:
    own = choose_crs(label, frame.crs, section.crs, folder.crs, folder.record)
    geometry = shapely.force_2d(frame.geometry.to_numpy())
    xy = shapely.get_coordinates(geometry)
    if not len(xy) or not np.isfinite(xy).all():
        raise InputError(f"{label}: it has no usable coordinates. Check the layer.")
    check_label(xy, own, label)
    crs = crs or working_crs(xy, own, label, folder.record)
    with at(label):
        geometry = crs.geometry_to_metres(geometry, own)
    if not np.isfinite(shapely.get_coordinates(geometry)).all():
        raise InputError(f"{label}: its coordinates are not valid in {own.name}. Check its CRS.")
    return frame.assign(metres=list(geometry)), label, crs


def column_text(frame: Any, wanted: Sequence[str], label: str, key: str) -> list[str]:
    """The first of the ``wanted`` attributes that the layer has, with one spelling for each value."""
    names = {header_key(str(name)): name for name in frame.columns if name not in ("metres", frame.geometry.name)}
    found = next((names[header_key(name)] for name in wanted if header_key(name) in names), None)
    if found is None:
        hint = suggestion(wanted[0], names.values()) if names else "The layer has no attributes."
        raise InputError(f'{label}: there is no attribute "{wanted[0]}". Set {key}. {hint}')
    texts = [cell_text(value) for value in frame[found]]
    spelling = {match_key(text): text for text in sorted(texts, reverse=True)}
    return [spelling[match_key(text)] for text in texts]


def _closed(lines: list[Geometry], label: str, crs: Crs) -> list[Geometry]:
    """Polygons from CAD outlines. A ring inside another is a hole."""
    rings = []
    closed = [line for line in lines if line.is_closed]
    joined = shapely.line_merge(shapely.MultiLineString([line for line in lines if not line.is_closed]))
    for line in [*closed, *shapely.get_parts(joined)]:
        xy = shapely.get_coordinates(line)
        gap_m = float(np.hypot(*(xy[0] - xy[-1])))
        if gap_m > CLOSING_GAP_M or len(xy) < 4:
            (x0, y0), (x1, y1) = crs.from_metres(xy[[0, -1]])
            raise InputError(
                f"{label}: a line is open between ({x0:.2f}, {y0:.2f}) and ({x1:.2f}, {y1:.2f}), a gap of "
                f"{rounded(gap_m, 2)} m. Close it, or keep only the outlines in this layer."
            )
        rings.append(areal(shapely.make_valid(shapely.Polygon(xy))))
    shapes: list[Geometry] = []
    for ring in sorted({ring.normalize().wkb: ring for ring in rings}.values(), key=lambda ring: -ring.area):
        around = next((i for i, shape in enumerate(shapes) if shape.contains_properly(ring)), None)
        if around is None:
            shapes.append(ring)
        else:
            shapes[around] = shapes[around].difference(ring)
    return shapes


def polygons_by_name(
    geometries: Sequence[Geometry], names: Sequence[str], label: str, crs: Crs, record: Record
) -> dict[str, Geometry]:
    """One valid shape for each name. Where two overlap, the smaller keeps the shared ground."""
    polygons: dict[str, list[Geometry]] = {name: [] for name in sorted(set(names), key=natural_order)}
    lines: dict[str, list[Geometry]] = {name: [] for name in polygons}
    skipped = 0
    for number, (name, geometry) in enumerate(zip(names, geometries, strict=True), start=1):
        parts = shapely.get_parts(shapely.get_parts(geometry))
        skipped += not (shapely.get_dimensions(parts) > 0).any()
        for part in parts[~shapely.is_empty(parts)]:
            if part.geom_type in ("LineString", "LinearRing"):
                lines[name].append(part)
            elif part.geom_type == "Polygon":
                if not part.is_valid:
                    reason = shapely.is_valid_reason(part).split("[")[0].lower()
                    part = areal(shapely.make_valid(part, method="structure"))
                    record.add(
                        ground.GEOMETRY_REPAIRED,
                        f"{label}, feature {number}",
                        fault=reason,
                        area=Measure(part.area, "m2"),
                    )
                polygons[name].append(part)
    if skipped:
        record.add(ground.FEATURES_SKIPPED, label, features=counted(skipped, "feature"))
    for name in (name for name in lines if lines[name]):
        closed = _closed(lines[name], label, crs)
        holes = sum(shapely.get_num_interior_rings(shapely.get_parts(closed)))
        polygons[name] += closed
        record.add(ground.LINES_CLOSED, label)
        if holes:
            record.add(ground.LINES_AS_HOLES, label, rings=counted(holes, "ring"))
    shapes = {name: areal(shapely.union_all(parts)) for name, parts in polygons.items()}
    taken = shapely.MultiPolygon()
    for name in sorted(shapes, key=lambda name: round(shapes[name].area, 3)):
        shapes[name], taken = areal(shapes[name].difference(taken)), areal(taken.union(shapes[name]))
    twice_m2 = sum(part.area for parts in polygons.values() for part in parts) - taken.area
    if twice_m2 > 1e-4 * taken.area:
        record.add(ground.POLYGONS_OVERLAP, label, area=Measure(twice_m2, "m2"))
    return {name: shape for name, shape in shapes.items() if not shape.is_empty}


def read_bodies(section: FootprintSection, folder: Folder) -> tuple[dict[str, Geometry], Crs]:
    frame, label, crs = read_shapes(section, folder, None, "the footprint")
    names = [""] * len(frame)
    if section.name_column or {"name", "body"} & {header_key(str(name)) for name in frame.columns}:
        wanted = [section.name_column] if section.name_column else ["body", "name"]
        names = column_text(frame, wanted, label, "name_column")
    unnamed = "Unnamed" if any(names) else "Footprint"
    bodies = polygons_by_name(frame["metres"], [name or unnamed for name in names], label, crs, folder.record)
    outline = Footprint(bodies, {})
    if outline.area_m2 < 1:
        raise InputError(f"{label}: the footprint covers {outline.area_m2:.2g} m2. Check its polygons and its CRS.")
    if outline.diameter_m > LARGEST_SITE_M:
        raise InputError(
            f"{label}: the footprint is {outline.diameter_m / 1000:,.0f} km across. "
            "Check its CRS, and look for a stray feature or vertex."
        )
    folder.record.understand(label, f"{rounded(outline.area_m2)} m2, as {', '.join(bodies)}")
    return bodies, crs


def read_cover(section: CoverSection, folder: Folder, bodies: dict[str, Geometry], crs: Crs) -> Footprint:
    """The footprint with its cover classes."""
    covers: dict[str, Geometry] = {}
    label = "[cover]"
    if is_raster(section.path):
        covers, label = raster_covers(section, folder, Footprint(bodies, {}), crs)
    elif section.path is not None:
        frame, label, _ = read_shapes(section, folder, crs, "the cover")
        wanted = [section.class_column]
        if "class_column" not in section.model_fields_set:
            wanted += [*COVER.synonyms.split(","), "class", "name"]
        names = column_text(frame, wanted, label, "class_column")
        covers = polygons_by_name(frame["metres"], names, label, crs, folder.record)
        covers.pop("", None)
    if covers:
        folder.record.understand(label, f"cover classes {', '.join(covers)}")
    spelling = {match_key(name): name for name in [section.default or NO_COVER, *covers]}
    for name in section.zero:
        if match_key(name) not in spelling:
            hint = suggestion(name, covers) if covers else "It needs a cover map: set path in [cover]."
            raise InputError(f'{label}: zero names the class "{name}", which is not on the cover map. {hint}')
    zero = frozenset(spelling[match_key(name)] for name in section.zero)
    footprint = Footprint(bodies, covers, zero, spelling[match_key(section.default or NO_COVER)])
    bare_m2 = sum(zone.geometry.area for zone in footprint.all_zones if zone.cover == NO_COVER)
    if section.path is not None and section.default is None and bare_m2 > 0.005 * footprint.area_m2:
        if bare_m2 > 0.9999 * footprint.area_m2:
            raise InputError(f"{label}: the cover map does not touch the footprint. Check the CRS of both.")
        folder.record.add(ground.COVER_GAP, file=label, area=Measure(bare_m2, "m2"), cover=NO_COVER)
    if not footprint.zones:
        raise InputError(f"{label}: the classes in zero cover the whole footprint, so there is nothing to total.")
    return footprint
