"""Excluding a location that is selected on the map: which one it is, and the dialog that asks why."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QFormLayout, QLabel, QLineEdit


@dataclass(frozen=True)
class Collar:
    """A location of one source, with the events in which it has a rate."""

    source: str
    id: str
    events: list[str]


def collars(layer: Any, selected: list[tuple[str, str]]) -> list[Collar]:
    """The collars of these sources and ids, and then those of other sources that share their ids."""
    ids = {name for _, name in selected}
    events: dict[tuple[str, str], list[str]] = {}
    for feature in layer.getFeatures():
        source, name = str(feature["source"]), str(feature["id"])
        if name in ids:
            events.setdefault((source, name), []).append(str(feature["event"]))
    selected_first = sorted(events, key=lambda key: key not in selected)
    return [Collar(source, name, events[source, name]) for source, name in selected_first]


class ExcludeDialog(QDialog):
    """Asks which of the selected collars to exclude, from which events, and why. It needs a reason."""

    def __init__(self, choices: list[Collar], source: str | None, event: str | None, parent: Any = None) -> None:
        """``source`` and ``event`` are those on the map, which are offered first."""
        super().__init__(parent)
        self.setWindowTitle("Exclude a location")
        self.setMinimumWidth(480)
        self._choices, self._shown = choices, (source, event)

        self.collar_box, self.events_box, self.reason_edit = QComboBox(), QComboBox(), QLineEdit()
        self.collar_box.addItems([f"{collar.id} ({collar.source})" for collar in choices])
        self.collar_box.setCurrentIndex(next((n for n, one in enumerate(choices) if one.source == source), 0))
        self.reason_edit.setPlaceholderText("Required. For example: cracked collar")
        note = QLabel("The site is run again without it. The report lists the excluded readings, with your reason.")
        note.setWordWrap(True)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        self.ok_button = buttons.button(QDialogButtonBox.StandardButton.Ok)
        self.ok_button.setText("Exclude and run")
        self.ok_button.setEnabled(False)

        form = QFormLayout(self)
        form.addRow("Location", self.collar_box)
        form.addRow("Exclude from", self.events_box)
        form.addRow("Reason", self.reason_edit)
        form.addRow(note)
        form.addRow(buttons)

        self._offer_events()
        self.collar_box.currentIndexChanged.connect(self._offer_events)
        self.reason_edit.textChanged.connect(lambda: self.ok_button.setEnabled(bool(self.reason)))
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.reason_edit.setFocus(Qt.FocusReason.OtherFocusReason)

    def _offer_events(self) -> None:
        self.events_box.clear()
        self.events_box.addItem("All events")
        for event in self.collar.events:
            is_shown = (self.collar.source, event) == self._shown
            self.events_box.addItem(f"This event only ({event})" if is_shown else f"{event} only")
            if is_shown:
                self.events_box.setCurrentIndex(self.events_box.count() - 1)

    @property
    def collar(self) -> Collar:
        """The collar that is chosen."""
        return self._choices[self.collar_box.currentIndex()]

    @property
    def reason(self) -> str:
        """What the user typed, without the space round it."""
        return str(self.reason_edit.text().strip())

    @property
    def events(self) -> list[str]:
        """The events to exclude it from. An empty list is all of them."""
        row = self.events_box.currentIndex()
        return [self.collar.events[row - 1]] if row > 0 else []
