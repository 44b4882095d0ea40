"""Chamber instruments' files."""

from nszd_gis.base.catalogue import Kind

PORTS_AS_IDS = Kind(
    code="ports-as-ids",
    level="note",
    when="One label spans several ports of a multiplexer.",
    sentence="The label {labels} spans several ports, so each port is taken as a collar and its number as the id.",
    advice='If the ports are repeats at one location, set columns = {{ id = "label" }}.',
)
ZERO_OR_FAILED = Kind(
    code="zero-or-failed",
    level="warning",
    when="A LI-COR export has a flux of exactly 0, and no column that shows whether its fit failed.",
    sentence="{file} has a flux of exactly 0 in row {rows}. It is used, though a failed fit is written the same way.",
    advice="Export the fit's R² or its number of samples too, or delete the rows that failed.",
)
FITTED_HERE = Kind(
    code="fitted-here",
    level="note",
    when="Raw LI-8250 files are read.",
    sentence="Raw LI-8250 files hold no flux, so their curves are fitted here. Unless another fit is stated, it is "
    "exponential, from each file's dead band to its stop time.",
    advice="For the instrument's own fluxes, name its daily summary instead.",
)
EGM_FITS_DIFFER = Kind(
    code="egm-fits-differ",
    level="warning",
    when="The linear and quadratic rates of an EGM-5 file differ by over 10%, and the site file chooses neither.",
    sentence="The linear rates of {file} are used. Its quadratic rates differ from them by {change:+.0%}.",
    advice='Choose with columns = {{ value = "linear" }} or columns = {{ value = "quadratic" }}.',
)
EGM_NO_YEAR = Kind(
    code="egm-no-year",
    level="warning",
    when="An EGM-4 file, whose records have no year, has none in its name or runs over a new year.",
    sentence="{file} does not give the year, so its readings are undated and each month is one event.",
    advice='Keep one year in each file, and put it in the name, like "survey 2025.dat".',
)
