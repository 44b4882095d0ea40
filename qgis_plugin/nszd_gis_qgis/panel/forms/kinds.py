"""Which field edits which part of the schema."""

from __future__ import annotations

from typing import Any

from . import several, single
from .crs import Crs
from .either import Either
from .field import Field, Kept
from .group import Group

SINGLE = {
    "number": single.Number,
    "integer": single.Number,
    "quantity": single.Quantity,
    "percent": single.Percent,
    "boolean": single.Boolean,
    "date": single.Date,
    "file": single.File,
    "layer": single.File,
    "table": single.File,
}


def kind_of(spec: dict, value: Any) -> type[Field]:
    """The class of field for a key."""
    widget = spec.get("x-widget") or spec.get("type")
    if spec.get("x-shapes"):
        return Either
    if spec.get("properties"):
        return Group
    if widget in ("mapping", "object"):
        return several.Mapping
    if widget in ("list", "names") or "items" in spec:
        return several.Entries if spec.get("items", {}).get("properties") else several.Values
    if spec.get("enum") and widget not in ("text", "name"):
        return single.Choice
    if widget == "boolean" and spec.get("default") is None:
        return single.YesOrNo
    if isinstance(value, str) and "\n" in value:
        return single.Paragraph
    return SINGLE.get(str(widget), single.Text)


def fits(spec: dict, value: Any) -> bool:
    """Whether the field for ``spec`` can edit the value."""
    return value is None or kind_of(spec, value).can_show(spec, value)


def make(owner: Any, part: str | int | None, spec: dict, value: Any) -> Field:
    """The field for a key, or one that only keeps its value if that has another shape."""
    kind = kind_of(spec, value) if fits(spec, value) else Kept
    if kind is single.Text and part == "crs":
        kind = Crs
    return kind(owner, part, spec, value)
