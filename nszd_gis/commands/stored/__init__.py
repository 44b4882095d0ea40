"""A site file as plain settings, for a program such as the QGIS panel to show, change and save."""
