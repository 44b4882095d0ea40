"""The panel's first page, its help, and the dialog that picks the project's layers."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsIconUtils
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QLabel,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

_STEPS = [
    (
        "<h3>How much LNAPL does the site lose in a year?</h3>"
        "Start with your <b>readings</b> (a spreadsheet, or instrument or logger files), their <b>locations</b>, and "
        "the LNAPL <b>footprint</b>. You can also drop files on this panel.",
        ["add_files", "add_layers"],
    ),
    ("Or carry on with earlier work.", ["open_site", "open_results"]),
    ("New here? The example has synthetic data, and runs by itself.", ["example", "help"]),
]
_NO_ENGINE = (
    "<h3>One step before you start</h3>"
    "The calculation is done by an engine, which is installed once in your QGIS profile. That takes a few minutes, "
    "and a download.<p>Press the button below, then <b>Run</b> in the dialog that opens, "
    "and close it when it has finished.</p>"
)


def paragraph(text: str = "", rich: bool = False) -> Any:
    """A label that wraps. Its text is plain unless ``rich``."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.RichText if rich else Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label


def button_for(action: Any) -> Any:
    """A button that does what an action does, and is enabled when it is."""
    button = QPushButton(action.icon(), action.text())
    button.setObjectName(action.objectName())
    button.setToolTip(action.toolTip())
    button.clicked.connect(action.trigger)
    action.changed.connect(lambda: button.setEnabled(action.isEnabled()))
    return button


class Welcome(QWidget):
    """What the panel shows while no site is open."""

    def __init__(self, actions: dict[str, Any]) -> None:
        super().__init__()
        column = QVBoxLayout(self)
        for text, names in _STEPS:
            column.addWidget(paragraph(text, rich=True))
            for name in names:
                column.addWidget(button_for(actions[name]))
            column.addSpacing(14)
        column.addStretch()


class NoEngine(QWidget):
    """What the panel shows until it has an engine. ``reason`` is for why the one that was found will not do."""

    def __init__(self, actions: dict[str, Any]) -> None:
        super().__init__()
        self.reason = paragraph()
        self.reason.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        column = QVBoxLayout(self)
        column.addWidget(paragraph(_NO_ENGINE, rich=True))
        column.addWidget(button_for(actions["set_up"]))
        column.addSpacing(14)
        column.addWidget(self.reason)
        for name in ("find_engine", "help"):
            column.addWidget(button_for(actions[name]))
        column.addStretch()


class LayerChooser(QDialog):
    """The project's layers, with a tick for each one to add."""

    def __init__(self, layers: list[Any], ticked: list[Any], parent: Any) -> None:
        super().__init__(parent)
        self.setWindowTitle("Add layers")
        self.layers, self.list = layers, QListWidget()
        for layer in layers:
            item = QListWidgetItem(QgsIconUtils.iconForLayer(layer), layer.name(), self.list)
            item.setCheckState(Qt.CheckState.Checked if layer in ticked else Qt.CheckState.Unchecked)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        column = QVBoxLayout(self)
        column.addWidget(paragraph("Tick the readings, their locations, the footprint and any ground cover."))
        column.addWidget(self.list)
        column.addWidget(paragraph("Filters and unsaved edits count. Selections and joins do not."))
        column.addWidget(buttons)

    def chosen(self) -> list[Any]:
        """The layers that are ticked."""
        ticked = Qt.CheckState.Checked
        return [layer for row, layer in enumerate(self.layers) if self.list.item(row).checkState() == ticked]


def show_help(parent: Any) -> None:
    """Open the help that comes with the plugin. It needs no network and no engine."""
    dialog, page = QDialog(parent), QTextBrowser()
    dialog.setWindowTitle("NSZD help")
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    page.setHtml(Path(__file__).with_name("help.html").read_text(encoding="utf-8"))
    QVBoxLayout(dialog).addWidget(page)
    dialog.resize(640, 680)
    dialog.show()
