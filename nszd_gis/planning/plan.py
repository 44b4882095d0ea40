"""A plan for the next survey, or for the first."""

import bisect
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from nszd_gis import pipeline
from nszd_gis.base import limits
from nszd_gis.base.catalogue.planning import PLAN_SHORT
from nszd_gis.base.errors import InputError, Problems
from nszd_gis.base.footprint import Footprint, name_at
from nszd_gis.base.record import Progress, Record, silent
from nszd_gis.base.words import match_key, suggestion
from nszd_gis.planning import design
from nszd_gis.planning.ground import Access, spots, spread_evenly
from nszd_gis.read.crs import Crs
from nszd_gis.read.files import Folder
from nszd_gis.read.layers.no_go import read_no_go
from nszd_gis.read.schema import Role
from nszd_gis.settings.site import Site
from nszd_gis.surveys.background import ENOUGH_LOCATIONS
from nszd_gis.surveys.locations import site_margin_m
from nszd_gis.totals.event import EventTotal, backgrounds_of
from nszd_gis.totals.interval import ParameterErrors

CANDIDATES = 700
MOST_ADDED = 500
# Position, role, cover, and a note for the crew.
Proposal = tuple[np.ndarray, str, str, str]


@dataclass(frozen=True)
class Plan:
    """``reach_kg`` runs from the total down to its lower bound: now, with the additions, and with the drops."""

    site: Site
    crs: Crs
    record: Record
    added: pd.DataFrame
    total: EventTotal | None = None
    dropped: list[int] = field(default_factory=list)
    reach_kg: tuple[float, float, float] | None = None


def _access(site: Site, folder: Folder, crs: Crs, footprint: Footprint) -> Access:
    """Where locations may go, which must be somewhere."""
    no_go = read_no_go(site.plan.no_go, folder, crs, footprint)
    access = Access(footprint, no_go, site_margin_m(site.mapping, footprint))
    if access.allowed(footprint.credited).area < 1:
        raise InputError("The no-go areas cover the whole footprint, so no location can be placed. Check them.")
    return access


def _table(proposals: list[Proposal], footprint: Footprint, taken: set[str]) -> pd.DataFrame:
    xy = np.array([proposal[0] for proposal in proposals]).reshape(-1, 2)
    names = (name for number in range(1, 10**6) if match_key(name := f"NEW-{number:02}") not in taken)
    table = pd.DataFrame([proposal[1:] for proposal in proposals], columns=["role", "cover", "note"])
    table = table.assign(
        id=[next(names) for _ in proposals], x=xy[:, 0], y=xy[:, 1], body=name_at(footprint.bodies, xy)
    )
    return table[["id", "x", "y", "role", "cover", "body", "note"]]


