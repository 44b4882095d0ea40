"""Delineated footprints and survey plans."""

from nszd_gis.base.catalogue import Kind

FOOTPRINT_IS_HULL = Kind(
    "footprint-delineated",
    "warning",
    when='[footprint] has delineate = "hull" in place of an outline.',
    sentence="The footprint is not a mapped extent of LNAPL. It is the convex hull of the site locations ({area}). "
    "The total grows with this area, and the interval does not allow for it.",
    guidance="Map the extent of the LNAPL from borings and wells, and give that outline as `path` in [footprint].",
)
FOOTPRINT_BY_CHANCE = Kind(
    "footprint-delineated",
    "warning",
    when='[footprint] has delineate = "chance" in place of an outline.',
    sentence="The footprint is not a mapped extent of LNAPL. It is the ground within the hull of the site locations "
    "where the net rate in {events} is above {threshold} with a chance of {chance:.0%} or more ({area}). "
    "The total grows with this area, and the interval does not allow for it.",
    guidance="Map the extent of the LNAPL from borings and wells, and give that outline as `path` in [footprint].",
)
PLAN_SHORT = Kind(
    "plan-short",
    "warning",
    when="A plan has room for fewer new locations than were asked for.",
    sentence="There is room for only {locations}.",
    guidance="Ask for fewer locations, or take some ground out of no_go in [plan].",
)
PLAN_GROUND_CLOSED = Kind(
    "plan-ground-closed",
    "warning",
    when="No-go areas keep a plan off ground that was not measured.",
    sentence="No new location can reach {places} ({area}). That ground stays extrapolated, "
    "and the lower bound gives it little or no credit.",
    advice="If a crew can get to any of it, take that part out of no_go in [plan].",
)
PLAN_GROUND_LEFT = Kind(
    "plan-ground-left",
    "warning",
    when="A plan has too few new locations to put one in each polygon and cover class that has none.",
    sentence="The plan leaves no location in {places} ({area}), so that ground stays extrapolated.",
    advice="Ask for more locations.",
)
PLAN_NEEDS_BACKGROUND = Kind(
    "plan-needs-background",
    "warning",
    when="A plan puts a site location on a cover class for which it has no background.",
    sentence="There is no background for {classes}, and the plan adds none. The new locations there need one.",
    advice="Measure clean ground of that cover too, or give the class a value or a lender in the background key.",
)
PLAN_LATER_OUTLINE = Kind(
    "plan-later-outline",
    "note",
    when="The footprint has an outline later than that of the event that a plan starts from.",
    sentence="The plan is for the outline of {date}. Its figures lay the rates of {event} over that outline, "
    "so they differ from that event's own.",
)
PLAN_KINDS = (PLAN_LATER_OUTLINE, PLAN_SHORT, PLAN_GROUND_CLOSED, PLAN_GROUND_LEFT, PLAN_NEEDS_BACKGROUND)
