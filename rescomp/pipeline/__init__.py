"""One recording from start to end: decide, prepare, survey, detect, split.

docs/architecture.md explains how its time is divided into segments, windows, blocks and parts.
"""
