"""What a section of the report is made of. A plain string is a paragraph."""

from collections.abc import Sequence
from dataclasses import dataclass

MOST_ROWS = 150


@dataclass(frozen=True)
class Table:
    """The first ``text`` columns are words, and the others numbers. ``rest`` says where a long table goes on."""

    caption: str
    headers: Sequence[str]
    rows: Sequence[Sequence[object]]
    text: int = 1
    rest: str = "summary.json"
    kind = "table"

    @property
    def shown(self) -> Sequence[Sequence[object]]:
        """The rows that are printed."""
        return self.rows[:MOST_ROWS]


@dataclass(frozen=True)
class Points:
    """A list under a heading."""

    heading: str
    items: Sequence[str]
    kind = "points"


@dataclass(frozen=True)
class Figures:
    """All the figures of one topic."""

    topic: str
    kind = "figures"


Block = str | Table | Points | Figures
