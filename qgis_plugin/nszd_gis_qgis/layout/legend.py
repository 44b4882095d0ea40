"""A legend for print: the colour scale once, and then only the symbols that are on the map."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsLayoutItemLegend,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayerLegendUtils,
    QgsRasterLayer,
    QgsRenderContext,
    QgsWkbTypes,
)

_FILLED_FROM = "nszd/filled_from"
# The place of an entry among a layer's own, and its words.
Entries = dict[int, str]


def inert(text: str) -> str:
    """Text that looks the same, but in which QGIS finds no [% expression %]: a zero-width space breaks the bracket."""
    return text.replace("[%", "[\u200b%")


def _keys_in_use(layer: Any) -> set[str]:
    """The keys of the legend's entries that draw at least one feature."""
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    context.setExpressionContext(QgsExpressionContext(QgsExpressionContextUtils.globalProjectLayerScopes(layer)))
    renderer.startRender(context, layer.fields())
    keys = set()
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        keys |= set(renderer.legendKeysForFeature(feature, context))
    renderer.stopRender(context)
    return keys


def _classes(layer: Any) -> list[tuple[str, str]]:
    """A raster's classes, as label and colour."""
    return [(label, colour.name()) for label, colour in layer.renderer().legendSymbologyItems()]


def _vector_entries(layer: Any, scale_colours: set[str]) -> Entries:
    """The entries that draw something, less those that only repeat the colour scale."""
    in_use = _keys_in_use(layer)
    entries: Entries = {}
    is_points = layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
    for number, item in enumerate(layer.renderer().legendSymbolItems()):
        if not item.symbol() or item.ruleKey() not in in_use:
            continue
        label = item.label() or layer.name()
        if item.symbol().color().name() in scale_colours and "/" in label:
            if not is_points:
                continue
            label = "location, coloured by its rate"
        if label == "credited":  # the plain outline of a class of ground cover
            label = "edge of a cover class"
        if label not in entries.values():
            entries[number] = label
    return entries


def _add(legend: Any, layer: Any, entries: Entries, title: str) -> None:
    model = legend.model()
    node = model.rootGroup().addLayer(layer)
    node.setUseLayerName(False)
    node.setName(inert(title or layer.name()))
    QgsLegendRenderer.setNodeLegendStyle(node, QgsLegendStyle.Style.Subgroup if title else QgsLegendStyle.Style.Hidden)
    if isinstance(layer, QgsRasterLayer):
        # Newer versions of QGIS put the band's name before the classes.
        first = len(model.layerLegendNodes(node)) - len(entries)
        entries = {first + number: label for number, label in entries.items()}
    QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(entries))
    for number, label in entries.items():
        QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, number, inert(label))
    model.refreshLayerLegend(node)


def _contents(shown: list[Any]) -> list[tuple[Any, Entries, str]]:
    """Each layer of the legend, with its entries and its title."""
    contents, scales = [], []
    drawn = [layer for layer in shown if layer.isValid() and layer.renderer()]
    for layer in drawn:
        if isinstance(layer, QgsRasterLayer) and _classes(layer) not in scales:
            scales.append(_classes(layer))
            contents.append((layer, dict(enumerate(label for label, _ in scales[-1])), layer.name()))
    colours = {colour for scale in scales for _, colour in scale}
    for layer in drawn:
        entries = {} if isinstance(layer, QgsRasterLayer) else _vector_entries(layer, colours)
        if entries:
            title = layer.name() if len(entries) > 1 else ""
            # The layers with one symbol each follow the locations, under their heading.
            is_first = len(contents) == len(scales)
            contents.append((layer, entries, "Symbols" if is_first and scales else title))
    return contents


def fill(legend: Any, shown: list[Any], own: list[Any]) -> None:
    """List the ``shown`` layers in place of a run's ``own``. While they are as they were, the user's edits stay."""
    if not isinstance(legend, QgsLayoutItemLegend) or legend.autoUpdateModel():
        return
    contents = _contents(shown)
    filled_from = repr([(layer.id(), entries, title) for layer, entries, title in contents])
    if legend.customProperty(_FILLED_FROM) == filled_from:
        return
    legend.setCustomProperty(_FILLED_FROM, filled_from)
    for node in legend.model().rootGroup().findLayers():
        if node.layer() is None or node.layer() in own:
            node.parent().removeChildNode(node)
    for layer, entries, title in contents:
        _add(legend, layer, entries, title)
    legend.adjustBoxSize()
