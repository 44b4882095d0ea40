"""Soil temperatures."""

from nszd_gis.base.catalogue import Kind

BACKGROUND_OTHER_COVER = Kind(
    "background-other-cover",
    "warning",
    "A stick stands on a cover class that has no background stick.",
    'no background stick is on "{cover}", so all are used. Cover alone can shift soil temperature by as much as NSZD '
    "does.",
    guidance="Put a background stick in clean ground under the same cover.",
)
BACKGROUND_ERROR_OMITTED = Kind(
    "background-error-omitted",
    "note",
    "Background temperatures are subtracted, whether measured or modelled.",
    "the interval assumes a standard error of {error} in the background temperatures, and leaves out any more.",
    "Allow for more with relative_error.",
)
SINE_BACKGROUND = Kind(
    "sine-background",
    "warning",
    "The background temperatures are a yearly sine wave.",
    "the background is modelled as a yearly sine wave, which ignores weather and layering, and "
    "can even give negative rates.",
    guidance="Use a background stick if you can. Otherwise rely only on means over whole years.",
)
SENSOR_DROPPED = Kind(
    "sensor-dropped",
    "warning",
    "A sensor has usable readings and a background on under 70% as many days as the best sensor of its stick.",
    "at {ids}, too many readings or their background are missing at {depths}.",
    guidance="The rate is worked out without that sensor. Check it, and the background sensor at its depth.",
)
SENSOR_MISSING = Kind(
    "sensor-missing",
    "warning",
    "A name in `sensors` matches no column of the logger files.",
    "the logger files have no column for {names}, named as sensors. A missing sensor can change the rate.",
    "Correct the name in sensors, or remove it.",
)
GAPS = Kind(
    "thermal-gaps",
    "warning",
    "On some days, a stick lacks a temperature that the heat balance needs.",
    "days with a gap in the temperatures take the rate of the other days, not zero: {sticks}.",
    guidance="Check that the gaps do not take up most of one season, and add any logger files that are missing.",
)
SPIKES = Kind(
    "thermal-spikes",
    "warning",
    "On some days, the heat of the daily balance lies far from that of the fortnight round them.",
    "days with a spike, as after rain, take the rate of the other days, not zero: {sticks}.",
    guidance='Compare those days with the weather. To count them as they are, set spikes = "keep".',
)
OPEN_BELOW = Kind(
    "thermal-open-below",
    "warning",
    "No sensor lies below the warmest one, so the source may be at or below the foot of the stick.",
    "the deepest sensor is the warmest at {ids}, so heat that flows downward is not counted: the rate may be low.",
    guidance="Treat those rates as minimums. To measure all the heat, add sensors below the source.",
)
SHALLOW_SENSORS = Kind(
    "thermal-shallow-sensors",
    "note",
    "Sensors in the top 0.25 m lie too close to the next one to give a gradient.",
    "at {ids}, the sensors at {depths} are left out: so close together, a small offset would pass for a large flux.",
    "Set top to choose the shallowest sensor yourself.",
)
UNRESOLVED = Kind(
    "thermal-unresolved",
    "warning",
    "A stick whose sensors span under 3 m shows no warming clear of their error.",
    "at {ids}, the stick is too short to tell a weak source from its sensors' offsets, and shows no clear warming. "
    "Its rate counts as zero, with a detection limit of up to {limit}. That is low if a weak source is there.",
    "Use deeper sensors, or calibrate them together and state sensor_accuracy.",
)
FAINT = Kind(
    "thermal-faint",
    "note",
    "A stick whose sensors span 3 m or more shows no warming clear of their error.",
    "no clear warming is seen at {ids}. The rate is from the two halves of the stick, with a detection limit of up to "
    "{limit}. It is low if a weak source lies far from the middle.",
    "If the sensors were calibrated together, state sensor_accuracy.",
)
BACKGROUND_OTHER_DAY = Kind(
    "thermal-background-day",
    "note",
    "The background was not read on the day of a stick's reading, but within five days of it.",
    "at {ids}, some readings take the background of the nearest day, at most {days} days away.",
)
BACKGROUND_OTHER_DEPTHS = Kind(
    "thermal-background-depths",
    "warning",
    "A background has no sensor within 5 cm of the depth of a stick's sensor.",
    "the background of {ids} has no sensor at {depths}, and is interpolated from other depths. The seasonal profile "
    "is curved, so the rate can be high in one season and low in the opposite one.",
    "Put the background sensors at the same depths, or use whole years.",
)
HEAT_OTHER_COMPOUND = Kind(
    "thermal-heat-of-reaction",
    "warning",
    "A heat of reaction per mole comes to under 40 or over 50 kJ for a gram of the LNAPL.",
    "the heat of reaction, {heat}, is {by_mass} of {hydrocarbon}, where hydrocarbons release {least:bare} to "
    "{most:bare}. It seems to be for another compound, so every stick's rate is too {direction}.",
    "Give heat_of_reaction per gram: divide it by the molar mass of the compound that it is for.",
)
STEADY_SHORT = Kind(
    "steady-short",
    "warning",
    "The steady balance is used on readings that span under 270 days.",
    "the steady heat balance needs yearly means, but these readings span less than a year.",
    guidance="Use a whole year of readings, or give heat_capacity so that the daily balance can be used.",
)
