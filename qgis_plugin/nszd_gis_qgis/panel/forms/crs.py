"""The field for a coordinate system, which few people know by its code."""

from __future__ import annotations

import re

from qgis import core, gui

from . import widgets
from .single import Text

_CODE = re.compile(r"(EPSG|ESRI):\d+", re.IGNORECASE)


class Crs(Text):
    """A code with its name beneath, and a button for QGIS's own list of systems."""

    def draw(self) -> None:
        super().draw()
        self.called = self.name(widgets.note(""), "called")
        self.called.setContentsMargins(widgets.title_width(self) + 6, 0, 0, 0)
        self.lines.insertWidget(1, self.called)
        self.edit.textChanged.connect(self._show_name)
        self._show_name()

    def beside(self) -> list:
        return [self.name(widgets.button("…", "Choose from QGIS's list", self._choose), "browse")]

    def _system(self) -> core.QgsCoordinateReferenceSystem:
        code = self.edit.text().strip()
        return core.QgsCoordinateReferenceSystem(code.upper() if _CODE.fullmatch(code) else "")

    def _show_name(self, *_: object) -> None:
        self.called.setText(self._system().description())
        self.called.setVisible(bool(self.called.text()))

    def _choose(self) -> None:
        dialog = gui.QgsProjectionSelectionDialog(self)
        dialog.setCrs(self._system())
        if dialog.exec() and dialog.crs().isValid():
            chosen = dialog.crs()
            # A system that the user has defined has a code only in their own QGIS.
            self.edit.setText(chosen.authid() if _CODE.fullmatch(chosen.authid()) else chosen.toWkt())
        dialog.deleteLater()
