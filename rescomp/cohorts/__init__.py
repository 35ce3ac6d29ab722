"""Many results: nights, participants, intervals and their tables."""
