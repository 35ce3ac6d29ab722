"""A result's clock, on which a user's marks and intervals are placed."""

import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rescomp.recordings.recording import Segment
from rescomp.results.stored import Stored
from rescomp.results.writer import RESULT_SUFFIX
from rescomp.scoring.clock import Clock, Offset
from rescomp.scoring.request import Target
from rescomp.scoring.stages.epochs import epochs_between
from rescomp.settings.comparing import value_of


def recording_of(attributes: Mapping[str, Any]) -> Path:
    return Path(attributes["source_path"] or attributes["source_name"])


def target_of(result: Stored) -> Target:
    """Describe a result's night for the readers of marks and intervals."""
    attributes, path = result.attributes, recording_of(result.attributes)
    alias = result.name if result.name in ("array", "raw") else ""  # it had no file
    if alias and result.file.driver != "fileobj":
        path = Path(result.file.filename.removesuffix(RESULT_SUFFIX) + ".array")
    epoch = attributes.get("epoch_seconds") or value_of(attributes["config"], "hypnogram.epoch")
    return Target(
        path, partial(_clock, result), attributes["source_fingerprint"], epoch, alias=alias
    )


def epoch_seconds(result: Stored) -> float:
    """Return the length of the hypnogram's epochs.

    An older result does not store it, so it is worked out from where the stages change.
    """
    if isinstance(epoch := target_of(result).epoch, str):
        return epochs_between(result.table("hypnogram")["onset"])[0]
    return float(epoch)


def _clock(result: Stored) -> Clock:
    attributes, table = result.attributes, result.table("segments")
    stored = table.get("stored", np.cumsum(table["duration"]) - table["duration"])
    offset = value_of(attributes["config"], "hypnogram.offset")
    return Clock(
        result.start,
        attributes.get("declared_seconds", result.duration),
        list(map(Segment, table["onset"], table["duration"], stored)),
        [rate for rate in result.recorders["rate"].tolist() if np.isfinite(rate)],
        json.loads(attributes.get("stage_shifts", "{}")),
        None if offset in ("auto", 0) else Offset(attributes["stage_source"], offset),
    )
