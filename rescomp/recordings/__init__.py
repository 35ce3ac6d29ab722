"""Signals on a clock: file formats, channels, references and resampling."""
