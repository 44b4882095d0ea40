"""A group of named fields: the basic ones and those with a value first, and the rest under "More"."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtWidgets import QWidget

from . import widgets
from .backgrounds import with_backgrounds
from .columns import ColumnTable
from .field import Field, Kept, in_words

# The table of columns edits these keys of a table, so their own fields stay under "More".
COLUMN_KEYS = ("columns", "units")


def bare_key(spec: dict) -> str | None:
    """The key that a bare value stands for, as a file name does for a table with only a path."""
    return spec.get("x-bare")


def has_heading(spec: dict) -> bool:
    """Whether a key is drawn as a section of its own. Those follow the single lines."""
    return "properties" in spec or spec.get("x-widget") == "mapping" or "properties" in spec.get("items", {})


class Group(Field):
    """A section of the settings. One that chooses a method has that method's fields too."""

    is_tall = True

    @classmethod
    def can_show(cls, spec: dict, value: Any) -> bool:
        return isinstance(value, dict) or bare_key(spec) is not None

    def draw(self) -> None:
        self.fields: dict[str, Field] = {}
        self.fold: widgets.Fold | None = None
        self.more: widgets.Fold | None = None
        self.table: ColumnTable | None = None
        if self.title:
            self.fold = widgets.Fold(self._heading(), self.redraw, bold=True, indent=5)
            self.fold.toggle.setToolTip(widgets.tooltip(self.spec.get("description", "")))
            self.heading, inside = self.fold.heading, self.fold.body
            self.lines.addWidget(self.fold)
        else:
            inside = self.lines
        self.body = widgets.column()
        if self.title and self.value is None and self.spec.get("x-widget") == "table":
            inside.addWidget(widgets.note(self.spec.get("description", "")))
        inside.addLayout(self.problems)
        inside.addLayout(self.body)
        if self.fold is None:
            self.redraw()
        else:
            self.remember(self.fold, "fold", self.value is not None or bool(self.spec.get("x-basic")))

    def values(self) -> dict:
        """Its value by key, with a bare value spelt out."""
        if isinstance(self.value, dict):
            return self.value
        return {} if self.value is None else {bare_key(self.spec): self.value}

    def has_methods(self) -> bool:
        return bool(self.spec.get("x-entry")) and "method" in self.spec.get("properties", {})

    def method(self) -> dict:
        """What the schema says of the chosen method, if there is one."""
        chosen = in_words(self.values().get("method")).strip().lower()
        return self.context.methods.get(chosen, {}) if self.has_methods() else {}

    def properties(self) -> dict:
        """The schema of each of its keys."""
        method = self.method()
        properties = dict(self.spec.get("properties", {}))
        for name, spec in method.get("properties", {}).items():
            properties[name] = {**properties.get(name, {}), **spec}
        if self.has_methods():
            properties = with_backgrounds(properties, method)
            methods = self.context.methods
            properties["method"] = {
                **properties["method"],
                "x-widget": "choice",
                "enum": list(methods),
                "x-labels": {name: one.get("title", name) for name, one in methods.items()},
                "x-tips": {name: one.get("description", "") for name, one in methods.items()},
            }
        # Nothing is required of a section that is left out.
        is_used = self.value is not None or bool(self.spec.get("x-entry"))
        for name in [*self.spec.get("required", []), *method.get("required", [])]:
            if name in properties:
                properties[name] = {**properties[name], "x-required": is_used, "x-basic": True}
        return properties

    def unknown(self) -> list:
        """Its keys that the schema does not have."""
        return [name for name, value in self.values().items() if name not in self.specs and value is not None]

    def _heading(self) -> str:
        if not self.spec.get("x-entry"):
            return self.title
        texts = [value for value in self.values().values() if isinstance(value, str)]
        called = self.values().get("name") or self.method().get("title") or "".join(texts[:1])
        return f"{self.title} {in_words(called)[:32] or 'New ' + self.spec['x-entry']}"

    def _more_heading(self) -> str:
        """Two of these can stand one above the other, so a group within another names itself."""
        if self.spec.get("x-entry"):
            return f"More for this {self.spec['x-entry']}"
        return f"More for {self.title.lower()}" if self.title and len(self.key) > 1 else "More"

    def redraw(self) -> None:
        """Draw the fields afresh from the value."""
        widgets.empty(self.body)
        self.fields, self.more, self.table = {}, None, None
        self.named = {suffix: widget for suffix, widget in self.named.items() if suffix != "more"}
        self.specs = self.properties()
        is_table = all(name in self.specs for name in COLUMN_KEYS)
        stated = [name for name in self.values() if not (is_table and name in COLUMN_KEYS)]
        # A method decides what else is asked, so it comes first.
        order = sorted(self.specs, key=lambda name: name != "method")
        first = [name for name in order if self.specs[name].get("x-basic") or name in stated]
        if not any(spec.get("x-basic") for spec in self.specs.values()) and not is_table:
            first = list(self.specs)
        self.later = [name for name in self.specs if name not in first]
        self.later.sort(key=lambda name: name not in self.method().get("properties", {}))
        self.later.sort(key=lambda name: has_heading(self.specs[name]))
        sections = [name for name in first if has_heading(self.specs[name])]
        for name in first:
            if name not in sections:
                self.body.addWidget(self._make(name))
        for name in self.unknown():
            self.fields[name] = Kept(self, name, {"title": name}, self.values()[name])
            self.body.addWidget(self.fields[name])
        if is_table:
            self.table = ColumnTable(self, None, {}, None)
            self.body.addWidget(self.table)
        for name in sections:
            self.body.addWidget(self._make(name))
        if self.later:
            self.more = widgets.Fold(self._more_heading(), self._draw_more)
            self.body.addWidget(self.more)
            self.remember(self.more, "more", False)

    def _make(self, name: str) -> QWidget:
        spec = {"title": name, **self.specs[name]}
        if self.table is not None and name in COLUMN_KEYS:
            spec["x-suggestions"] = [column["name"] for column in self.table.uses()]
        self.fields[name] = self.context.make(self, name, spec, self.values().get(name))
        return self.fields[name]

    def _draw_more(self) -> None:
        assert self.more is not None
        for name in self.later:
            self.more.body.addWidget(self._make(name))

    def members(self) -> list[Field]:
        return [*self.fields.values(), *([] if self.table is None else [self.table])]

    def put(self, changes: dict) -> None:
        """Set some keys, or with None remove them, and leave the others alone."""
        values = self.values()
        for name, value in changes.items():
            if value is None:
                values.pop(name, None)
            else:
                values[name] = value
        is_bare = not isinstance(self.value, dict) and self.value is not None and list(values) == [bare_key(self.spec)]
        self.commit(values[bare_key(self.spec)] if is_bare else values or None)

    def correct(self, changes: dict) -> None:
        """Set keys from elsewhere than their own fields, and bring those fields up to date."""
        self.put(changes)
        for name in changes:
            if name in self.fields:
                old = self.fields[name]
                old.parentWidget().layout().replaceWidget(old, self._make(name))
                widgets.discard(old)

    def take(self, member: Field) -> None:
        self.put({member.part: member.value})
        if self.fold is not None:
            self.fold.set_title(self._heading())
        if member.part == "method" and self.has_methods():
            self.redraw()
        elif member.part in COLUMN_KEYS and self.table is not None:
            self.table.refresh()

    def reveal(self, rest: list) -> Field:
        if self.fold is not None:
            self.fold.open()
        name = rest[0] if rest else None
        if name in COLUMN_KEYS and self.table is not None and self.table.tables():
            return self.table.reveal([])
        if self.more is not None and name in self.later:
            self.more.open()
        return self.fields[name].reveal(rest[1:]) if name in self.fields else self
