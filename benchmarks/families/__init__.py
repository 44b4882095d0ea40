"""Families of sites with a known total. Each module has `FAMILIES`: by title, a function from a generator to a `Case`."""
