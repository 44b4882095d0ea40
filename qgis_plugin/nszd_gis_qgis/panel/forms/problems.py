"""The label that shows one problem, warning or question."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QKeyEvent, QMouseEvent
from qgis.PyQt.QtWidgets import QLabel, QSizePolicy, QWidget

# Text, background and edge. All three are set, so that a dark theme cannot make the text unreadable.
RED = ("#8a1414", "#fdecec", "#c62828")
AMBER = ("#5f4300", "#fff5d9", "#e0a000")


def is_mild(problem: dict) -> bool:
    """Whether its ``level`` says that it does not stop a run."""
    return problem.get("level") in ("warning", "question")


class ProblemLabel(QLabel):
    """A problem in red, or a warning or question in amber. A click emits the ids of its locations."""

    locations_clicked = pyqtSignal(list)

    def __init__(self, problem: dict, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.problem = problem
        self.ids = list(problem.get("ids") or [])
        text = problem.get("text") or problem.get("message") or ""
        if self.ids:
            text += "\nClick to select on the map."
            self.setCursor(Qt.CursorShape.PointingHandCursor)
            self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        else:
            self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setObjectName("warning" if is_mild(problem) else "problem")
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setText(text)
        self.setWordWrap(True)
        # A long file name in the text must not widen the dock.
        policy = self.sizePolicy()
        policy.setHorizontalPolicy(QSizePolicy.Policy.Ignored)
        self.setSizePolicy(policy)
        ink, paper, edge = AMBER if is_mild(problem) else RED
        self.setStyleSheet(f"QLabel {{color: {ink}; background: {paper}; border-left: 3px solid {edge}; padding: 4px}}")

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.ids and event.button() == Qt.MouseButton.LeftButton:
            self.locations_clicked.emit(self.ids)
        else:
            super().mousePressEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.ids and event.key() in (Qt.Key.Key_Space, Qt.Key.Key_Return):
            self.locations_clicked.emit(self.ids)
        else:
            super().keyPressEvent(event)
