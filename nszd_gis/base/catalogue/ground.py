"""Coordinates, the footprint and the ground cover."""

from nszd_gis.base.catalogue import Kind

CRS_OVERRIDDEN = Kind(
    "crs-overridden",
    "warning",
    when="An input's own crs key differs from the CRS that its file states.",
    sentence="{file} states {in_file}, but was read as {asked}, which is stated for it instead.",
    guidance="If the file's own coordinate system is right, remove the `crs` key of that input.",
)
CRS_CHANGED = Kind(
    "crs-changed",
    "note",
    when="The footprint's CRS is in degrees, or distorts areas or shapes at the site.",
    sentence="{stated} does not give true areas at this site, so the work is done in {working}.",
)
CRS_OUT_OF_AREA = Kind(
    "crs-out-of-area",
    "warning",
    when="The site lies more than half a degree outside the region that its CRS is for.",
    sentence="read as {crs}, it lies at longitude {longitude:.1f}, latitude {latitude:.1f}, outside the region that "
    "this CRS is for.",
    advice="Check the CRS, feet against metres, and whether x and y are swapped.",
)
DATUM_ASSUMED = Kind(
    "datum-assumed",
    "note",
    when="A table gives longitude and latitude, and no geographic CRS is stated.",
    sentence="longitude and latitude were taken as WGS 84.",
)
AXES_SWAPPED = Kind(
    "axes-swapped",
    "warning",
    when="On a plant grid, the points fit the footprint much better with x and y swapped.",
    sentence="many more points fall in the footprint with x and y swapped.",
    advice="Check them.",
)
GPS_COARSE = Kind(
    "gps-coarse",
    "warning",
    when="Positions come from a chamber's own GPS receiver.",
    sentence="positions are the instrument's GPS, averaged for each label, and can be {error} out.",
    advice="For surveyed positions, name a table in locations.",
)
GEOMETRY_REPAIRED = Kind(
    "geometry-repaired",
    "warning",
    when="A polygon is invalid, as when its outline crosses itself.",
    sentence="the polygon is invalid ({fault}). It was repaired, and covers {area}.",
    guidance="Compare the repaired outline and its area with what you meant, and correct the polygon in QGIS.",
)
FEATURES_SKIPPED = Kind(
    "features-skipped",
    "note",
    when="A layer of polygons also holds points, or features with no geometry.",
    sentence="{features} with no outline went unused.",
)
LINES_CLOSED = Kind(
    "lines-closed",
    "note",
    when="Outlines are drawn as lines, as in a CAD drawing.",
    sentence="closed lines were taken as outlines.",
)
LINES_AS_HOLES = Kind(
    "lines-as-holes",
    "warning",
    when="One closed line lies inside another.",
    sentence="{rings} inside another taken as a hole.",
    advice="If they are contours of thickness, keep only the outermost.",
)
POLYGONS_OVERLAP = Kind(
    "polygons-overlap",
    "warning",
    when="Polygons of one layer overlap by more than 0.01% of their area.",
    sentence="polygons overlap by {area}. That ground is counted once, under the name with the smaller area.",
    guidance="If that ground belongs to the other polygon, redraw the two so that they do not overlap.",
)
COVER_GAP = Kind(
    "cover-gap",
    "warning",
    when="The cover map leaves more than 0.5% of the footprint without a class, and there is no default.",
    sentence='{file} leaves {area} of the footprint without a class. It counts as "{cover}".',
    advice="Set default in [cover] to name it.",
)
COVER_UNNAMED = Kind(
    "cover-unnamed",
    "note",
    when="A cover raster has values that the site file gives no name.",
    sentence="the values {values} are classes with no name.",
    advice='Name them in [cover], like classes = {{ {first} = "grass" }}.',
)
RASTER_GAPS = Kind(
    "raster-gaps",
    "warning",
    when="A raster of depths has no usable value on more than 1% of the footprint.",
    sentence="{file} is blank or not above zero on {share:.0%} of the footprint. That ground takes its "
    "neighbours' rates.",
    guidance="Check that the raster covers the footprint, and that it holds depths and not elevations.",
)
NO_BASEMAP = Kind(
    "no-basemap",
    "warning",
    when="An online basemap is asked for at a site on a plant grid.",
    sentence="A plant grid has no place on the Earth, so there is no online basemap.",
    guidance="Remove `basemap` from [display]. Your own aerial photograph or site plan can be shown instead.",
)
