"""Warnings for the site conditions that affect vapour measurements (API 4784, table 2-1)."""

import re

from nszd_gis.base.footprint import Footprint
from nszd_gis.base.record import Record
from nszd_gis.base.units import METRES_PER_FOOT
from nszd_gis.base.words import listed
from nszd_gis.methods.base import column
from nszd_gis.read.schema import Role, counts
from nszd_gis.settings.site import ConditionsSection
from nszd_gis.surveys.sources import Source

THIN_M, DEEP_M = 2 * METRES_PER_FOOT, 100 * METRES_PER_FOOT
_PAVED = re.compile(r"(?i)asphalt|concrete|(?<!un)pav(?:ed|ement|ing)|tarmac|blacktop|hardstand|geotextile|\bliner\b")
_STATED = {
    "vapour_extraction": "Vapour extraction disturbs the soil gas, which every method takes to be at rest. Measure "
    "only after it has been off long enough for the profiles to settle",
    "flooding": "Flooding stops gas exchange, so rates measured in dry weather overstate the year",
    "organic_soil": "Peat and organic soil make CO₂ and CH₄ of their own. Use radiocarbon for the background",
    "carbonates": "Carbonates release CO₂ that can pass for NSZD, even by radiocarbon. Measure the background well",
}


def check_conditions(stated: ConditionsSection, sources: list[Source], footprint: Footprint, record: Record) -> None:
    def warn(code: str, text: str) -> None:
        record.warn(code, f"{text} (API 4784, table 2-1).")

    for name, text in _STATED.items():
        if getattr(stated, name):
            warn(name.replace("_", "-"), text)
    depths = [] if stated.depth_to_lnapl is None else [stated.depth_to_lnapl]
    covers = {zone.cover for zone in footprint.zones}
    for rows in (source.rates.rows for source in sources):
        site = rows[counts(rows) & (rows["role"] == Role.SITE)]
        depths += column(site, "source_depth_m").dropna().tolist()
        covers |= set(site["cover"])
    if depths and min(depths) < THIN_M:
        warn("thin-vadose-zone", "The source lies under 0.6 m (2 ft) down, so gases may escape before they oxidise")
    if depths and max(depths) > DEEP_M:
        warn("deep-vadose-zone", "The source lies over 30 m (100 ft) down, so chambers and traps see a diluted signal")
    if paved := sorted(cover for cover in covers if _PAVED.search(cover)):
        warn(
            "pavement",
            f"Pavement ({listed(paved)}) is credited with NSZD. It holds oxygen back, and a hole through it acts as a "
            "chimney and reads high. To credit it with nothing, list it under zero in [cover]",
        )
