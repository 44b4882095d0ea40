"""The site's settings and conditions."""

from nszd_gis.base.catalogue import Kind

LNAPL_ASSUMED = Kind(
    "lnapl-assumed",
    "warning",
    when="The site file gives no hydrocarbon, or no density.",
    sentence="No {key} is given in [lnapl], so {value} is assumed.",
)
UNCERTAINTY_UNUSED = Kind(
    "uncertainty-unused",
    "warning",
    when="[uncertainty] gives an error for diffusivity or conductivity, and no source's method uses it.",
    sentence="No source works its rates out from {parameter}, so that error is not used.",
    advice="For rates worked out elsewhere, set relative_error in [[data]].",
)
VAPOUR_EXTRACTION = Kind(
    "vapour-extraction",
    "warning",
    when="[conditions] states vapour extraction.",
    sentence="Vapour extraction disturbs the soil gas, which every method takes to be at rest. "
    "Measure only after it has been off long enough for the profiles to settle (API 4784, table 2-1).",
)
FLOODING = Kind(
    "flooding",
    "warning",
    when="[conditions] states flooding.",
    sentence="Flooding stops gas exchange, so rates measured in dry weather overstate the year (API 4784, table 2-1).",
)
ORGANIC_SOIL = Kind(
    "organic-soil",
    "warning",
    when="[conditions] states organic soil.",
    sentence="Peat and organic soil make CO₂ and CH₄ of their own. "
    "Use radiocarbon for the background (API 4784, table 2-1).",
)
CARBONATES = Kind(
    "carbonates",
    "warning",
    when="[conditions] states carbonates.",
    sentence="Carbonates release CO₂ that can pass for NSZD, even by radiocarbon. "
    "Measure the background well (API 4784, table 2-1).",
)
THIN_VADOSE_ZONE = Kind(
    "thin-vadose-zone",
    "warning",
    when="The stated depth to LNAPL, or a site reading's depth to the source, is under 2 ft.",
    sentence="The source lies under 0.6 m (2 ft) down, so gases may escape before they oxidise (API 4784, table 2-1).",
)
DEEP_VADOSE_ZONE = Kind(
    "deep-vadose-zone",
    "warning",
    when="The stated depth to LNAPL, or a site reading's depth to the source, is over 100 ft.",
    sentence="The source lies over 30 m (100 ft) down, so chambers and traps see a diluted signal "
    "(API 4784, table 2-1).",
)
PAVEMENT = Kind(
    "pavement",
    "warning",
    when="A cover class whose name suggests pavement or a liner is credited with NSZD.",
    sentence="Pavement ({covers}) is credited with NSZD. "
    "It holds oxygen back, and a hole through it acts as a chimney and reads high.",
    advice="To credit it with nothing, list it under zero in [cover] (API 4784, table 2-1).",
)
