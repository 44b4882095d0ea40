"""The print layout of a result folder: made once, and then kept in step with the results and the period shown.

Its labels hold expressions, and the words are in the layout's variables. So a user's text is never evaluated, and a
refresh leaves the labels as the user has edited them.
"""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qgis.core import QgsExpression, QgsExpressionContextUtils, QgsLayoutItemMap, QgsVectorLayer

from .. import layer_files, result_text
from . import legend, sheet

_FOLDER = "nszd/folder"
_TOTALS = ("kg_per_yr", "kg_per_yr_high", "gal_per_yr", "kg_per_yr_measured_ground")
OUT_OF_DATE = "Out of date: open these results in the NSZD panel."


def _own_layers(project: Any, folder: Path) -> list[Any]:
    """The folder's layers, from the top of the map down."""
    reading = {layer.id() for name, layer in layer_files.reading(project, folder.resolve()) if name != "plan.gpkg"}
    in_order = project.layerTreeRoot().layerOrder()
    return [layer for layer in in_order if layer.id() in reading and layer.customProperty(_FOLDER)]


def _tables(own: list[Any], *names: str) -> list[Any]:
    def table(layer: Any) -> str:
        return str(layer.source().rpartition("|layername=")[2].partition("|")[0])

    return [layer for layer in own if isinstance(layer, QgsVectorLayer) and table(layer) in names]


def location_layers(project: Any, folder: Path) -> list[Any]:
    """The folder's layers of locations: by event, and for the year."""
    return _tables(_own_layers(project, folder), "locations", "yearly_locations")


def period_on_map(project: Any, folder: Path) -> tuple[str | None, str | None]:
    """The source and event that the folder's layers show, or None and None for the headline's period."""
    marks = [layer.customProperty("nszd/period") for layer in _own_layers(project, folder)]
    source, event = json.loads(marks[0]) if marks and marks[0] else (None, None)
    return source, event


def find(project: Any, folder: Path) -> list[Any]:
    """The folder's layouts, with any copies that the user made. They are known even if the project has moved."""
    ids = [layer.id() for layer in _own_layers(project, folder)]
    return [
        layout
        for layout in project.layoutManager().printLayouts()
        if layout.customProperty(_FOLDER) == str(folder.resolve()) or layout.customProperty("nszd/layer") in ids
    ]


def _fingerprint(own: list[Any]) -> str:
    """An expression whose value changes when the layers come to hold other totals or rates."""
    sums = [(layer, name) for layer in _tables(own, "footprint") for name in _TOTALS]
    sums += [(layer, "net_g_m2_d") for layer in _tables(own, "locations")]
    terms = [
        f"coalesce(aggregate({QgsExpression.quotedString(layer.id())}, 'sum', \"{name}\"), 0)"
        for layer, name in sums
        if name in layer.fields().names()
    ]
    return " + ".join(terms) or "0"


def _basis(text: result_text.ResultText, period: result_text.Period) -> str:
    """What qualifies the total. A label cuts off what does not fit without a sign, so that is counted instead."""
    sentences, left = [period.measured], list(period.assumed)
    while left and sheet.basis_fits([period.description, *sentences, left[0]]):
        sentences.append(left.pop(0))
    elsewhere = ["the warnings"] if text.cautions or text.warnings else []
    if left:
        elsewhere.append(f"{len(left)} more {'assumption' if len(left) == 1 else 'assumptions'}")
    if elsewhere:
        sentences.append(f"Read this total with {' and '.join(elsewhere)} in the report.")
    return "\n".join(filter(None, sentences))


def _set_words(layout: Any, own: list[Any], text: result_text.ResultText, period: result_text.Period) -> None:
    details = [f"{label}: {value}" for label, value in text.details]
    words = {
        "site": text.name,
        "period": period.description,
        "lead": period.lead,
        "total": period.total,
        "interval": period.interval,
        "basis": _basis(text, period),
        "details": "\n".join([*details, "Coordinates: " + text.crs.replace(" (EPSG", "\n(EPSG")]),
    }
    for name, value in words.items():
        QgsExpressionContextUtils.setLayoutVariable(layout, f"nszd_{name}", value)

    # A run from the command changes the files and tells no layout. So the labels look for themselves.
    fingerprint = _fingerprint(own)
    value = QgsExpression(fingerprint).evaluate(layout.createExpressionContext())
    is_current = f"try(abs({fingerprint} - ({value!r})) < 1e-6, false)"
    QgsExpressionContextUtils.setLayoutVariable(layout, "nszd_is_current", is_current)
    QgsExpressionContextUtils.setLayoutVariable(layout, "nszd_out_of_date", OUT_OF_DATE)


def _visible(project: Any) -> list[Any]:
    root = project.layerTreeRoot()
    ticked = {layer.id() for layer in root.checkedLayers()}
    return [layer for layer in root.layerOrder() if layer.id() in ticked]


def _update(project: Any, layout: Any, folder: Path) -> None:
    own = _own_layers(project, folder)
    if not own:
        return
    text = result_text.read(folder)
    layout.setCustomProperty(_FOLDER, str(folder.resolve()))
    layout.setCustomProperty("nszd/layer", (_tables(own, "footprint") or own)[0].id())
    _set_words(layout, own, text, text.period(*period_on_map(project, folder)))

    # The layers' own ticks count, so that a group which is turned off leaves no empty sheet.
    root = project.layerTreeRoot()
    shown = [layer for layer in own if root.findLayer(layer.id()).itemVisibilityChecked()]
    sheet_map = layout.itemById("map")
    if isinstance(sheet_map, QgsLayoutItemMap) and sheet_map.keepLayerSet():
        # Those of the map as it is now, but for any other run's, which would cover these.
        visible = [layer for layer in _visible(project) if not layer.customProperty(_FOLDER)]
        sheet_map.setLayers([layer for layer in root.layerOrder() if layer in shown or layer in visible])
    legend.fill(layout.itemById("legend"), shown, own)
    layout.refresh()


def refresh(project: Any, folder: Path) -> None:
    """Bring the folder's layout up to date with its results, and with the period that its layers show."""
    for layout in find(project, folder):
        _update(project, layout, folder)


def find_or_make(project: Any, folder: Path) -> Any:
    """The folder's layout, up to date. A new one is added to the project only if it has none."""
    if not find(project, folder):
        own = _own_layers(project, folder)
        text, manager = result_text.read(folder), project.layoutManager()
        name, number = f"NSZD: {text.name}", 1
        while manager.layoutByName(name):
            number += 1
            name = f"NSZD: {text.name} ({number})"
        layout = sheet.draw(project, _tables(own, "footprint", "locations") or own, text)
        layout.setName(name)
        layout.setCustomProperty(_FOLDER, str(folder.resolve()))
        manager.addLayout(layout)
    refresh(project, folder)
    return find(project, folder)[0]
