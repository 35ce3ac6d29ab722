"""A data frame as the cells of a table."""

from datetime import timedelta
from typing import Any

from rescomp.errors import UsageError


def cells_of(frame: Any, argument: str, wanted: str = "a path or a data frame") -> list[list[str]]:
    """Return the headings and then each row, as text."""
    try:
        columns = {name: list(frame[name]) for name in frame.keys()}  # noqa: SIM118  (not of a list)
        rows = [list(columns), *zip(*columns.values(), strict=True)]
    except (AttributeError, TypeError, ValueError):
        raise UsageError(f"{argument} is a {type(frame).__name__}; give {wanted}") from None
    return [list(map(_cell, row)) for row in rows]


def _cell(value: Any) -> str:
    if isinstance(value, timedelta):
        value = value.total_seconds()
    text = ",".join(value) if isinstance(value, tuple) else " ".join(str(value).split())
    return "n/a" if text in ("", "nan", "None", "<NA>", "NaT") else text
