"""Everything that a run found. Every output is written from this, and computes no total of its own."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely

from nszd_gis.base.footprint import Footprint, Geometry
from nszd_gis.base.record import Record
from nszd_gis.base.units import KG_YR_PER_G_D
from nszd_gis.base.words import file_stem, unique_stems
from nszd_gis.findings.compare import Comparison
from nszd_gis.findings.depletion import Depletion
from nszd_gis.findings.groundwater import Groundwater
from nszd_gis.findings.recovery import Recovery
from nszd_gis.read.crs import Crs
from nszd_gis.read.layers.backdrop import Backdrop
from nszd_gis.read.schema import counts, worded
from nszd_gis.settings.lnapl import Lnapl
from nszd_gis.settings.site import Site
from nszd_gis.spatial.contour import mesh_of
from nszd_gis.spatial.drawing import bands
from nszd_gis.spatial.drawing.exceedance import chance_above
from nszd_gis.spatial.drawing.raster import Block, sample_blocks
from nszd_gis.spatial.grid import Grid
from nszd_gis.spatial.layout import T, clip_each
from nszd_gis.spatial.surface import Surface
from nszd_gis.totals.annual import Annual
from nszd_gis.totals.event import EventTotal
from nszd_gis.totals.evidence import Evidence
from nszd_gis.totals.history import change_pair
from nszd_gis.totals.influence import change_without


@dataclass(frozen=True)
class Results:
    site: Site
    crs: Crs
    lnapl: Lnapl
    footprint: Footprint
    grid: Grid
    evidence: list[Evidence]
    record: Record
    depletion: Depletion | None
    recovery: Recovery | None
    groundwater: Groundwater | None
    comparisons: list[Comparison]
    backdrop: Backdrop
    _memory: dict[Hashable, Any] = field(default_factory=dict)

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        """Remember something that several outputs need."""
        if key not in self._memory:
            self._memory[key] = make()
        return self._memory[key]

    @property
    def shown(self) -> EventTotal:
        """The event that maps open on: the headline's latest."""
        return self.headline.totals[-1]

    @cached_property
    def surroundings(self) -> Geometry:
        """The rectangle that maps show: the footprint, and the locations that are not far from it."""
        places = pd.concat([total.locations for total in self.totals])
        near = places[places["distance_m"] < 0.6 * self.footprint.diameter_m]
        bounds = shapely.total_bounds([self.footprint.outline, *shapely.points(near[["x", "y"]].to_numpy())])
        return shapely.box(*bounds).buffer(0.05 * self.footprint.diameter_m).envelope

    @property
    def headline(self) -> Annual:
        return self.evidence[0].annual

    @cached_property
    def totals(self) -> list[EventTotal]:
        return [total for evidence in self.evidence for total in evidence.totals]

    @cached_property
    def _stems(self) -> dict[tuple[str, str], str]:
        stems = unique_stems(f"{file_stem(total.source)}_{file_stem(total.event)}" for total in self.totals)
        return {(total.source, total.event): stem for total, stem in zip(self.totals, stems, strict=True)}

    @property
    def source_stems(self) -> list[str]:
        """The name that each source goes by in file names."""
        return unique_stems(file_stem(evidence.name) for evidence in self.evidence)

    def stem(self, total: EventTotal) -> str:
        """The name that a source and event go by in file names."""
        return self._stems[total.source, total.event]

    def mean_g_m2_d(self, kg_per_yr: float) -> float:
        """A total as the mean rate over the whole footprint."""
        return kg_per_yr / KG_YR_PER_G_D / self.footprint.area_m2

    @cached_property
    def breaks_g_m2_d(self) -> list[float]:
        """The class breaks that all sources and events share; round numbers in the display's rate unit."""
        factor = self.lnapl.rate_factor(self.site.display.rate_unit)
        rates = np.concatenate([total.rates_g_m2_d for total in self.totals]) / factor
        return [value * factor for value in sorted(set(self.site.display.breaks)) or bands.round_breaks(rates)]

    def blocks(self, total: EventTotal) -> Iterator[Block]:
        return sample_blocks(total.surface, self.grid, self.footprint)

    def cells(self, total: EventTotal) -> np.ndarray:
        """The Thiessen cell of each site location, within the credited ground."""
        return clip_each(total.cells, self.footprint.credited)

    def bands(self, total: EventTotal) -> list[bands.Band]:
        if "contour" not in total.surfaces:
            return []
        cut = total.cells, total.rates_g_m2_d, self.footprint, self.breaks_g_m2_d
        return self.once(("bands", self.stem(total)), lambda: bands.contour_bands(mesh_of(total.sample.layout), *cut))

    def contour_lines(self, total: EventTotal) -> dict[float, Geometry]:
        if "contour" not in total.surfaces:
            return {}
        mesh = mesh_of(total.sample.layout)
        lines = {at: bands.contour_line(mesh, total.rates_g_m2_d, self.footprint, at) for at in self.breaks_g_m2_d}
        return {level: line for level, line in lines.items() if not line.is_empty}

    def influence(self, total: EventTotal) -> np.ndarray:
        """For each of the event's locations, the change in kg/yr if it were left out."""
        zeroed = self.site.mapping.negative_rates == "zero"
        return self.once(("influence", self.stem(total)), lambda: change_without(total, zeroed))

    @property
    def threshold_g_m2_d(self) -> float:
        return self.lnapl.rate(self.site.mapping.threshold)

    def exceedance(self, evidence: Evidence) -> Surface | None:
        """The chance that the net rate of the source's latest event is above the threshold, where it can be had."""
        total = evidence.annual.totals[-1]
        if "kriging" not in total.surfaces:
            return None
        rates, error = total.site["net_g_m2_d"].to_numpy(), total.survey.background_error_g_m2_d
        given = total.sample.layout, rates, self.threshold_g_m2_d, error, self.site.mapping.variogram
        return Surface(total.surface.weights_m2, lambda: chance_above(*given))

    def change(self, evidence: Evidence) -> tuple[EventTotal, EventTotal] | None:
        """The two events that the source's change raster compares."""
        return change_pair(evidence.totals, self.site.mapping.change)

    @cached_property
    def points(self) -> pd.DataFrame:
        """One row per location, source and event, with x and y in metres."""
        tables = [t.locations.assign(source=t.source, change_without_kg_per_yr=self.influence(t)) for t in self.totals]
        return worded(pd.concat(tables, ignore_index=True))

    @cached_property
    def left_out(self) -> pd.DataFrame:
        """Every row that is not used, with its reason."""
        tables = [evidence.source.rates.rows.assign(source=evidence.name) for evidence in self.evidence]
        columns = ["source", "event", "id", "file", "row", "reason", "x", "y"]
        return worded(pd.concat([table.loc[~counts(table), columns] for table in tables], ignore_index=True))
