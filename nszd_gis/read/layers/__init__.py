"""GIS layers and rasters as geometries in metres."""
