"""The record of a run: all that was read, understood, assumed, repaired or left out."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from nszd_gis.base.words import listed

Progress = Callable[[float, str], None]


def silent(fraction: float, message: str) -> None:
    """A Progress that shows nothing."""


@dataclass(frozen=True)
class Notice:
    """A warning can change how far the total is trusted; a note says what was done."""

    code: str
    message: str
    level: Literal["warning", "note"]


@dataclass
class Record:
    notices: list[Notice] = field(default_factory=list)
    understood: dict[str, list[str]] = field(default_factory=dict)
    checksums: dict[Path, str] = field(default_factory=dict)
    patterns: list[str] = field(default_factory=list)

    def warn(self, code: str, message: str) -> None:
        self._add(Notice(code, message, "warning"))

    def note(self, code: str, message: str) -> None:
        self._add(Notice(code, message, "note"))

    def understand(self, place: str, text: str) -> None:
        """Say how something in a file was read."""
        lines = self.understood.setdefault(place, [])
        if text not in lines:
            lines.append(text)

    def _add(self, notice: Notice) -> None:
        if notice not in self.notices:
            self.notices.append(notice)


def merged(notices: Iterable[Notice]) -> list[str]:
    """The messages, with those that say one thing of several sources or files put together.

    >>> merged([Notice("x", "traps: few.", "note"), Notice("x", "probes: few.", "note")])
    ['traps and probes: few.']
    """
    subjects: dict[tuple[str, str], list[str]] = {}
    for notice in notices:
        subject, colon, text = notice.message.partition(": ")
        subjects.setdefault((notice.code, colon + text or subject), []).append(subject * bool(colon))
    return [listed(names, 20) + text for (_, text), names in subjects.items()]
