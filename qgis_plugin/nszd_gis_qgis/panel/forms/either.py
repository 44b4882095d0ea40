"""A key that takes one of several shapes, such as one value or a value for each cover class."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtWidgets import QMenu, QToolButton, QWidget

from . import widgets
from .field import Field
from .several import inner


class Either(Field):
    """The field of the present shape, and a menu of the others. Going back to a shape brings back its value."""

    @classmethod
    def can_show(cls, spec: dict, value: Any) -> bool:
        return True

    def draw(self) -> None:
        self.shapes = self.spec["x-shapes"]
        fits = [self.context.fits(shape, self.value) for shape in self.shapes]
        self.chosen = fits.index(True) if any(fits) else 0
        self.held = {self.chosen: self.value}
        chooser = self.name(QToolButton(), "shape")
        chooser.setText("≡")
        chooser.setStyleSheet("QToolButton::menu-indicator {image: none}")
        chooser.setToolTip(widgets.tooltip(" / ".join(shape["title"] for shape in self.shapes)))
        chooser.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.menu = QMenu(chooser)
        chooser.setMenu(self.menu)
        for index, shape in enumerate(self.shapes):
            action = self.menu.addAction(shape["title"])
            action.setCheckable(True)
            action.triggered.connect(lambda _checked=False, index=index: self._switch(index))
        holder = QWidget()
        self.beside = widgets.column(holder)
        self.add_line(holder, chooser)
        self.below = widgets.column(indent=12)
        self.lines.addLayout(self.below)
        self.redraw()

    def redraw(self) -> None:
        """Draw the field of the present shape."""
        widgets.empty(self.beside)
        widgets.empty(self.below)
        for index, action in enumerate(self.menu.actions()):
            action.setChecked(index == self.chosen)
        spec = self.shapes[self.chosen]
        self.shape = self.context.make(self, None, inner(spec), self.value)
        if self.shape.is_tall:
            self.beside.addWidget(widgets.note(spec["title"]))
            self.below.addWidget(self.shape)
        else:
            self.beside.addWidget(self.shape)

    def _switch(self, index: int) -> None:
        self.chosen = index
        self.commit(self.held.get(index))
        self.redraw()

    def members(self) -> list[Field]:
        return [self.shape]

    def take(self, member: Field) -> None:
        self.held[self.chosen] = member.value
        self.commit(member.value)

    def reveal(self, rest: list) -> Field:
        return self.shape.reveal(rest) if rest else self
