"""Ground that was not measured."""

from nszd_gis.base.catalogue import Kind

NO_LOCATION_INSIDE = Kind(
    "ground-extrapolated",
    "warning",
    when="None of the credited ground is measured.",
    sentence="no location stands on the footprint's credited ground, so all {amount} is extrapolated. The lower bound "
    "counts none of it.",
    advice="Check the positions and the CRS, or measure inside the footprint.",
)
GROUND_EXTRAPOLATED = Kind(
    "ground-extrapolated",
    "warning",
    when="Over 15% of the credited area is extrapolated: beyond reach of the locations, or in a polygon or under a "
    "cover class that holds none.",
    sentence="{share:.0%} of the credited area has no location near it or on its kind of ground, so {amount} of the "
    "total is extrapolated. Measured ground gives {measured}, and the lower bound allows for the difference.",
    advice="nszd-gis plan proposes locations there.",
)
BODY_UNMEASURED = Kind(
    "body-unmeasured",
    "warning",
    when="One of several LNAPL bodies holds no site location.",
    sentence='no location lies in "{name}" ({share:.0%} of the footprint), so its {amount} is extrapolated. The lower '
    "bound counts none of it.",
    guidance='Measure in that body, or leave it out with credit = "0%" in [bodies].',
)
POLYGON_UNMEASURED = Kind(
    "polygon-unmeasured",
    "warning",
    when="A body has several polygons, and those with no site location are over 2% of the footprint.",
    sentence='no location lies in {polygons} of "{name}" ({share:.0%} of the footprint), so the loss there is '
    "extrapolated. The lower bound counts none of it.",
    guidance="Measure there, or quote the total on measured ground. nszd-gis plan proposes locations.",
)
COVER_UNMEASURED = Kind(
    "cover-unmeasured",
    "warning",
    when="A credited cover class on more than 5% of the footprint holds no site location.",
    sentence='no location lies on "{name}" ({share:.0%} of the footprint), so its {amount} is extrapolated from '
    "other ground. The lower bound counts none of it.",
    advice="To credit it with nothing, list it under zero in [cover].",
)
LOCATIONS_IN_CORE = Kind(
    "locations-in-core",
    "warning",
    when="The locations stand so much further from the edge than the ground does that the lower bound is cut by 20%.",
    sentence="the locations keep to the core of the footprint, and their rates are extrapolated to its fringe, where "
    "the loss is usually less. The total probably reads high, and the lower bound allows {amount} for that.",
    advice="nszd-gis plan proposes locations near the edge.",
)
ONE_LOCATION_DOMINATES = Kind(
    "one-location-dominates",
    "warning",
    when="One of six or more locations stands for over a third of the area, and for three times an equal share.",
    sentence="one location, {ids}, stands for {share:.0%} of the credited area, so the total leans on a single spot.",
    advice="nszd-gis plan proposes more locations round it.",
)
