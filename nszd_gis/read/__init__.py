"""Files in, tidy tables and geometries in the package's own units out."""
