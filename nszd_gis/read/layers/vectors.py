"""Opening GIS layers. Only known formats are opened, so that no file can point GDAL elsewhere."""

import json
import re
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import numpy as np
import shapely

from nszd_gis.base import limits
from nszd_gis.base.errors import InputError
from nszd_gis.base.words import listed, match_key, suggestion
from nszd_gis.read.crs import WGS84, looks_like_degrees, parse_crs
from nszd_gis.read.files import Folder, check_zip, head, read_text

Kind = Literal["point", "polygon", "any"]
SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".kml", ".kmz", ".dxf", ".gdb", ".zip")
_SIGNATURES = {
    ".gpkg": rb"SQLite format 3\x00",
    ".shp": rb"\x00\x00\x27\x0a",
    ".kml": rb"(?s).{0,2000}<kml",
    ".dxf": rb"\s*(?:999\s|0\s+SECTION)|AutoCAD Binary DXF",
}
_OTHER_DRIVERS = rb"(?i)<OGRVRT|<VRTDataset|<OGRWFS|WFS_Capabilities|gdal_streamed_alg"


def is_layer(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES


def read_layer(name: Any, layer: str | None, kind: Kind, folder: Folder, what: str) -> tuple[Any, str]:
    """A GeoDataFrame, whose CRS is None if the file states none, and a label for messages."""
    if hasattr(name, "columns"):
        if not getattr(name, "active_geometry_name", None):
            raise InputError(f"{what}: this DataFrame has no geometry. Pass a GeoDataFrame.")
        frame, label = name, what
    else:
        path = folder.find_one(name)
        with _opened(path, folder) as layers:
            frame, label = _choose(layers, layer, kind, path)
    limits.VERTICES.check(shapely.get_num_coordinates(frame.geometry.to_numpy()).sum(), label)
    return frame, label


def list_layers(path: Path, folder: Folder) -> dict[str, Any]:
    """Every layer of a file that has geometry, by name."""
    with _opened(path, folder) as layers:
        return {name: load() for name, load in layers.items()}


def holds(frame: Any, kind: Kind) -> bool:
    dimensions = shapely.get_dimensions(frame.geometry.to_numpy())
    return bool({"point": dimensions == 0, "polygon": dimensions > 0, "any": dimensions >= 0}[kind].any())


def _choose(layers: dict[str, Any], wanted: str | None, kind: Kind, path: Path) -> tuple[Any, str]:
    if wanted is not None:
        names = [name for name in layers if match_key(name) == match_key(wanted)]
        if not names:
            raise InputError(f'{path.name}: there is no layer "{wanted}". {suggestion(wanted, layers)}')
        layers = {names[0]: layers[names[0]]}
    frames = {name: frame for name, load in layers.items() if holds(frame := load(), kind)}
    if not frames:
        raise InputError(f"{path.name}: it holds no {kind.replace('any', 'feature')}s. Check the file and layer.")
    if len(frames) > 1 and kind == "any":
        import pandas as pd

        first = next(iter(frames.values()))
        return pd.concat([f.to_crs(first.crs) if first.crs and f.crs else f for f in frames.values()]), path.name
    if len(frames) > 1:
        raise InputError(
            f"{path.name}: it has several layers ({listed(frames, 20)}). "
            f'Choose one, like layer = "{next(iter(frames))}".'
        )
    [(name, frame)] = frames.items()
    return frame, f'{path.name}, layer "{name}"' if wanted or len(layers) > 1 else path.name


@contextmanager
def _opened(path: Path, folder: Folder) -> Iterator[dict[str, Any]]:
    """For each layer of the file, a function that loads it."""
    if not is_layer(path):
        raise InputError(f"{path.name}: this kind of layer is not read. Save it as one of {listed(SUFFIXES, 20)}.")
    for part in _parts(path):
        folder.admit(part)
    with tempfile.TemporaryDirectory() as scratch:
        members = _unzipped(path, Path(scratch)) if path.suffix.lower() in (".zip", ".kmz") else [path]
        layers: dict[str, Any] = {}
        for member in members:
            for name, load in _loaders(member, folder).items():
                layers[f"{member.parent.name}/{member.stem}/{name}" if name in layers else name] = load
        yield layers


def _parts(path: Path) -> list[Path]:
    if path.is_dir():
        return sorted(part for part in path.iterdir() if part.is_file())
    if path.suffix.lower() == ".shp":
        beside = (part for part in path.parent.iterdir() if part.stem == path.stem)
        return sorted(part for part in beside if part.suffix.lower() in (".shp", ".shx", ".dbf", ".prj", ".cpg"))
    return [path]


def _unzipped(path: Path, scratch: Path) -> list[Path]:
    check_zip(path)
    try:
        with zipfile.ZipFile(path) as archive:
            archive.extractall(scratch, [name for name in archive.namelist() if "__MACOSX" not in name])
    except (zipfile.BadZipFile, RuntimeError, NotImplementedError, EOFError, zlib.error) as error:
        raise InputError(f"{path.name}: it cannot be unzipped ({error}). Unzip it, and name the layer.") from None
    return sorted(m for m in scratch.rglob("*") if is_layer(m) and m.suffix.lower() not in (".zip", ".kmz"))


@contextmanager
def _gdal(path: Path) -> Iterator[None]:
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (DataLayerError, DataSourceError, shapely.errors.ShapelyError, UnicodeError) as error:
        reason = "its .shx file is missing" if ".shx" in str(error) else str(error).split(";")[0][:200]
        raise InputError(f"{path.name}: it cannot be read ({reason}). Export it again from your GIS.") from None


def _loaders(path: Path, folder: Folder) -> dict[str, Any]:
    import pyogrio

    suffix = path.suffix.lower()
    if suffix in (".geojson", ".json"):
        return {path.stem: lambda: _read_geojson(path, folder)}
    if suffix == ".gdb":
        genuine = path.is_dir() and any(path.glob("*.gdbtable"))
    else:
        start = head(path, 65536) if path.is_file() else b""
        genuine = bool(re.match(_SIGNATURES[suffix], start)) and not re.search(_OTHER_DRIVERS, start)
    if not genuine:
        raise InputError(f"{path.name}: its content is not that of a {suffix} file. Export it again from your GIS.")

    def load(name: str) -> Any:
        with _gdal(path):
            frame = pyogrio.read_dataframe(
                path.absolute(), layer=name, force_2d=True, on_invalid="fix", max_features=limits.ROWS.most + 1
            )
        limits.ROWS.check(len(frame), path.name)
        undefined = frame.crs is not None and frame.crs.name.lower().startswith("undefined")
        return frame.set_crs(None, allow_override=True) if undefined else frame

    with _gdal(path):
        names = [name for name, geometry_type in pyogrio.list_layers(path.absolute()) if geometry_type]
    if suffix == ".dxf":
        # GDAL gives a drawing as one layer, with the CAD layer in a column.
        return {str(name): lambda part=part: part for name, part in load(names[0]).groupby("Layer")}
    return {name: lambda name=name: load(name) for name in names}


def _read_geojson(path: Path, folder: Folder) -> Any:
    """Parsed here, because GDAL follows a `crs` link over the network and calls any CRS-less file WGS 84."""
    import geopandas as gpd

    try:
        content = json.loads(read_text(path, folder.record))
        features = content.get("features", [content])
        shapes = [f["geometry"] if f.get("type") == "Feature" or "geometry" in f else f for f in features]
        geometry = shapely.force_2d([shapely.geometry.shape(shape) if shape else None for shape in shapes])
        frame = gpd.GeoDataFrame([f.get("properties") or {} for f in features], geometry=list(geometry))
        stated = content.get("crs") and content["crs"]["properties"]["name"]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, shapely.errors.ShapelyError) as error:
        raise InputError(
            f"{path.name}: this is not GeoJSON that can be read ({type(error).__name__}: {error}). "
            "Export it again from your GIS."
        ) from None
    xy = shapely.get_coordinates(geometry)
    in_degrees = len(xy) > 0 and np.isfinite(xy).all() and looks_like_degrees(xy)
    return frame.set_crs(parse_crs(stated or WGS84).wkt) if stated or in_degrees else frame
