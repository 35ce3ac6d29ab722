"""Recordings, channel choice, hypnograms and expert marks."""
