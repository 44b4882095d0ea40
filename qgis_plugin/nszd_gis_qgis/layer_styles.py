"""Telling the engine's styles from the user's, and showing one event of a layer that holds them all."""

from __future__ import annotations

import hashlib
from typing import Any
from xml.etree.ElementTree import canonicalize

from qgis.core import QgsExpression, QgsMapLayer, QgsReadWriteContext, QgsRuleBasedRenderer
from qgis.PyQt.QtXml import QDomDocument

Period = tuple[str, str]  # a source and an event
_STYLE, _FILTER = "nszd/style", "nszd/filter"
# Ticks in the legend, and what QGIS works out or makes up anew whenever it reads a style.
_NOT_STYLING = {"checkstate", "key", "id", "version", "classificationMin", "classificationMax"}


def _fingerprint(layer: Any) -> str:
    document, kinds = QDomDocument(), QgsMapLayer.StyleCategory
    layer.exportNamedStyle(document, QgsReadWriteContext(), kinds.Symbology | kinds.Labeling)
    text = canonicalize(document.toString(), strip_text=True, exclude_attrs=_NOT_STYLING)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def mark_untouched(layer: Any) -> None:
    """Remember the layer's style as the engine's."""
    layer.setCustomProperty(_STYLE, _fingerprint(layer))


def is_untouched(layer: Any) -> bool:
    """Whether the layer still has the style that the engine gave it."""
    return bool(layer.customProperty(_STYLE) == _fingerprint(layer))


def _condition(period: Period) -> str:
    source, event = map(QgsExpression.quotedString, period)
    return f'"source" = {source} AND "event" = {event}'


def _event_rules(layer: Any) -> list[Any]:
    """The groups of the legend, one for each source and event."""
    renderer = layer.renderer()
    rules = renderer.rootRule().children() if isinstance(renderer, QgsRuleBasedRenderer) else []
    return [rule for rule in rules if rule.filterExpression().startswith('"source" = ') and rule.children()]


def cover_events(layer: Any, periods: list[Period]) -> None:
    """Extend the user's style to new events, which it would otherwise not draw."""
    rules = _event_rules(layer)
    known = {rule.filterExpression() for rule in rules}
    for period in periods:
        if rules and _condition(period) not in known:
            added = rules[-1].clone()
            added.setLabel(", ".join(period))
            added.setFilterExpression(_condition(period))
            added.setActive(False)
            layer.renderer().rootRule().appendChild(added)


def show_events(layer: Any, shown: list[Period], several: bool) -> None:
    """Tick these events in the legend. A style with no such ticks gets a filter, if the layer has ``several``."""
    wanted, rules = [_condition(period) for period in shown], _event_rules(layer)
    for rule in rules:
        rule.setActive(rule.filterExpression() in wanted)
    # A filter that the user has set is left alone.
    if layer.subsetString() in ("", layer.customProperty(_FILTER)):
        texts = [[text.replace("'", "''") for text in period] for period in shown]
        either = " OR ".join(f"(\"source\" = '{source}' AND \"event\" = '{event}')" for source, event in texts)
        subset = either if several and not rules else ""
        if subset != layer.subsetString():
            layer.setSubsetString(subset)
        layer.setCustomProperty(_FILTER, subset)
    layer.emitStyleChanged()
    layer.legendChanged.emit()
    layer.triggerRepaint()
