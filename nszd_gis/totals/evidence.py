"""All the totals of one source."""

from dataclasses import dataclass

import numpy as np

from nszd_gis.base.record import Record
from nszd_gis.spatial.layout import Layout
from nszd_gis.surveys.locations import site_margin_m
from nszd_gis.surveys.sources import Setting, Source
from nszd_gis.totals.annual import Annual, Timing, full_events, headline_figure
from nszd_gis.totals.event import EventTotal, total_event
from nszd_gis.totals.history import History, history_of
from nszd_gis.totals.interval import ParameterErrors


@dataclass(frozen=True, eq=False)
class Evidence:
    """One source with its totals: by event, for its headline year, and over several years.

    ``full`` are those of the ``totals`` that may stand for a season.
    """

    source: Source
    totals: list[EventTotal]
    full: list[EventTotal]
    annual: Annual
    history: History | None

    @property
    def name(self) -> str:
        """What the source is called in the outputs."""
        return self.source.name


def total_source(
    source: Source, setting: Setting, parameters: ParameterErrors, timing: Timing, record: Record
) -> Evidence:
    """Weight a source's net rates by area for each event's total, and the events by time for each year's."""
    margin_m = site_margin_m(setting.mapping, setting.footprint)
    # Each layout is made from the one before, so that events at the same locations share their weights.
    layout = Layout(np.empty((0, 2)), setting.footprint, np.empty(0, dtype=bool))
    totals = []
    for survey in source.surveys:
        on_site = survey.site["distance_m"].to_numpy() <= margin_m
        layout = layout.moved(survey.site[["x", "y"]].to_numpy(), on_site)
        totals.append(total_event(survey, layout, setting.mapping, parameters, timing.confidence))
    full = full_events(totals)
    return Evidence(source, totals, full, headline_figure(full, timing, record), history_of(full, timing))
