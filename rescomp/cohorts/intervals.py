"""The labelled intervals of ``--within``, on a result's clock."""

import os
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from rescomp.errors import RescompError, Warn
from rescomp.measures.grouping import Parts
from rescomp.results.clock import target_of
from rescomp.results.stored import Stored
from rescomp.scoring.annotations.gathering import Listing, given_listings
from rescomp.scoring.annotations.left_out import require_places
from rescomp.scoring.formats.in_memory import Given
from rescomp.scoring.formats.picking import is_point
from rescomp.scoring.request import Request
from rescomp.scoring.search import expand
from rescomp.spans import NO_SPANS, merged

Within = Any
"""A file, a folder or a pattern, a data frame, or ``mne.Annotations``."""


def listings_for(stored: Stored, within: Within, table: str | None) -> list[Listing]:
    target = target_of(stored)
    request = Request.of("--within-table", table, target)
    if not isinstance(within, str | os.PathLike):
        return given_listings(Given.of(within, "within"), target.path, request)
    path, folders = expand(Path(within), target.path), target.path.parent.parts[1:]
    # A folder may mirror the recordings' own, from any depth.
    mirrors = (path.joinpath(*folders[depth:]) for depth in range(len(folders)))
    return given_listings(next(filter(Path.is_dir, mirrors), path), target.path, request)


def intervals(
    stored: Stored, listings: list[Listing], span: tuple[float, float] | None, warn: Warn
) -> Parts:
    """Return each label's time. Where its rows overlap, that time counts once."""
    clock = target_of(stored).clock()
    rows = [row for own in listings for row in own.placed(clock, warn)]
    require_places(rows)
    source = listings[0].source
    if span is None and (points := list(filter(is_point, rows))):
        fault = f"{source}: {len(points)} of its {len(rows)} rows have no duration"
        if len(points) == len(rows):
            raise RescompError(f"{fault}; give --span START,STOP for the seconds around each")
        warn(f"{fault}, and so hold no time; --span gives the seconds around each")
    if not rows:
        warn(f"{source} lists no interval")
    spans = defaultdict(list)
    for row in rows:
        spans[row.name or "interval"].append(np.add(row.onset, span or (0, row.duration)))
    return [(label, merged(np.array(own))) for label, own in spans.items()] or [("", NO_SPANS)]
