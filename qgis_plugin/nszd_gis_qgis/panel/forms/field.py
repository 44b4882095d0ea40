"""What every field has: a place in the settings, a value, and room for its problems.

A field hands a new value to its owner, which puts it in its own value and hands that on, up to the page.
The value None means that the key is absent.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QWidget

from . import widgets


@dataclass
class Context:
    """What the fields of one page share."""

    make: Callable[..., Field]
    fits: Callable[[dict, Any], bool]
    ask_for_files: Callable[[Field], None]
    methods: dict
    names: dict = field(default_factory=dict)
    tables: list = field(default_factory=list)
    offers: list = field(default_factory=list)
    unfolded: dict = field(default_factory=dict)

    def forget_tables(self, key: list, number: int) -> None:
        """An entry of the list at ``key`` is removed: drop its tables, and renumber those of the later entries."""
        self.tables = _without_entry(self.tables, key, number)
        self.offers = _without_entry(self.offers, key, number)


def _without_entry(findings: list, key: list, number: int) -> list:
    depth, kept = len(key), []
    for finding in findings:
        place = list(finding.get("key") or [])
        if place[:depth] == key and len(place) > depth:
            if place[depth] == number:
                continue
            if place[depth] > number:
                place[depth] -= 1
        kept.append({**finding, "key": place})
    return kept


def in_words(value: Any) -> str:
    """Any value as one line of plain text."""
    if isinstance(value, dict):
        return "; ".join(f"{name}: {in_words(part)}" for name, part in value.items())
    if isinstance(value, list):
        return ", ".join(map(in_words, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value)


def as_list(value: Any) -> list:
    """One value may stand for a list of one."""
    if value is None:
        return []
    return value if isinstance(value, list) else [value]


def is_single(value: Any) -> bool:
    """Whether it is text or a number."""
    return isinstance(value, (str, int, float)) and not isinstance(value, bool)


class Field(QWidget):
    """The editor of one key. ``part`` is its name or number within ``owner``."""

    is_tall = False

    def __init__(self, owner: Any, part: str | int | None, spec: dict, value: Any) -> None:
        super().__init__()
        self.owner, self.part, self.spec, self.value = owner, part, spec, value
        self.context: Context = owner.context
        self.title: str = spec.get("title", "")
        self.named: dict[str, QWidget] = {}
        self.lines = widgets.column(self)
        self.problems = widgets.column()
        self.draw()

    @classmethod
    def can_show(cls, spec: dict, value: Any) -> bool:
        """Whether the value, which is not None, has a shape that this kind of field can edit."""
        return is_single(value)

    def draw(self) -> None:
        """Make the widgets."""
        raise NotImplementedError

    @property
    def key(self) -> list:
        """The names and numbers that lead to it in the settings."""
        return self.owner.key if self.part is None else [*self.owner.key, self.part]

    def setting(self) -> list:
        """Its key, or that of the list if it is one line of several."""
        return self.owner.key if isinstance(self.part, int) else self.key

    def name_for(self, suffix: str = "") -> str:
        """An object name: "data.0.conductivity" for the editor, and "data.0.conductivity:unit" for a helper."""
        return ".".join(map(str, self.key)) + (f":{suffix}" if suffix else "")

    def name(self, widget: Any, suffix: str = "") -> Any:
        """Give one of its widgets an object name, and return the widget."""
        self.named[suffix] = widget
        widget.setObjectName(self.name_for(suffix))
        return widget

    def rename(self, part: str | int | None) -> None:
        """Follow a change of its key."""
        self.part = part
        for suffix, widget in self.named.items():
            widget.setObjectName(self.name_for(suffix))
        for member in self.members():
            member.rename(member.part)

    def members(self) -> list[Field]:
        """The fields within it that have been drawn."""
        return []

    def commit(self, value: Any) -> None:
        """The user has changed it."""
        self.value = value
        self.owner.take(self)

    def refresh(self) -> None:
        """Take in the names and tables of a new check."""
        for member in self.members():
            member.refresh()

    def reveal(self, rest: list) -> Field:
        """Unfold the way to the field nearest to a key within this one, and return that field."""
        return self

    def choices(self) -> list:
        """What the schema suggests, and the names that the last check found."""
        found = [*self.spec.get("x-suggestions", []), *self.spec.get("enum", [])]
        for kind in as_list(self.spec.get("x-names")):
            found += self.context.names.get(kind) or []
        for offer in self.context.offers:
            if offer["key"] == self.setting():
                found += offer["names"]
        return list(dict.fromkeys(map(str, found)))

    def add_line(self, *editors: QWidget) -> None:
        """Lay out its title, its editors and the room for problems. The first editor takes the spare width."""
        self.heading = widgets.row()
        if self.title:
            title = widgets.label(self.title + ("\N{NO-BREAK SPACE}*" if self.spec.get("x-required") else ""))
            title.setFixedWidth(widgets.title_width(self))
            # Beside the first line of an editor that has several.
            title.setMinimumHeight(self.fontMetrics().height() + 8)
            self.heading.addWidget(title, 0, Qt.AlignmentFlag.AlignTop)
            editors[0].setAccessibleName(self.title)
        for editor in editors:
            self.heading.addWidget(editor, int(editor is editors[0]))
        self.setToolTip(widgets.tooltip(self.spec.get("description", "")))
        self.lines.addLayout(self.heading)
        self.lines.addLayout(self.problems)

    def remember(self, fold: widgets.Fold, suffix: str, is_open: bool) -> None:
        """Open a fold as the user last left it, or else as ``is_open`` says."""
        self.name(fold.toggle, suffix)
        fold.toggle.setChecked(self.context.unfolded.get(self.name_for(suffix), is_open))
        fold.toggle.toggled.connect(lambda now: self.context.unfolded.update({self.name_for(suffix): now}))


class Kept(Field):
    """A value that no field can edit. It stays as it is unless the user removes it."""

    def draw(self) -> None:
        text = in_words(self.value)
        shown = self.name(widgets.note(f"Kept as it is: {text if len(text) < 200 else text[:200] + '…'}"), "kept")
        self.add_line(shown, self.name(widgets.button("Remove", "Remove this setting", self._remove), "discard"))

    def _remove(self) -> None:
        self.commit(None)
        self.owner.redraw()
