"""Saving layers and a site file beside the results, so that a run can be repeated without QGIS."""

from __future__ import annotations

import csv
import hashlib
import io
import json
import math
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qgis.core import QgsFeatureRequest, QgsProcessingFeatureSource

from .engine import EngineError

_MARK = "# Written by the NSZD plugin for QGIS. Repeat the run with: nszd-gis run site.toml\n# Checksum: "
_OURS = ("site.toml", "inputs")


def plain(value: Any) -> Any:
    """An attribute as a number, text or None. Dates are written year first."""
    if hasattr(value, "isNull") and value.isNull():
        return None
    for method in ("toPyDateTime", "toPyDate", "toPyTime"):
        if hasattr(value, method):
            return getattr(value, method)().isoformat()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if value is None or isinstance(value, (str, int, float)) else str(value)


def geojson(source: Any) -> str:
    """A feature source as the user sees it, with its selection, filter and unsaved edits."""
    features, names, crs = [], source.fields().names(), source.sourceCrs()
    # The engine repairs invalid polygons and says so; QGIS would skip them or stop.
    for feature in source.getFeatures(
        QgsFeatureRequest(), QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    ):
        shape = feature.geometry()
        if not shape.isEmpty():
            shape.convertToStraightSegment()
        geometry = None if shape.isEmpty() else json.loads(shape.asJson())
        properties = dict(zip(names, map(plain, feature.attributes())))
        features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    content: dict[str, Any] = {"type": "FeatureCollection"}
    if crs.isValid():
        name = crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt()
        content["crs"] = {"type": "name", "properties": {"name": name}}
    return json.dumps({**content, "features": features})


def table(source: Any) -> str:
    """The attributes of a feature source as CSV, with its selection, filter and unsaved edits."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(source.fields().names())
    features = source.getFeatures(QgsFeatureRequest(), QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks)
    writer.writerows(map(plain, feature.attributes()) for feature in features)
    return text.getvalue()


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items() if item != {}) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _signed(body: str) -> str:
    return f"{_MARK}{hashlib.sha256(body.encode()).hexdigest()[:16]}\n{body}"


def site_file(sections: dict[str, dict[str, Any]]) -> str:
    """``sections`` has the keys under each heading. Empty ones are left out."""
    parts = []
    for heading, keys in sections.items():
        lines = [f"{key} = {_toml(value)}\n" for key, value in keys.items() if value not in ("", None, [], {})]
        parts += [(heading and f"\n{heading}\n") + "".join(lines)] if lines else []
    return _signed("".join(parts))


def _is_clutter(path: Path) -> bool:
    """Whether a file is one that Excel, LibreOffice, Finder or Explorer leaves beside others."""
    name = path.name.casefold()
    return name.startswith(("~$", ".~lock", "._")) or name in (".ds_store", "thumbs.db", "desktop.ini")


def _check_replaceable(folder: Path) -> None:
    """Only what an earlier run wrote, unedited, is replaced."""
    site, inputs = (folder / name for name in _OURS)
    text = site.read_text(encoding="utf-8", errors="replace") if site.is_file() else ""
    strangers = [path for path in inputs.glob("*") if f'"inputs/{path.name}"' not in text and not _is_clutter(path)]
    if site.exists() and text != _signed(text.split("\n", 2)[-1]):
        strangers = [site]
    if strangers:
        raise EngineError(f"{strangers[0]} is yours or has been edited, and is not replaced. Choose another folder.")


@contextmanager
def saved(folder: Path, files: dict[str, str]) -> Iterator[Path]:
    """Put the files in place. If the run then fails, the earlier inputs return, to match the earlier results."""
    folder.mkdir(parents=True, exist_ok=True)
    _check_replaceable(folder)
    earlier, moved, cleared = Path(tempfile.mkdtemp(prefix=".inputs-", dir=folder)), [], False
    try:
        for name in (name for name in _OURS if (folder / name).exists()):
            (folder / name).rename(earlier / name)
            moved.append(name)
        cleared = True
        (folder / "inputs").mkdir()
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
        yield folder / "site.toml"
    except BaseException:
        if moved and cleared:
            shutil.rmtree(folder / "inputs", ignore_errors=True)
        for name in moved:
            (earlier / name).replace(folder / name)
        earlier.rmdir()
        raise
    shutil.rmtree(earlier, ignore_errors=True)
