"""The report's chapters on what the findings rest on, and its appendices."""

from nszd_gis.write.report import grounds

CHAPTERS = {"Methods": grounds.methods, "QA/QC": grounds.quality_control, "Quality checks": grounds.quality}
CLOSING_CHAPTERS = {"Versions and inputs": grounds.provenance}
APPENDICES = {"The sum, location by location": grounds.arithmetic}
