"""The files that make up one layer, and a path to them that GDAL reads as it is meant."""

import re
import shutil
import tempfile
from pathlib import Path

from nszd_gis.base.errors import InputError

_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
# pyogrio parses a path as a URI, in which these signs end the name of a file or an archive.
_URI_SIGNS = r"[;!]"


def side_file(path: Path, suffix: str) -> Path | None:
    """The file beside ``path`` with its stem and this suffix, in any letter case, as Windows would find it."""
    wanted = (path.stem + suffix).lower()
    matches = sorted(file for file in path.parent.iterdir() if file.name.lower() == wanted and file.is_file())
    for file in matches:
        if file.stem == path.stem:
            return file
    for file in matches:
        # Where letter case tells files apart, Site.prj belongs to Site.shp and not to site.shp.
        owner = file.with_suffix(path.suffix)
        if not owner.exists() or owner.samefile(path):
            return file
    return None


def parts_of(path: Path) -> list[Path]:
    """The files whose content is the layer's. Edits to a GeoPackage that is open in a GIS are in its -wal file."""
    if path.is_dir():
        return sorted(part for part in path.iterdir() if part.is_file())
    if path.suffix.lower() == ".shp":
        beside = [side_file(path, suffix) for suffix in _SHAPEFILE_PARTS[1:]]
        return sorted([path, *filter(None, beside)])
    edits = path.with_name(f"{path.name}-wal")
    # An empty one comes and goes as the file is opened, and holds nothing.
    if path.suffix.lower() == ".gpkg" and edits.is_file() and edits.stat().st_size:
        return [path, edits]
    return [path]


def _differ_in_case(path: Path, parts: list[Path]) -> bool:
    """GDAL looks for a shapefile's parts under one stem, with a suffix that is all lower or all upper case."""
    if path.suffix.lower() != ".shp":
        return False
    return any(part.stem != path.stem or not (part.suffix.islower() or part.suffix.isupper()) for part in parts)


def path_for_gdal(path: Path, scratch: Path) -> Path:
    """The layer's own path, or, where GDAL would misread that, the path of a copy in ``scratch``."""
    parts = parts_of(path)
    if not re.search(_URI_SIGNS, str(path.absolute())) and not _differ_in_case(path, parts):
        return path
    if "!" in str(scratch):
        raise InputError(
            f'{path.name}: the temporary folder {scratch.parent} has "!" in its path. Set TEMP to another.'
        )
    stem = re.sub(_URI_SIGNS, "_", path.stem)
    copy = Path(tempfile.mkdtemp(dir=scratch)) / (stem + path.suffix.lower())
    if path.is_dir():
        copy.mkdir()
    for part in parts:
        target = copy / part.name if path.is_dir() else copy.with_name(stem + part.suffix.lower())
        shutil.copyfile(part, target)
    return copy
