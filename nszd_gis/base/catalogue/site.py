"""The site's settings and conditions."""

from nszd_gis.base.catalogue import Kind

LNAPL_ASSUMED = Kind(
    "lnapl-assumed",
    "warning",
    when="The site file gives no hydrocarbon, or no density.",
    sentence="The LNAPL's {key} is not given, so {value} is assumed.",
    advice="Set {key} in [lnapl].",
)
UNCERTAINTY_UNUSED = Kind(
    "uncertainty-unused",
    "warning",
    when="[uncertainty] gives an error for diffusivity or conductivity, and no source's method uses it.",
    sentence="No source works its rates out from {parameter}, so the error that is stated for it is not used.",
    advice="For rates worked out elsewhere, set relative_error in [[data]].",
)
VAPOUR_EXTRACTION = Kind(
    "vapour-extraction",
    "warning",
    when="[conditions] states vapour extraction.",
    sentence="Vapour extraction disturbs the soil gas, which every method takes to be at rest. "
    "The rates hold only if it was off long enough for the profiles to settle (API 4784, table 2-1).",
    advice="Measure only after it has been off.",
)
FLOODING = Kind(
    "flooding",
    "warning",
    when="[conditions] states flooding.",
    sentence="Flooding stops gas exchange, so rates measured in dry weather overstate the year (API 4784, table 2-1).",
    guidance="Enter the flooded days in [[marked]], so that the yearly figure allows for them.",
)
ORGANIC_SOIL = Kind(
    "organic-soil",
    "warning",
    when="[conditions] states organic soil.",
    sentence="Peat and organic soil make CO₂ and CH₄ of their own, which can pass for NSZD (API 4784, table 2-1).",
    advice="Use radiocarbon for the background.",
)
CARBONATES = Kind(
    "carbonates",
    "warning",
    when="[conditions] states carbonates.",
    sentence="Carbonates release CO₂ that can pass for NSZD, even by radiocarbon (API 4784, table 2-1).",
    advice="Measure the background well.",
)
THIN_VADOSE_ZONE = Kind(
    "thin-vadose-zone",
    "warning",
    when="The stated depth to LNAPL, or a site reading's depth to the source, is under 2 ft.",
    sentence="The source lies under {depth} down, so gases may escape before they oxidise (API 4784, table 2-1).",
    guidance="Measure methane at the surface as well as CO₂.",
)
DEEP_VADOSE_ZONE = Kind(
    "deep-vadose-zone",
    "warning",
    when="The stated depth to LNAPL, or a site reading's depth to the source, is over 100 ft.",
    sentence="The source lies over {depth} down, so chambers and traps see a diluted signal (API 4784, table 2-1).",
    guidance="Use radiocarbon for the background, or check the rate with soil gas or temperatures at depth.",
)
PAVEMENT = Kind(
    "pavement",
    "warning",
    when="A cover class whose name suggests pavement or a liner is credited with NSZD.",
    sentence="Pavement ({covers}) is credited with NSZD. "
    "It holds oxygen back, and a hole through it acts as a chimney and reads high (API 4784, table 2-1).",
    advice="To credit it with nothing, list it under zero in [cover].",
)
