"""Finding the readings that a QGIS join has lost: a join keeps only one row of its table for each point."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

from qgis.core import QgsFields, QgsProcessingUtils

from .inputs import plain

_LIKE_A_VALUE = re.compile("value|rate|flux|co2|co₂|nszd|mol", re.IGNORECASE)
_MOST_NAMED = 5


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


def _joins_with_values(layer: Any, value_field: str) -> list[Any]:
    """The joins that the values may come from: all of them, unless the fields show otherwise."""
    fields, joins = layer.fields(), [join for join in layer.vectorJoins() if join.joinLayer() is not None]
    names = [value_field] if value_field else [name for name in fields.names() if _LIKE_A_VALUE.search(name)]
    origins = {name: fields.fieldOrigin(fields.lookupField(name)) for name in names}
    if not names or QgsFields.FieldOrigin.OriginExpression in origins.values():
        return joins
    joined = {name.casefold() for name in names if origins[name] == QgsFields.FieldOrigin.OriginJoin}
    return [
        join
        for join in joins
        if any(join.prefixedFieldName(field).casefold() in joined for field in join.joinLayer().fields())
    ]


def lost_readings(layer: Any, points: Any, value_field: str) -> list[str]:
    """Warnings for a join whose table has several rows for one of the ``points`` in use, or rows that match none."""
    if points is None or not hasattr(layer, "vectorJoins"):
        return []
    warnings = []
    for join in _joins_with_values(layer, value_field):
        table, target = join.joinLayer(), join.targetFieldName()
        start = f'The join of "{table.name()}" to "{layer.name()}" has lost'
        rows = Counter(_ids(table, join.joinFieldName()))
        counts = [rows[key] for key in set(_ids(points, target)) if key in rows]
        lost = sum(counts) - len(counts)
        if lost:
            warnings.append(
                f"{start} {lost:,} of {sum(counts):,} readings, "
                "because a QGIS join keeps one row for each point. The total leaves them out. "
                f'To use them all, choose "{table.name()}" as the table of readings (READINGS), and run again.'
            )
        # The rows of points that a filter hides are left out on purpose.
        strays = [] if layer.subsetString() else sorted(set(rows) - set(_ids(layer, target)))
        if strays:
            named = ", ".join(f'"{key}"' for key in strays[:_MOST_NAMED])
            if len(strays) > _MOST_NAMED:
                named += f" and {len(strays) - _MOST_NAMED:,} more"
            warnings.append(
                f"{start} the readings of {named}, because no point has exactly that id. The total leaves them out. "
                "If they belong to this site, correct the ids, and run again."
            )
    return warnings
