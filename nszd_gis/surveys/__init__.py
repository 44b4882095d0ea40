"""Point rates in; locations, events and backgrounds out, as one `Survey` for each source and event."""
