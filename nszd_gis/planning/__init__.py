"""Where to measure next, where to start, and what can be dropped."""
