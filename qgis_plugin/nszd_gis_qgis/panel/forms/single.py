"""Fields that hold one value."""

from __future__ import annotations

import math
import re
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QCheckBox, QLineEdit, QPlainTextEdit

from . import widgets
from .field import Field, in_words

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
NUMBER_AND_UNIT = re.compile(rf"({NUMBER})(?:\s+(\S.*)|([^\W\deE].*|[%°].*))?")


def as_number(text: str) -> Any:
    """The number that was typed. Anything else stays text, for the engine to read or to refuse."""
    if not re.fullmatch(NUMBER, text) or not math.isfinite(float(text)):
        return text
    return int(text) if re.fullmatch(r"[-+]?\d{1,15}", text) else float(text)


class Text(Field):
    """A line of text, with a drop-down if there are names or suggestions to choose from."""

    def draw(self) -> None:
        self.combo = None
        if self.has_choices():
            self.combo = widgets.Combo(editable=True)
            self.combo.offer(self.choices())
            self.combo.setCurrentIndex(-1)
            self.edit = self.combo.lineEdit()
        else:
            self.edit = QLineEdit()
        self.edit.setText(self.shown(self.value))
        self.edit.setCursorPosition(0)
        self.edit.setPlaceholderText(self.placeholder())
        self.add_line(self.name(self.edit if self.combo is None else self.combo), *self.beside())
        typed = self.edit.textChanged if self.combo is None else self.combo.editTextChanged
        typed.connect(self.read)
        if self.combo is not None:
            # A long choice is known by its first words.
            self.combo.activated.connect(lambda _index: self.edit.setCursorPosition(0))

    def has_choices(self) -> bool:
        is_in_a_file = self.spec.get("x-widget") == "column" or self.setting()[-1] in ("sheet", "layer")
        return is_in_a_file or any(hint in self.spec for hint in ("x-names", "x-suggestions", "enum"))

    def beside(self) -> list:
        """The widgets that follow the text."""
        return []

    def placeholder(self) -> str:
        return self.shown(self.spec.get("default")) or self.spec.get("x-placeholder", "")

    def shown(self, value: Any) -> str:
        """The text for a value."""
        return self.spec.get("x-labels", {}).get(value) if self._has_label(value) else in_words(value)

    def _has_label(self, value: Any) -> bool:
        return isinstance(value, str) and value in self.spec.get("x-labels", {})

    def choices(self) -> list:
        return [self.shown(choice) for choice in super().choices()]

    def meant(self, text: str) -> Any:
        """The value for a text that is not empty."""
        for value, label in self.spec.get("x-labels", {}).items():
            if text == label:
                return value
        return text

    def read(self, *_: object) -> None:
        text = self.edit.text().strip()
        self.commit(self.meant(text) if text else None)

    def refresh(self) -> None:
        if self.combo is not None:
            self.combo.offer(self.choices())


class Number(Text):
    """A number, or text where the key takes that too."""

    def meant(self, text: str) -> Any:
        # An event that is called 2022 is a name, not a value of 2022.
        is_name = "x-names" in self.spec and text in self.choices()
        return text if is_name else as_number(super().meant(text))


class Date(Text):
    """A date. It is typed, since a calendar widget cannot be empty."""

    def placeholder(self) -> str:
        return super().placeholder() or "YYYY-MM-DD"


class Percent(Text):
    """A share, which the settings hold as 0.25 or as "25%"."""

    def beside(self) -> list:
        sign = widgets.label("%")
        sign.setFixedWidth(sign.fontMetrics().horizontalAdvance("%") + 4)
        return [sign]

    def shown(self, value: Any) -> str:
        share = as_number(in_words(value).strip())
        return share.rstrip("% ") if isinstance(share, str) else f"{share * 100:.10g}"

    def meant(self, text: str) -> Any:
        return text if "%" in text else f"{text}%"


