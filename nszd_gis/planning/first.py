"""The locations of a first survey, laid out from the footprint and the cover alone."""

import numpy as np

from nszd_gis.base.footprint import Zone
from nszd_gis.planning.ground import Access, Proposal, spread_evenly
from nszd_gis.read.schema import Role
from nszd_gis.surveys.background import ENOUGH_LOCATIONS

# A first survey samples each zone whose allowed ground is more than this share of the credited area.
_SIZEABLE_SHARE = 0.02


def first_survey(access: Access, count: int) -> list[Proposal]:
    """Background on each cover class, and the rest shared by area with at least one in each sizeable zone."""
    zones = _sizeable_zones(access)
    classes = list(dict.fromkeys(zone.cover for zone in zones))
    backgrounds = _first_backgrounds(access, classes, count)
    areas_m2 = np.array([zone.geometry.area for zone in zones])
    shares = _share_by_area(areas_m2, count - len(backgrounds))
    on_site = []
    for zone, share in zip(zones, shares, strict=True):
        if share:
            points = spread_evenly(zone.geometry, access.allowed(zone.geometry), share)
            on_site += [Proposal(xy, Role.SITE, zone.cover) for xy in points]
    return on_site + backgrounds


def _sizeable_zones(access: Access) -> list[Zone]:
    """The zones with enough allowed ground to be worth a location, and at least one in each group of bodies."""

    def allowed_m2(zone: Zone) -> float:
        return access.allowed(zone.geometry).area

    zones = access.footprint.zones
    least_m2 = _SIZEABLE_SHARE * access.footprint.credited_area_m2
    sizeable = [zone for zone in zones if allowed_m2(zone) > least_m2]
    group_of = access.footprint.group_of
    for zone in sorted(zones, key=allowed_m2, reverse=True):
        if allowed_m2(zone) > 0 and all(group_of(zone.body) != group_of(other.body) for other in sizeable):
            sizeable.append(zone)
    return sizeable


def _first_backgrounds(access: Access, classes: list[str], count: int) -> list[Proposal]:
    """Up to a third of ``count`` locations for background, or up to half if that gives each cover class one."""
    per_class = min(count // (3 * len(classes)), ENOUGH_LOCATIONS)
    if count >= 2 * len(classes):
        per_class = max(per_class, 1)
    none_measured = np.empty((0, 2))
    taken = np.empty((0, 2))
    proposals = []
    for cover in classes * per_class:
        spot = access.background_spot(cover, taken, none_measured)
        if spot:
            xy, note = spot
            taken = np.vstack([taken, xy])
            proposals.append(Proposal(xy, Role.BACKGROUND, cover, note))
    return proposals


def _share_by_area(areas_m2: np.ndarray, count: int) -> np.ndarray:
    """How many locations each area gets: one each, largest first, and then the next to the highest area / (n + 1/2).

    >>> _share_by_area(np.array([7500.0, 2400, 100]), 9).tolist()
    [6, 2, 1]
    """
    shares = np.zeros(len(areas_m2), dtype=int)
    for _ in range(count):
        divisors = np.where(shares == 0, 1e-9, shares + 0.5)
        shares[(areas_m2 / divisors).argmax()] += 1
    return shares
