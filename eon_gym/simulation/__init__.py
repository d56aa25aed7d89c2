"""A network in time: its settings, its standing traffic, and the loop that serves requests."""
