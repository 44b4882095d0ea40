"""The sections of the report on what was found. A section with no data yields nothing."""
