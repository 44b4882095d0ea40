"""All the totals of one source."""

from dataclasses import dataclass

from nszd_gis.surveys.sources import Source
from nszd_gis.totals.annual import Annual
from nszd_gis.totals.event import EventTotal
from nszd_gis.totals.history import History


@dataclass(frozen=True, eq=False)
class Evidence:
    """One source with its totals: by event, for its latest year, and over several years."""

    source: Source
    totals: list[EventTotal]
    annual: Annual
    history: History | None

    @property
    def name(self) -> str:
        """What the source is called in the outputs."""
        return self.source.name
