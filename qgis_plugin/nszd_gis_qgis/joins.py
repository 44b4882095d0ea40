"""Finding the readings that a QGIS join has lost: a join keeps only one row of its table for each point."""

from __future__ import annotations

from collections import Counter
from typing import Any

from qgis.core import QgsFields, QgsProcessingUtils

from .inputs import plain


def layer_of(value: Any, context: Any) -> Any:
    """The layer behind the value of a feature source parameter, which may be a selection of it, a name or an id."""
    value = value.source.staticValue() if hasattr(value, "selectedFeaturesOnly") else value
    return QgsProcessingUtils.mapLayerFromString(value, context) if isinstance(value, str) else value


def _ids(source: Any, field: str) -> list[str]:
    """A field's values as text, which is how a join compares them."""
    if source.fields().lookupField(field) < 0:
        return []
    values = [plain(feature[field]) for feature in source.getFeatures()]
    return [str(value).removesuffix(".0") for value in values if value not in (None, "")]


def lost_readings(layer: Any, points: Any, value_field: str) -> list[str]:
    """A warning for each join of the layer whose table has several rows for one of the ``points`` in use."""
    if points is None or not hasattr(layer, "vectorJoins"):
        return []
    index = layer.fields().lookupField(value_field) if value_field else -1
    if index >= 0 and layer.fields().fieldOrigin(index) == QgsFields.FieldOrigin.OriginProvider:
        return []  # the values are the layer's own
    warnings = []
    for join in layer.vectorJoins():
        table = join.joinLayer()
        if table is None:
            continue
        rows = Counter(_ids(table, join.joinFieldName()))
        counts = [rows[key] for key in set(_ids(points, join.targetFieldName())) if key in rows]
        lost = sum(counts) - len(counts)
        if lost:
            warnings.append(
                f'The join of "{table.name()}" to "{layer.name()}" has lost {lost:,} of {sum(counts):,} readings, '
                "because a QGIS join keeps one row for each point. The total leaves them out. "
                f'To use them all, choose "{table.name()}" as the table of readings (READINGS), and run again.'
            )
    return warnings
