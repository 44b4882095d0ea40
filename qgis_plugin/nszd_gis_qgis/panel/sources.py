"""Turning the project's layers into files that the engine can read, and finding locations in them."""

from __future__ import annotations

import csv
import json
import re
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsPalLayerSettings,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProject,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QTimer

from .. import inputs

_ZOOM_PAUSE_MS = 200
_PREVIEW = "nszd/preview"
_READ_AS_THEY_ARE = (".shp", ".geojson", ".json", ".gpkg", ".csv", ".txt", ".tsv", ".xlsx", ".xls", ".ods")


def unused_path(path: Path) -> Path:
    """``path``, or the first of "name 2", "name 3" and so on that does not exist."""
    found, number = path, 1
    while found.exists():
        number += 1
        found = path.with_name(f"{path.stem} {number}{path.suffix}")
    return found


def offered(project: Any) -> list[Any]:
    """The project's tables and vector layers, without the plugin's own."""
    ordered = [node.layer() for node in project.layerTreeRoot().findLayers()]
    vectors = [layer for layer in ordered if isinstance(layer, QgsVectorLayer) and layer.isValid()]
    return [layer for layer in vectors if not (layer.customProperty("nszd/folder") or layer.customProperty(_PREVIEW))]


def file_behind(layer: Any) -> Path | None:
    """The file that a layer was loaded from, if there is one."""
    path = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path")
    return Path(path) if path and Path(path).is_file() else None


def same_as_its_file(layer: Any) -> bool:
    """Whether the engine, given the layer's file, would read what the user sees in QGIS."""
    path = file_behind(layer)
    if path is None or path.suffix.lower() not in _READ_AS_THEY_ARE or layer.subsetString() or layer.isModified():
        return False
    fields = layer.fields()
    if any(fields.fieldOrigin(number) == QgsFields.FieldOrigin.OriginExpression for number in range(len(fields))):
        return False
    if layer.isSpatial() and (layer.providerType() != "ogr" or layer.crs() != layer.dataProvider().crs()):
        return False  # only QGIS knows its CRS
    if path.suffix.lower() == ".gpkg":
        return len(QgsProviderRegistry.instance().querySublayers(str(path))) == 1
    return True


def copy_path(layer: Any, folder: Path) -> Path:
    """A new file in ``folder`` for a copy of a layer. It keeps the layer's name, which hints at what it holds."""
    name = re.sub(r"[^\w -]+", "_", layer.name()).strip() or "layer"
    return unused_path(folder / (name + (".geojson" if layer.isSpatial() else ".csv")))


def export(layer: Any, path: Path) -> None:
    """Write a layer with its filter and its unsaved edits, but without joined fields, which hold one reading only."""
    context = QgsProcessingContext()
    content = json.loads(inputs.geojson(QgsProcessingFeatureSource(layer, context)))
    fields = layer.fields()
    joined = QgsFields.FieldOrigin.OriginJoin
    names = [name for number, name in enumerate(fields.names()) if fields.fieldOrigin(number) != joined]
    for feature in content["features"]:
        feature["properties"] = {name: feature["properties"][name] for name in names}
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        if layer.isSpatial():
            json.dump(content, file)
        else:
            table = csv.DictWriter(file, names)
            table.writeheader()
            table.writerows(feature["properties"] for feature in content["features"])


def select(iface: Any, candidates: list[Any], ids: list[str]) -> bool:
    """Select the points that bear these ids in the first layer that has any. Say whether there was one."""
    for layer in candidates:
        if layer.geometryType() != QgsWkbTypes.GeometryType.PointGeometry:
            continue
        names = [field.name() for field in layer.fields() if not field.isNumeric()]
        points = (feature for feature in layer.getFeatures() if feature.hasGeometry())
        found = [point.id() for point in points if any(str(point[name]).strip() in ids for name in names)]
        if found:
            layer.selectByIds(found)
            iface.setActiveLayer(layer)
            iface.mapCanvas().panToSelected(layer)
            iface.mapCanvas().flashFeatureIds(layer, found)
            return True
    return False


def preview(project: Any, locations: list[dict[str, Any]]) -> Any:
    """Put the positions that a check found on the map, in place of an earlier check's. None if it found none."""
    remove_preview(project)
    if not locations:
        return None
    on_globe = "lon" in locations[0]
    layer = QgsVectorLayer("Point?field=id:string&field=source:string", "Locations, as read", "memory")
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:4326" if on_globe else ""))
    east, north = ("lon", "lat") if on_globe else ("x", "y")
    for place in locations:
        point = QgsFeature(layer.fields())
        point.setAttributes([place["id"], place["source"]])
        point.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(place[east], place[north])))
        layer.dataProvider().addFeature(point)
    layer.updateExtents()
    labels = QgsPalLayerSettings()
    labels.fieldName = "id"
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)
    layer.setReadOnly(True)
    layer.setCustomProperty(_PREVIEW, True)
    layer.setCustomProperty("skipMemoryLayersCheck", 1)  # or QGIS warns, on closing, that it will be lost
    project.addMapLayer(layer, False)
    project.layerTreeRoot().insertLayer(0, layer)
    return layer


def remove_preview(project: Any) -> None:
    """Take the layer that `preview` made off the map."""
    project.removeMapLayers([key for key, layer in project.mapLayers().items() if layer.customProperty(_PREVIEW)])


def bring_into_view(iface: Any, layer: Any, always: bool) -> None:
    """Zoom to a layer, unless the map already shows part of it."""
    if layer is None:
        return
    canvas, layer_id = iface.mapCanvas(), layer.id()

    def zoom() -> None:
        still_there = QgsProject.instance().mapLayer(layer_id)
        if still_there is None:
            return
        extent = canvas.mapSettings().layerExtentToOutputExtent(still_there, still_there.extent())
        if always or not canvas.extent().intersects(extent):
            extent.scale(1.15)
            canvas.setExtent(extent)
            canvas.refresh()

    # An empty map takes the CRS of its first layer a moment later, which would spoil an extent that was set now.
    QTimer.singleShot(_ZOOM_PAUSE_MS, zoom)
