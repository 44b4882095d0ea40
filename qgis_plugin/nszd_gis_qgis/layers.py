"""Loading results into the project as one group. Their styles come from the engine's files."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsRasterLayer, QgsVectorLayer

_FOLDER = "nszd/folder"
MOST_RASTERS = 24
# From the top of the group down: the table, its name, and whether it is shown.
_RESULTS = [
    ("locations", "Locations", True),
    ("left_out", "Left out", False),
    ("footprint", "Footprint", True),
    ("extrapolated", "Extrapolated ground", True),
    ("cover", "Ground cover", True),
    ("contour_lines", "Contour lines", False),
    ("contour_bands", "Contour bands", False),
    ("thiessen_cells", "Thiessen cells", False),
]
_PLAN = [("proposed", "Proposed locations", True), ("can_drop", "Can be dropped", True)]


def _add(project: Any, group: Any, layer: Any, folder: Path, shown: bool, expanded: bool = False) -> None:
    layer.setCustomProperty(_FOLDER, str(folder))
    project.addMapLayer(layer, False)
    node = group.addLayer(layer)
    node.setItemVisibilityChecked(shown)
    node.setExpanded(expanded)


def _group(project: Any, name: str, file: Path, tables: list[tuple[str, str, bool]]) -> Any:
    group = project.layerTreeRoot().insertGroup(0, name)
    group.setCustomProperty(_FOLDER, str(file.parent))
    for table, title, shown in tables:
        layer = QgsVectorLayer(f"{file}|layername={table}", title, "ogr")
        if layer.featureCount() > 0:
            # An edit here would change no total.
            layer.setReadOnly(True)
            _add(project, group, layer, file.parent, shown)
    group.setExpanded(False)  # the panel shows a group that was made empty as shut, until its state changes
    group.setExpanded(True)
    return group


def load_results(project: Any, folder: Path, summary: dict[str, Any]) -> None:
    """Add a result folder's layers as a group, with the headline's latest raster shown for each source."""
    group, headline = _group(project, f"NSZD: {summary['name']}", folder / "site.gpkg", _RESULTS), summary["headline"]
    # Results of earlier versions have no parts.
    latest = [(part["source"], list(part["event_weights"])[-1]) for part in headline.get("parts", [headline])]
    results = sorted(summary["results"], key=lambda result: (result["source"], result["event"]) in latest)
    uncorrected = [source["source"] for source in summary["sources"] if source.get("uncorrected")]
    for number, result in enumerate(results[::-1][:MOST_RASTERS]):
        rate = "Gross rate" if result["source"] in uncorrected else "Net rate"
        layer = QgsRasterLayer(str(folder / result["raster"]), f"{rate}: {result['source']}, {result['event']}")
        _add(project, group, layer, folder, shown=number < len(latest), expanded=number == 0)


def load_plan(project: Any, folder: Path) -> None:
    """Add a plan's proposed and droppable locations as a group."""
    _group(project, "NSZD: plan", folder / "plan.gpkg", _PLAN)


def unload(project: Any, folder: Path) -> bool:
    """Remove the layers of an earlier run into this folder, which would lock its files. Say if there were any."""
    ours = [key for key, layer in project.mapLayers().items() if layer.customProperty(_FOLDER) == str(folder)]
    project.removeMapLayers(ours)
    root = project.layerTreeRoot()
    for group in root.findGroups():
        if group.customProperty(_FOLDER) == str(folder) and not group.children():
            root.removeChildNode(group)
    return bool(ours)
