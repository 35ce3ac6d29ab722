"""The package version, also read by the build."""

__version__ = "0.5.0"


def is_before(version: str, release: str) -> bool:
    """Whether ``version``, such as "0.4.0", is older than a ``release`` such as "0.5"."""
    return [int(n) for n in version.split(".")[:2]] < [int(n) for n in release.split(".")]
