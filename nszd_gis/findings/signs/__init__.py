"""The tests behind the lines of evidence. Each gives an `Observation` of what one source shows."""
