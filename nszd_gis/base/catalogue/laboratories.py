"""Laboratory tables."""

from nszd_gis.base.catalogue import Kind

LAB_ROWS_PASSED_OVER = Kind(
    "lab-rows-passed-over",
    "note",
    when="A laboratory's table holds control samples, another medium, or analytes that the method does not use.",
    sentence="{rows} passed over as {what}: {numbers}.",
)
