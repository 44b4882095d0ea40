"""Delineated footprints and survey plans."""

from nszd_gis.base.catalogue import Kind

FOOTPRINT_IS_HULL = Kind(
    "footprint-delineated",
    "warning",
    when='[footprint] has delineate = "hull" in place of an outline.',
    sentence="The footprint is not a mapped extent of LNAPL. It is the convex hull of the site locations ({area}). "
    "The total grows with this area, and the interval does not allow for it.",
)
FOOTPRINT_BY_CHANCE = Kind(
    "footprint-delineated",
    "warning",
    when='[footprint] has delineate = "chance" in place of an outline.',
    sentence="The footprint is not a mapped extent of LNAPL. It is the ground within the hull of the site locations "
    "where the net rate in {events} is above {threshold} with a chance of {chance:.0%} or more ({area}). "
    "The total grows with this area, and the interval does not allow for it.",
)
PLAN_SHORT = Kind(
    "plan-short",
    "warning",
    when="A plan has room for fewer new locations than were asked for.",
    sentence="There is room for only {count} more locations.",
)
