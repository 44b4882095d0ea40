"""Logger files."""

from nszd_gis.base.catalogue import Kind

DEPTH_FROM_NAME = Kind(
    "depth-from-file-name",
    "note",
    when="A logger file has one column of temperatures, and only its name gives a depth.",
    sentence="The sensor's depth, {depth}, is taken from the file's name.",
    advice="If that is not its depth, give the file one in sensors.",
)
DOUBTFUL_SENSOR = Kind(
    "doubtful-sensor",
    "warning",
    when="Among columns headed as temperatures, one that is not so headed has values like a battery's voltage.",
    sentence='"{header}" is used as a temperature, but its header does not say that it is one, and its values '
    "({low:g} to {high:g}) could be a battery's voltage.",
    advice='Name only temperatures in sensors. If this is one, put "(C)" after its header.',
)
