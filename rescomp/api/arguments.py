"""What the entry points share in checking their arguments."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rescomp.errors import UsageError
from rescomp.scoring.formats.in_memory import Given

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def as_paths(given: Paths, argument: str) -> list[Path]:
    try:
        paths = [Path(given)] if isinstance(given, str | os.PathLike) else list(map(Path, given))
    except TypeError:
        paths = []
    if not paths:
        raise UsageError(f"{argument} must be a path, or a list of at least one")
    return paths


def event_sources(given: Any, argument: str) -> list[Path | Given]:
    """Take a path, a data frame or ``mne.Annotations``, or a list of them."""
    is_table = (
        hasattr(given, "orig_time") or hasattr(given, "columns") or isinstance(given, Mapping)
    )
    several = isinstance(given, Iterable) and not (is_table or isinstance(given, str))
    sources: list[Path | Given] = []
    for index, item in enumerate(given if several else [given]):
        name = f"{argument}[{index}]" if several else argument
        is_path = isinstance(item, str | os.PathLike)
        sources.append(Path(item) if is_path else Given.of(item, name))
    if argument == "marks" and not sources:
        raise UsageError(f"{argument} is empty; give at least one")
    return sources