def _first_survey(access: Access, count: int) -> list[Proposal]:
    """Background on each cover class, and the rest shared by area with at least one in each sizeable zone."""
    footprint, proposals = access.footprint, []
    zones = [zone for zone in footprint.zones if access.allowed(zone.geometry).area > 0.02 * footprint.credited_area_m2]
    zones = zones or [max(footprint.zones, key=lambda zone: access.allowed(zone.geometry).area)]
    classes, outside = list(dict.fromkeys(zone.cover for zone in zones)), np.empty((0, 2))
    each = min(ENOUGH_LOCATIONS, max(count // (3 * len(classes)), count >= 2 * len(classes)))
    for cover in classes * each:
        if spot := access.background_spot(cover, outside, np.empty((0, 2))):
            outside = np.vstack([outside, spot[0]])
            proposals.append((spot[0], "background", cover, spot[1]))
    areas, shares = np.array([zone.geometry.area for zone in zones]), np.zeros(len(zones), dtype=int)
    for _ in range(count - len(proposals)):
        shares[(areas / np.where(shares, shares + 0.5, 1e-9)).argmax()] += 1
    placed = [
        (z, spread_evenly(z.geometry, access.allowed(z.geometry), n)) for z, n in zip(zones, shares, strict=True) if n
    ]
    return [(xy, "site", zone.cover, "") for zone, points in placed for xy in points] + proposals


def _additions(total: EventTotal, access: Access, count: int, site: Site) -> list[Proposal]:
    candidates = spots(access.allowed(access.footprint.credited), max(CANDIDATES, 4 * count))
    outside = total.locations[total.locations["role"] == Role.BACKGROUND]
    taken = outside[["x", "y"]].to_numpy()
    measured = {name: rows[["x", "y"]].to_numpy() for name, rows in outside.groupby("cover")}
    classes = {name for name in measured if access.background_spot(name, taken, measured[name])}
    proposals: list[Proposal] = []
    for choice in design.choose_additions(
        total, candidates, classes, count, 1.5 * site.mapping.merge_distance, site.confidence
    ):
        if isinstance(choice, int):
            proposals.append((candidates[choice], "site", access.cover_at(candidates[[choice]])[0], ""))
        elif spot := access.background_spot(choice, taken, measured[choice]):
            taken = np.vstack([taken, spot[0]])
            proposals.append((spot[0], "background", choice, spot[1]))
    return proposals


def _reach_with(total: EventTotal, added: pd.DataFrame, parameters: ParameterErrors, confidence: float) -> float:
    more = Counter(added.loc[added["role"] == Role.BACKGROUND, "cover"])
    by_cover = {cover: design.with_more(b, more[b.measured_on]) for cover, b in total.survey.backgrounds.items()}
    site = added[added["role"] == Role.SITE]
    xy = np.vstack([total.xy, site[["x", "y"]].to_numpy(dtype=float)])
    nearest = [total.site["cover"].iloc[np.hypot(*(total.xy - point).T).argmin()] for point in xy[len(total.xy) :]]
    covers = [own if own in by_cover else near for own, near in zip(site["cover"], nearest, strict=True)]
    return design.expected_reach_kg(
        total, xy, [by_cover.get(c) for c in [*total.site["cover"], *covers]], parameters, confidence
    )


def _droppable(total: EventTotal, parameters: ParameterErrors, confidence: float) -> tuple[list[int], float]:
    order, backgrounds = design.dropping_order(total), backgrounds_of(total.survey)

    def reach(count: int) -> float:
        kept = np.setdiff1d(np.arange(len(total.xy)), order[:count])
        return design.expected_reach_kg(total, total.xy[kept], [backgrounds[i] for i in kept], parameters, confidence)

    most = (1 + design.DROP_WIDENING) * reach(0)
    count = bisect.bisect_right(range(1, len(order) + 1), most, key=reach) if most else 0
    return order[:count], reach(count)


def make_plan(site: Site, count: int, progress: Progress = silent) -> Plan:
    if not 0 <= count <= MOST_ADDED or not (count or site.data):
        raise InputError(f"The number of locations to add is {count}. Choose one from 1 to {MOST_ADDED}.")
    if not site.data:
        problems = Problems()
        setting = pipeline.read_ground(site, Record(), problems)
        problems.stop_if_any()
        access = _access(site, setting.folder, setting.crs, setting.footprint)
        return Plan(
            site, setting.crs, setting.folder.record, _table(_first_survey(access, count), setting.footprint, set())
        )
    results = pipeline.run(site, lambda fraction, message: progress(0.6 * fraction, message))
    names, wanted = [evidence.name for evidence in results.evidence], site.plan.source or results.evidence[0].name
    if wanted not in names:
        raise InputError(f'{site.label}: plan.source: there is no source "{wanted}". {suggestion(wanted, names)}')
    evidence = results.evidence[names.index(wanted)]
    total, confidence = evidence.annual.totals[-1], site.confidence
    parameters = pipeline.parameter_errors(site, site.data[names.index(wanted)], evidence.source)
    limits.PLANNED_LOCATIONS.check(len(total.xy), wanted)
    access = _access(site, pipeline.folder_of(site, results.record), results.crs, results.footprint)
    progress(0.7, "Choosing locations")
    added = _table(
        _additions(total, access, count, site), results.footprint, set(evidence.source.rates.rows["id"].map(match_key))
    )
    if len(added) < count:
        results.record.add(PLAN_SHORT, count=len(added))
    dropped, without = _droppable(total, parameters, confidence)
    reach_kg = total.estimate.kg_per_yr - total.estimate.low, _reach_with(total, added, parameters, confidence), without
    return Plan(site, results.crs, results.record, added, total, dropped, reach_kg)
