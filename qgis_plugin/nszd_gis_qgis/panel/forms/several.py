"""Fields that hold several values of one kind: lists, and values by name."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QWidget

from . import widgets
from .field import Field, as_list, in_words

FILES = ("file", "layer", "table")
# What one of each list of names is called.
NOUNS = {"bodies": "body", "covers": "cover", "events": "event", "ids": "location", "sources": "source"}


def inner(spec: Any, **hints: Any) -> dict:
    """The schema of a list's item or of a mapping's value, which has no title of its own."""
    return {**hints, **(spec if isinstance(spec, dict) else {}), "title": ""}


class Values(Field):
    """A list of single values, such as names or files, with a line for each. An empty line is no value."""

    @classmethod
    def can_show(cls, spec: dict, value: Any) -> bool:
        return not any(isinstance(item, (dict, list, bool)) for item in as_list(value))

    def draw(self) -> None:
        holder = QWidget()
        self.body = widgets.column(holder)
        self.rows: list[Field] = []
        self.add_line(holder)
        self._fill(as_list(self.value))

    def _fill(self, values: list) -> None:
        widgets.empty(self.body)
        self.rows = []
        for value in values or [None]:
            self._add(value)

    def _add(self, value: Any = None) -> None:
        hints = {hint: self.spec[hint] for hint in ("x-names", "x-suggestions", "x-units") if hint in self.spec}
        spec = inner(self.spec.get("items"), **hints)
        if self.spec.get("x-widget") in FILES:
            spec["x-widget"] = "file"
        defaults = as_list(self.spec.get("default"))
        if len(defaults) == 1 and not self.rows:
            spec["default"] = defaults[0]
        item = self.context.make(self, len(self.rows), spec, value)
        if self.rows:
            control = item.name(widgets.button("−", "Remove this line", lambda: self._remove(item)), "remove")
        else:
            control = self.name(widgets.button("+", "Add another", self._add_line), "add")
            if len(defaults) > 1 and hasattr(item, "edit"):
                item.edit.setPlaceholderText(in_words(defaults))
        control.setFixedWidth(24)
        item.heading.addWidget(control)
        self.rows.append(item)
        self.body.addWidget(item)
        self._limit()

    def _limit(self) -> None:
        self.named["add"].setEnabled(len(self.rows) < self.spec.get("maxItems", len(self.rows) + 1))

    def _add_line(self) -> None:
        self._add()
        self.rows[-1].named[""].setFocus()

    def _remove(self, item: Field) -> None:
        self.rows.remove(item)
        self.body.removeWidget(item)
        widgets.discard(item)
        for number, other in enumerate(self.rows):
            other.rename(number)
        self._limit()
        self.take(item)

    def members(self) -> list[Field]:
        return self.rows

    def take(self, member: Field) -> None:
        values = [item.value for item in self.rows if item.value is not None]
        is_one_enough = self.spec.get("x-widget") in FILES and not isinstance(self.value, list)
        self.commit(values[0] if len(values) == 1 and is_one_enough else values or None)


class Folded(Field):
    """Entries under a heading, with a button that adds one."""

    is_tall = True

    def draw(self) -> None:
        self.entries: list[Field] = []
        self.fold = None
        if self.title:
            self.fold = widgets.Fold(self.title, self.redraw, bold=True, indent=5)
            self.fold.toggle.setToolTip(widgets.tooltip(self.spec.get("description", "")))
            self.heading, inside = self.fold.heading, self.fold.body
            self.lines.addWidget(self.fold)
        else:
            self.heading, inside = widgets.row(), self.lines
        self.body = widgets.column()
        # Under a bare heading, a lone button would not say what it adds.
        self.hint = widgets.note(self.spec.get("description", "") if self.title else "")
        inside.addWidget(self.hint)
        self.hint.setVisible(bool(self.hint.text()) and not self.value)
        inside.addLayout(self.problems)
        inside.addLayout(self.body)
        last = widgets.row() if self.title else self.heading
        last.addWidget(
            self.name(widgets.button(f"+ Add {self.noun()}", self.spec.get("description", ""), self.add), "add")
        )
        last.addStretch()
        inside.addLayout(last)
        if self.fold is None:
            self.redraw()
        else:
            self.remember(self.fold, "fold", bool(self.value or self.spec.get("x-basic")))

    def noun(self) -> str:
        """What one entry is called."""
        each = self.spec.get("items", {}).get("title", "entry").lower()
        return NOUNS.get(self.spec.get("x-names", ""), each)

    def commit(self, value: Any) -> None:
        self.hint.setVisible(bool(self.hint.text()) and not value)
        super().commit(value)

    def members(self) -> list[Field]:
        return self.entries

    def reveal(self, rest: list) -> Field:
        if self.fold is not None:
            self.fold.open()
        for entry in self.entries:
            if rest and entry.part == rest[0]:
                return entry.reveal(rest[1:])
        return self

    def redraw(self) -> None:
        """Draw the entries afresh from the value."""
        raise NotImplementedError

    def add(self) -> None:
        """Add an empty entry."""
        raise NotImplementedError


class Entries(Folded):
    """A list of groups, such as data sources or marks."""

    @classmethod
    def can_show(cls, spec: dict, value: Any) -> bool:
        return all(isinstance(item, dict) for item in as_list(value))

    def redraw(self) -> None:
        widgets.empty(self.body)
        self.entries = []
        for value in as_list(self.value):
            self._draw_entry(value)

    def _draw_entry(self, value: dict) -> None:
        number = len(self.entries)
        spec = {**self.spec["items"], "title": f"{number + 1}.", "x-entry": self.noun(), "x-basic": True}
        entry = self.context.make(self, number, spec, value)
        remove = widgets.button("Remove", "Remove this entry. No file is deleted.", lambda: self._remove(entry))
        entry.heading.addWidget(entry.name(remove, "remove"))
        self.entries.append(entry)
        self.body.addWidget(entry)

    def add(self) -> None:
        self._draw_entry({})
        self.entries[-1].reveal([])
        self.take(self.entries[-1])

    def _remove(self, entry: Field) -> None:
        self.context.forget_tables(self.key, self.entries.index(entry))
        self.entries.remove(entry)
        self.take(entry)
        self.redraw()

    def take(self, member: Field) -> None:
        self.commit([entry.value or {} for entry in self.entries] or None)


class Mapping(Folded):
    """A value for each of some names, such as cover classes. A line counts once it has both."""

    @classmethod
    def can_show(cls, spec: dict, value: Any) -> bool:
        return isinstance(value, dict)

    def choices(self) -> list:
        return list(dict.fromkeys([*super().choices(), *self.spec.get("propertyNames", {}).get("enum", [])]))

    def redraw(self) -> None:
        widgets.empty(self.body)
        self.entries = []
        for name, value in (self.value or {}).items():
            if value is not None:
                self._draw_entry(name, value)

    def _draw_entry(self, name: str, value: Any) -> None:
        entry = self.context.make(self, name, inner(self.spec.get("additionalProperties")), value)
        chooser = entry.name(widgets.Combo(editable=True), "name")
        chooser.lineEdit().setPlaceholderText(NOUNS.get(self.spec.get("x-names", ""), "name"))
        chooser.offer(self.choices())
        chooser.setEditText(name)
        chooser.editTextChanged.connect(lambda _text: self._rename())
        remove = entry.name(widgets.button("−", "Remove this name", lambda: self._remove(entry)), "remove")
        line = widgets.row()
        if entry.is_tall:
            line.addWidget(chooser, 1)
            line.addWidget(remove)
            entry.lines.insertLayout(0, line)
        else:
            chooser.setFixedWidth(widgets.title_width(self))
            entry.heading.insertWidget(0, chooser, 0, Qt.AlignmentFlag.AlignTop)
            entry.heading.addWidget(remove, 0, Qt.AlignmentFlag.AlignTop)
        unused = entry.name(widgets.caution(""), "unused")
        entry.lines.addWidget(unused)
        unused.hide()
        self.entries.append(entry)
        self.body.addWidget(entry)

    def add(self) -> None:
        # A site has few bodies and cover classes, so the next is a fair guess. It counts only once it has a value.
        guesses = self.choices() if self.spec.get("x-names") in ("bodies", "covers") else []
        taken = [entry.part for entry in self.entries]
        self._draw_entry(next((name for name in guesses if name not in taken), ""), None)
        self.entries[-1].named["name"].setFocus()

    def _rename(self) -> None:
        """A name that another line has is refused, since it would overwrite that line's value."""
        for entry in self.entries:
            chooser = entry.named["name"]
            name = chooser.currentText().strip()
            is_taken = bool(name) and any(other.part == name for other in self.entries if other is not entry)
            entry.rename("" if is_taken else name)
        self.take(self)

    def _remove(self, entry: Field) -> None:
        self.entries.remove(entry)
        self.body.removeWidget(entry)
        widgets.discard(entry)
        self._rename()

    def _why_unused(self, entry: Field) -> str:
        if entry.part:
            return "Not used until it has a value." if entry.value is None else ""
        if entry.named["name"].currentText().strip():
            return "Not used: another line has this name."
        return "" if entry.value is None else "Not used until it has a name."

    def take(self, member: Field) -> None:
        for entry in self.entries:
            entry.named["unused"].setText(self._why_unused(entry))
            entry.named["unused"].setVisible(bool(self._why_unused(entry)))
        self.commit(
            {entry.part: entry.value for entry in self.entries if entry.part and entry.value is not None} or None
        )

    def refresh(self) -> None:
        super().refresh()
        for entry in self.entries:
            entry.named["name"].offer(self.choices())
