"""Soil temperatures."""

from nszd_gis.base.catalogue import Kind

BACKGROUND_OTHER_COVER = Kind(
    "background-other-cover",
    "warning",
    "A stick stands on a cover class that has no background stick.",
    'no background stick is on "{cover}", so all are used. Cover alone can shift soil temperature by as much as NSZD '
    "does.",
)
BACKGROUND_ERROR_OMITTED = Kind(
    "background-error-omitted",
    "note",
    "Background temperatures are subtracted, whether measured or modelled.",
    "the interval assumes a standard error of {error_k:g} °C in the background temperatures, and leaves out any more.",
    "Allow for more with relative_error.",
)
SINE_BACKGROUND = Kind(
    "sine-background",
    "warning",
    "The background temperatures are a yearly sine wave.",
    "a sine wave ignores weather and layering, and can even give negative rates.",
)
SENSOR_DROPPED = Kind(
    "sensor-dropped",
    "warning",
    "A sensor has readings and a background on under 70% as many days as the best sensor of its stick.",
    "at {ids}, too many readings or their background are missing at {depths}.",
)
SENSOR_MISSING = Kind(
    "sensor-missing",
    "warning",
    "A name in `sensors` matches no column of the logger files.",
    "sensors names {names}, but the logger files have no such column. A missing sensor can change the rate.",
    "Correct the name, or remove it.",
)
GAPS = Kind(
    "thermal-gaps",
    "warning",
    "On some days, a stick lacks a temperature that the heat balance needs.",
    "days with a gap in the temperatures take the rate of the other days, not zero: {sticks}.",
)
SPIKES = Kind(
    "thermal-spikes",
    "warning",
    "On some days, the heat of the daily balance lies far from that of the fortnight round them.",
    "days with a spike, as after rain take the rate of the other days, not zero: {sticks}.",
)
OPEN_BELOW = Kind(
    "thermal-open-below",
    "warning",
    "In the steady balance, no sensor lies below the warmest one.",
    "the deepest sensor is the warmest at {ids}, so heat that flows downward is not counted.",
)
STEADY_SHORT = Kind(
    "steady-short",
    "warning",
    "The steady balance is used on readings that span under 270 days.",
    "the steady balance needs yearly means, but these readings span less.",
)
