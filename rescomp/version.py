"""The package version, also read by the build."""

__version__ = "0.4.0"
