"""Artifacts, spindles, K-complexes and agreement with marks: no files."""
