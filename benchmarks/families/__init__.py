"""Families of sites with a known total. A module's `FAMILIES` has, by title, a function that draws one `Case`."""
