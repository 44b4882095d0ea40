"""A key that takes one of several shapes, such as one value or a value for each cover class."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtWidgets import QWidget

from . import widgets
from .field import Field
from .several import Mapping, inner


class Either(Field):
    """The field of the present shape, and a link to the next. Going back to a shape brings back its value."""

    @classmethod
    def can_show(cls, spec: dict, value: Any) -> bool:
        return True

    def draw(self) -> None:
        self.shapes = self.spec["x-shapes"]
        fits = [self.context.fits(shape, self.value) for shape in self.shapes]
        self.chosen = fits.index(True) if any(fits) else 0
        self.held = {self.chosen: self.value}
        holder = QWidget()
        self.beside = widgets.column(holder)
        self.beside.setSpacing(0)
        self.add_line(holder)
        self.below = widgets.column(indent=12)
        self.lines.addLayout(self.below)
        self.redraw()

    def redraw(self) -> None:
        """Draw the field of the present shape."""
        widgets.empty(self.beside)
        widgets.empty(self.below)
        spec = self.shapes[self.chosen]
        self.shape = self.context.make(self, None, inner(spec), self.value)
        if self.shape.is_tall:
            self.beside.addWidget(widgets.label(spec["title"]))
            self.below.addWidget(self.shape)
        else:
            self.beside.addWidget(self.shape)
        following = (self.chosen + 1) % len(self.shapes)
        link = widgets.link(self.shapes[following]["x-offer"], lambda: self._switch(following))
        self.beside.addWidget(self.name(link, "shape"))

    def _switch(self, index: int) -> None:
        self.chosen = index
        self.commit(self.held.get(index))
        self.redraw()
        if self.value is None and isinstance(self.shape, Mapping):
            self.shape.add()

    def members(self) -> list[Field]:
        return [self.shape]

    def take(self, member: Field) -> None:
        self.held[self.chosen] = member.value
        self.commit(member.value)

    def reveal(self, rest: list) -> Field:
        return self.shape.reveal(rest) if rest else self
