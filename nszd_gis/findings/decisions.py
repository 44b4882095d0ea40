"""What the totals mean for the site: years to depletion, recovery against NSZD, and how the sources agree."""

import numpy as np

from nszd_gis.base.errors import InputError, at
from nszd_gis.base.footprint import Footprint
from nszd_gis.base.record import Record
from nszd_gis.base.words import rounded
from nszd_gis.findings.compare import Comparison, shared_locations
from nszd_gis.findings.depletion import Bounded, mass_from_points
from nszd_gis.read.inventory import read_specific_volumes
from nszd_gis.read.layers.rasters import is_raster, open_raster
from nszd_gis.settings.site import InPlaceSection, Site
from nszd_gis.spatial.grid import lay_nodes
from nszd_gis.surveys.sources import Setting
from nszd_gis.totals.evidence import Evidence

RASTER_NODES = 200_000


def raster_on_footprint(
    section: InPlaceSection, setting: Setting, footprint: Footprint
) -> tuple[np.ndarray, np.ndarray]:
    """A raster's values on a fine grid over the footprint, with NaN where it has none, and the area of each."""
    nodes = lay_nodes(footprint, RASTER_NODES)
    with open_raster(section.path[0], section.crs, setting.folder, setting.crs) as raster:
        return raster.sample(nodes.xy, footprint.outline), nodes.area_m2


def mass_in_place(section: InPlaceSection, setting: Setting, confidence: float, place: str) -> Bounded:
    lnapl, footprint = setting.lnapl, setting.footprint
    if section.amount:
        with at(f"{place}.amount"):
            masses = sorted(lnapl.kg(amount) for amount in section.amount)
            if masses[0] <= 0:
                raise InputError("it must be above zero.")
        return float(np.mean(masses)), masses[0], masses[-1]
    if not is_raster(section.path[0]):
        xy, kg_m2 = read_specific_volumes(section, lnapl, setting.folder, setting.crs, footprint)
        return mass_from_points(xy, kg_m2, footprint, confidence)
    with at(place):
        if section.unit is None:
            raise InputError('a raster states no unit. Add one, like unit = "ft" or unit = "L/m2".')
        kg_m2_per_unit = lnapl.mass_factor(section.unit, "kg/m2")
    values, area_m2 = raster_on_footprint(section, setting, Footprint(footprint.bodies, {}))
    blank = ~(values >= 0)
    if (share := area_m2[blank].sum() / footprint.area_m2) > 0.01:
        setting.folder.record.warn(
            "in-place-gaps",
            f"{section.path[0]} is blank or negative on {share:.0%} of the footprint, which counts as no LNAPL.",
        )
    mass = float(values[~blank] @ area_m2[~blank]) * kg_m2_per_unit
    return mass, mass, mass


def compare_sources(evidence: list[Evidence], site: Site, record: Record) -> list[Comparison]:
    """Every source against each one before it."""
    comparisons = []
    for number, other in enumerate(evidence):
        for first in evidence[:number]:
            pairs = shared_locations(first.totals, other.totals, site.mapping.merge_distance)
            comparisons.append(Comparison(first.annual, other.annual, pairs, site.confidence))
            if first is evidence[0] and not comparisons[-1].intervals_overlap:
                record.warn(
                    "sources-disagree",
                    f"{other.name} gives {rounded(other.annual.estimate.kg_per_yr)} kg/yr and {first.name} "
                    f"{rounded(first.annual.estimate.kg_per_yr)}, and their intervals do not overlap. "
                    "A method's own bias, or the season, may be larger than either interval.",
                )
    return comparisons
