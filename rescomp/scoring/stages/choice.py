"""Deciding where a recording's stages come from."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from rescomp.errors import RescompError, Warn, ignore
from rescomp.recordings.recording import Recording
from rescomp.scoring.formats import read_scoring
from rescomp.scoring.formats.embedded import embedded_scoring
from rescomp.scoring.names import Names
from rescomp.scoring.request import Request
from rescomp.scoring.rows import NoStagesError, Scoring
from rescomp.scoring.search import candidates, expand, usual_folders
from rescomp.scoring.stages.epochs import epoch_of
from rescomp.scoring.stages.fitting import align
from rescomp.settings.config import HypnogramSettings
from rescomp.spelling import option
from rescomp.stages import Hypnogram
from rescomp.tables.layout import LayoutError

LAST_RESORTS = (".xlsx", ".vis", ".npy")  # often the original of a text file beside it


def find_scorings(
    recording: Path, given: Path | None, request: Request, warn: Warn
) -> list[Scoring]:
    """Read the ``given`` file, or the night's files in that folder or beside the recording."""
    read = partial(read_scoring, request=request)
    given = given and expand(given, recording)
    if given is not None and not given.exists():
        raise NoStagesError(f"{given}: no such file; check the path")
    if given is not None and not given.is_dir():
        return [read(given)]
    scorings: list[Scoring] = []
    passed_over, misfits = [], []
    found = candidates(recording, [given] if given else usual_folders(recording))
    for path in sorted(found, key=_is_a_last_resort):
        has_better = scorings and not scorings[0].source.lower().endswith(LAST_RESORTS)
        if has_better and _is_a_last_resort(path):
            break
        try:
            scorings.append(read(path))
        except (NoStagesError, LayoutError) as error:
            if isinstance(error, LayoutError) and not request.table.columns:
                raise
            passed_over.append(path.name)
            if request.table.columns:  # a description promises a hypnogram
                misfits.append(error)
    if misfits and not scorings:
        # A table that lacks the described column says more than a sidecar that is no table.
        raise next((error for error in misfits if isinstance(error, LayoutError)), misfits[0])
    if given and not scorings:
        raise NoStagesError(
            f"{given}: no hypnogram here is named after {recording.name}; "
            f"give {option('hypnogram')} a pattern such as 'folder/{{stem}}_stages.txt'"
        )
    if passed_over and not scorings:
        naming_it = f"giving such a file with {option('hypnogram')}"
        warn(f"found no stages in {', '.join(passed_over)}; {naming_it} would say why")
    return scorings


def _is_a_last_resort(path: Path) -> bool:
    return path.suffix.lower() in LAST_RESORTS


def choose_hypnogram(
    recording: Recording, scorings: Sequence[Scoring], settings: HypnogramSettings, warn: Warn
) -> Hypnogram | None:
    """Put the night's stages on its clock. Return None if it has none.

    Several ``scorings`` must agree. Without any, the stages are sought inside the recording.
    """
    if not scorings:
        inside = embedded_scoring(recording, Names.of(settings.coding))
        if inside is None:
            return None
        hypnogram = align(inside, recording, settings, warn, embedded=True)
        return replace(hypnogram, epoch=epoch_of(inside, recording, settings))
    first = align(scorings[0], recording, settings, warn)
    for scoring in scorings[1:]:
        other = align(scoring, recording, settings, ignore)
        seconds = np.arange(0.5, recording.duration)
        if not np.array_equal(first.stage_at(seconds), other.stage_at(seconds)):
            raise RescompError(
                f"{first.source} and {other.source} give different stages; "
                f"choose one with {option('hypnogram')}"
            )
    epoch = epoch_of(scorings[0], recording, settings)
    return replace(first, source=Path(first.source).name, epoch=epoch)
