"""Plain text for the page of results, and the list of warnings."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QLabel, QSizePolicy, QVBoxLayout, QWidget

from ...result_text import Remark

CAUTION_COLOUR, WARNING_COLOUR = "#d9822b", "#9aa0a6"


class Text(QLabel):
    """A label that wraps, never reads its text as HTML, and never widens the dock."""

    def __init__(self, text: str = "", bold: bool = False, scale: float = 1.0) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setText(text)
        self.setWordWrap(True)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        policy = self.sizePolicy()
        policy.setHorizontalPolicy(QSizePolicy.Policy.Ignored)
        self.setSizePolicy(policy)
        font = self.font()
        font.setBold(bold)
        font.setPointSizeF(font.pointSizeF() * scale)
        self.setFont(font)

    def say(self, text: str) -> None:
        """Show this text, or take no room if it is empty."""
        self.setText(text)
        self.setVisible(bool(text))


class RemarkLabel(Text):
    """One warning. If it names locations, a click or the space bar asks for them."""

    clicked = pyqtSignal(list)

    def __init__(self, remark: Remark, colour: str) -> None:
        super().__init__(remark.text)
        self.remark = remark
        self.setStyleSheet(f"QLabel {{ border: 0 solid {colour}; border-left-width: 3px; padding-left: 3px; }}")
        if remark.ids:
            count = len(remark.ids)
            self.setText(f"{remark.text}\n▸ Select {'it' if count == 1 else f'these {count}'} on the map")
            self.setTextInteractionFlags(Qt.TextInteractionFlag.NoTextInteraction)
            self.setCursor(Qt.CursorShape.PointingHandCursor)
            self.setFocusPolicy(Qt.FocusPolicy.TabFocus)

    def mouseReleaseEvent(self, event: Any) -> None:
        super().mouseReleaseEvent(event)
        if self.remark.ids and event.button() == Qt.MouseButton.LeftButton:
            self.clicked.emit(self.remark.ids)

    def keyPressEvent(self, event: Any) -> None:
        if self.remark.ids and event.key() == Qt.Key.Key_Space:
            self.clicked.emit(self.remark.ids)
        else:
            super().keyPressEvent(event)


class RemarkList(QWidget):
    """Warnings under a heading. It is hidden while it has none."""

    locations_clicked = pyqtSignal(list)

    def __init__(self, colour: str) -> None:
        super().__init__()
        self._colour = colour
        self.labels: list[RemarkLabel] = []
        self.heading = Text(bold=True)
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 6, 0, 0)
        self._column.addWidget(self.heading)

    def show_remarks(self, heading: str, remarks: list[Remark]) -> None:
        """Replace what is listed."""
        for label in self.labels:
            self._column.removeWidget(label)
            label.hide()
            label.deleteLater()
        self.labels = [RemarkLabel(remark, self._colour) for remark in remarks]
        for label in self.labels:
            label.clicked.connect(self.locations_clicked)
            self._column.addWidget(label)
        self.heading.setText(f"{heading} ({len(remarks)})")
        self.setVisible(bool(remarks))