class Quantity(Text):
    """A number and its unit, which the settings hold as text like "0.82 g/cm3"."""

    def draw(self) -> None:
        units = self.spec.get("x-units") or [""]
        self.unit = self.name(widgets.Combo(editable=True), "unit")
        self.unit.setFixedWidth(self.unit.fontMetrics().horizontalAdvance(max([*units, "unit"], key=len)) + 38)
        self.unit.lineEdit().setPlaceholderText("unit")
        self.unit.offer(units)
        if self.value is None:
            self.unit.setEditText(self.split(self.spec.get("default"))[1] or units[0])
        else:
            self.unit.setEditText(self.split(self.value)[1])
        super().draw()
        self.unit.editTextChanged.connect(self.read)
        self.edit.editingFinished.connect(self._move_unit)

    @staticmethod
    def split(value: Any) -> tuple[str, str]:
        """The number and the unit. What is not of that form is all left in the first."""
        match = NUMBER_AND_UNIT.fullmatch(in_words(value).strip())
        return (match[1], match[2] or match[3] or "") if match else (in_words(value), "")

    def beside(self) -> list:
        return [self.unit]

    def placeholder(self) -> str:
        # With its unit, so that it stays true whichever unit is chosen beside it.
        return in_words(self.spec.get("default"))

    def shown(self, value: Any) -> str:
        return self.split(value)[0]

    def meant(self, text: str) -> Any:
        unit = self.unit.currentText().strip()
        is_bare = re.fullmatch(r"[-+\d.,eE]+", text)
        return f"{text} {unit}" if unit and is_bare else as_number(text)

    def _move_unit(self) -> None:
        """A unit that was typed after the number goes to the chooser, so that two units never show."""
        number, unit = self.split(self.edit.text())
        if unit:
            self.unit.setEditText(unit)
            self.edit.setText(number)


class File(Text):
    """The path of a file."""

    def beside(self) -> list:
        self.edit.setCursorPosition(len(self.edit.text()))
        browse = widgets.button("…", "Choose a file or a layer", lambda: self.context.ask_for_files(self))
        return [self.name(browse, "browse")]


class Choice(Field):
    """One of a fixed set, or none. A value from outside the set is shown as it is."""

    def draw(self) -> None:
        titles = self.spec.get("x-labels", {})
        default = self.spec.get("default")
        self.values = [None, *self.spec.get("enum", [])]
        if self.value not in self.values:
            self.values.append(self.value)
        self.combo = self.name(widgets.Combo())
        unset = "Choose…" if self.spec.get("x-required") else "Not set"
        self.combo.addItem(unset if default is None else f"Default ({titles.get(default, in_words(default))})")
        for value in self.values[1:]:
            self.combo.addItem(titles.get(value, in_words(value)), value)
            tip = widgets.tooltip(self.spec.get("x-tips", {}).get(value, ""))
            self.combo.setItemData(self.combo.count() - 1, tip, Qt.ItemDataRole.ToolTipRole)
        self.combo.setCurrentIndex(self.values.index(self.value))
        self.combo.currentIndexChanged.connect(lambda index: self.commit(self.values[index]))
        self.add_line(self.combo)


class YesOrNo(Choice):
    """A question with no fixed default. An empty tick box would read as "no"."""

    @classmethod
    def can_show(cls, spec: dict, value: Any) -> bool:
        return isinstance(value, bool)

    def draw(self) -> None:
        self.spec = {**self.spec, "enum": [True, False]}
        super().draw()


class Boolean(Field):
    """A tick. At its default the key is absent."""

    @classmethod
    def can_show(cls, spec: dict, value: Any) -> bool:
        return isinstance(value, bool)

    def draw(self) -> None:
        default = self.spec.get("default")
        box = self.name(QCheckBox())
        box.setChecked(bool(default if self.value is None else self.value))
        box.toggled.connect(lambda ticked: self.commit(None if ticked == default else ticked))
        self.add_line(box)


class Paragraph(Field):
    """Text of several lines, which a one-line editor would run together."""

    def draw(self) -> None:
        edit = self.name(QPlainTextEdit(in_words(self.value)))
        edit.setFixedHeight(5 * edit.fontMetrics().lineSpacing())
        edit.setTabChangesFocus(True)
        edit.textChanged.connect(lambda: self.commit(edit.toPlainText().strip() or None))
        self.add_line(edit)
