"""The dialog of nszd:sitewide, with likely fields filled in whenever a layer is chosen."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingUtils, QgsProject

# For each field parameter: its layer's parameter, and patterns for its name, the likeliest first.
LIKELY = {
    "ID": ("POINTS", [r"id$", r"(loc|collar|trap|point|well|station)\w*[ _]?id$", r"(location|collar|label|name)$"]),
    "VALUE": ("POINTS", [r"value\b", r"(nszd|net)?[ _]?rate", r"(total)?[ _]?(co2)?[ _]?(ef)?flux(?![ _]?ch4)"]),
    "DATE": ("POINTS", [r"date$", r"(sample|survey)[ _]?date$"]),
    "ROLE": ("POINTS", [r"role$"]),
    "EVENT": ("POINTS", [r"event$"]),
    "CLASS_FIELD": ("COVER", [r"(ground|surface|land)?[ _]?cover$", r"(class|surface)$"]),
}


def likely_field(names: list[str], patterns: list[str]) -> str | None:
    """None where two fields are equally likely, since only the user can tell them apart."""
    for pattern in patterns:
        found = [name for name in names if re.match(pattern, name.strip(), re.IGNORECASE)]
        if found:
            return found[0] if len(found) == 1 else None
    return None


def dialog(algorithm: Any, parent: Any) -> Any:
    """None where this version of QGIS builds its dialogs otherwise; it then shows its own."""
    try:
        from processing.gui.AlgorithmDialog import AlgorithmDialog
    except ImportError:
        return None
    made = AlgorithmDialog(algorithm, parent=parent)
    wrappers, context = getattr(made.mainWidget(), "wrappers", {}), QgsProcessingContext()
    context.setProject(QgsProject.instance())

    def fill(source: str) -> None:
        value = wrappers[source].parameterValue()
        value = value.source.staticValue() if hasattr(value, "selectedFeaturesOnly") else value
        layer = QgsProcessingUtils.mapLayerFromString(value, context) if isinstance(value, str) else value
        names = layer.fields().names() if hasattr(layer, "fields") else []
        for field, (own, patterns) in LIKELY.items():
            if own == source and wrappers[field].parameterValue() not in names:
                wrappers[field].setParameterValue(likely_field(names, patterns), context)

    for source in {source for source, _ in LIKELY.values()} & set(wrappers):
        wrappers[source].widgetValueHasChanged.connect(lambda _, source=source: fill(source))
        fill(source)
    return made
