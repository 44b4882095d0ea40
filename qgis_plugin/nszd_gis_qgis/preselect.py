"""The dialog of nszd:sitewide, with likely fields filled in whenever a layer is chosen."""

from __future__ import annotations

import importlib
import re
from typing import Any

from qgis.core import QgsProcessingContext, QgsProject

from .joins import layer_of

# For each field parameter: its layer's parameter, and patterns for its name, the likeliest first.
LIKELY = {
    "ID": ("POINTS", [r"id$", r"(loc|collar|trap|point|well|station)\w*[ _]?id$", r"(location|collar|label|name)$"]),
    "VALUE": ("POINTS", [r"value\b", r"(nszd|net)?[ _]?rate", r"(total)?[ _]?(co2)?[ _]?(ef)?flux(?![ _]?ch4)"]),
    "DATE": ("POINTS", [r"date$", r"(sample|survey)[ _]?date$"]),
    "ROLE": ("POINTS", [r"role$"]),
    "EVENT": ("POINTS", [r"event$"]),
    "CLASS_FIELD": ("COVER", [r"(ground|surface|land)?[ _]?cover$", r"(class|surface)$"]),
}
LIKELY.update({f"READINGS_{name}": ("READINGS", LIKELY[name][1]) for name in ("ID", "VALUE", "DATE", "EVENT")})
# Processing's dialog as QGIS 4.2 names it, and as earlier versions do.
_DIALOGS = [
    ("processing.gui.algorithm_widget", "AlgorithmWidget"),
    ("processing.gui.AlgorithmDialog", "AlgorithmDialog"),
]


def likely_field(names: list[str], patterns: list[str]) -> str | None:
    """None where two fields are equally likely, since only the user can tell them apart."""
    for pattern in patterns:
        found = [name for name in names if re.match(pattern, name.strip(), re.IGNORECASE)]
        if found:
            return found[0] if len(found) == 1 else None
    return None


def _dialog_class() -> Any:
    for module, name in _DIALOGS:
        try:
            return getattr(importlib.import_module(module), name)
        except (ImportError, AttributeError):
            continue
    return None


def dialog(algorithm: Any, parent: Any) -> Any:
    """None where this version of QGIS builds its dialogs otherwise; it then shows its own."""
    kind = _dialog_class()
    if kind is None:
        return None
    made = kind(algorithm, parent=parent)
    wrappers, context = getattr(made.mainWidget(), "wrappers", {}), QgsProcessingContext()
    context.setProject(QgsProject.instance())

    def fill(source: str) -> None:
        layer = layer_of(wrappers[source].parameterValue(), context)
        names = layer.fields().names() if hasattr(layer, "fields") else []
        for field, (own, patterns) in LIKELY.items():
            if own == source and wrappers[field].parameterValue() not in names:
                wrappers[field].setParameterValue(likely_field(names, patterns), context)

    for source in {source for source, _ in LIKELY.values()} & set(wrappers):
        wrappers[source].widgetValueHasChanged.connect(lambda _, source=source: fill(source))
        fill(source)
    return made
