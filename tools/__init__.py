"""Tools for those who work on nszd-gis. They are not part of the package."""
