"""One page of the panel."""

from __future__ import annotations

import copy

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog, QWidget

from . import kinds, widgets
from .field import Context, Field, Kept
from .problems import ProblemLabel
from .several import Values


class SettingsPage(QWidget):
    """The fields of ``page``, an entry of the schema's ``x-pages``. They edit the settings in place."""

    changed = pyqtSignal()
    locations_clicked = pyqtSignal(list)
    files_wanted = pyqtSignal(list)

    def __init__(self, schema: dict, page: dict, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.schema, self.page = schema, page
        self.key: list = []
        self.context = Context(kinds.make, kinds.fits, self._ask_for_files, schema.get("x-methods", {}))
        self.settings: dict = {}
        self.drawn: dict | None = None
        self.fields: dict[str, Field] = {}
        layout = widgets.column(self)
        layout.setContentsMargins(6, 6, 6, 6)
        self.body = widgets.column()
        self.body.setSpacing(6)
        layout.addLayout(self.body)
        layout.addStretch(1)
        self.set_settings({})

    def set_settings(self, settings: dict) -> None:
        """Show these settings, and edit them from now on. Call it again when something else has changed them."""
        is_same = settings is self.settings and self._mine() == self.drawn
        self.settings = settings
        if not is_same:
            self.redraw()

    def set_understood(self, check_result: dict | None) -> None:
        """Show how a check read the tables, and offer the names that it found."""
        self.context.tables = (check_result or {}).get("tables") or []
        self.context.names = (check_result or {}).get("names") or {}
        self.context.offers = (check_result or {}).get("offers") or []
        for field in self.fields.values():
            field.refresh()

    def show_problems(self, problems: list) -> list:
        """Show each problem beside its field, in place of the earlier ones. Returns those of other pages.

        One whose ``level`` is "warning" or "question" is amber.
        """
        standing = []
        for label in self.findChildren(ProblemLabel):
            # A warning that still stands is left alone, so that each check does not unfold what the user has folded.
            if label.objectName() == "warning" and label.problem in problems:
                standing.append(label.problem)
            else:
                widgets.discard(label)
        elsewhere = []
        for problem in problems:
            key = list(problem.get("key") or [])
            if not key or key[0] not in self.fields:
                elsewhere.append(problem)
            elif problem not in standing:
                field = self.fields[key[0]].reveal(key[1:])
                label = ProblemLabel(problem)
                label.setProperty("field", field.name_for())
                label.locations_clicked.connect(self.locations_clicked)
                field.problems.addWidget(label)
        return elsewhere

    def redraw(self) -> None:
        """Draw the fields afresh from the settings."""
        widgets.empty(self.body)
        self.fields = {}
        properties = self.schema["properties"]
        for name in self._keys():
            value = self.settings.get(name)
            if name == "format" and value in (None, properties[name].get("default")):
                continue  # The file's version is no choice of the user's.
            if name in properties:
                self.fields[name] = kinds.make(self, name, {"title": name, **properties[name]}, value)
            else:
                self.fields[name] = Kept(self, name, {"title": name}, value)
            self.body.addWidget(self.fields[name])
        self.drawn = copy.deepcopy(self._mine())

    def take(self, member: Field) -> None:
        """Put a field's new value in the settings."""
        if member.value is None:
            self.settings.pop(member.part, None)
        else:
            self.settings[member.part] = member.value
        if self._mine() != self.drawn:
            self.drawn = copy.deepcopy(self._mine())
            self.changed.emit()

    def _keys(self) -> list:
        """The page's own keys. The first page also shows those that the schema does not know."""
        known = self.schema["properties"]
        keys = [name for name in self.page["keys"] if name in known]
        if self.schema.get("x-pages", [])[:1] == [self.page]:
            keys += [name for name in self.settings if name not in known]
        return keys

    def _mine(self) -> dict:
        return {name: self.settings[name] for name in self._keys() if name in self.settings}

    def _ask_for_files(self, field: Field) -> None:
        """The panel chooses the files of a key. One line among several is chosen here, to leave the others."""
        is_line = isinstance(field.owner, Values)
        if self.receivers(self.files_wanted) and not (is_line and len(field.owner.rows) > 1):
            self.files_wanted.emit(field.owner.key if is_line else field.key)
            return
        path, _ = QFileDialog.getOpenFileName(self, "Choose a file", field.edit.text())
        if path:
            field.edit.setText(path)
