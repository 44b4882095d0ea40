"""Many sites at once: each is run in a process of its own, and their totals are ranked."""
