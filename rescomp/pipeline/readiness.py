"""Whether a night has its stages and all its samples, and would give no worse a result."""

from enum import Enum
from pathlib import Path

import numpy as np

from rescomp.arrays import Array
from rescomp.errors import RescompError, ignore
from rescomp.pipeline.inputs import Inputs
from rescomp.pipeline.staging import AUTOMATIC
from rescomp.recordings.recording import Recording
from rescomp.results.opening import open_result
from rescomp.scoring.stages.choice import choose_hypnogram
from rescomp.settings.config import Config
from rescomp.spelling import option
from rescomp.stages import Stage


class Lack(Enum):
    SAMPLES = "its recording is cut short; copy it again if no copy is under way"
    STAGES = "it has no stages yet; supply its hypnogram"


def lack_of(
    inputs: Inputs, recording: Recording, config: Config, earlier: Path | None
) -> Lack | None:
    """Say what an unattended run waits for. ``earlier`` is the result that would be replaced."""
    if recording.is_cut_short:
        return Lack.SAMPLES
    if _has_stages(inputs, recording, config):
        return None
    if config.hypnogram.auto_stage and not (earlier and _would_lose_stages(earlier, config)):
        return None
    return Lack.STAGES


def check_no_worse(inputs: Inputs, recording: Recording, config: Config, earlier: Path) -> None:
    """Refuse to replace the ``earlier`` result by one of fewer samples, or without its stages."""
    if recording.is_cut_short and _would_lose_samples(earlier, recording):
        raise RescompError(
            f"{recording.name}: the recording is cut short, so its more complete result "
            f"{earlier.name} is kept; copy the recording again, or replace the result "
            f"with {option('force', True)}"
        )
    if _would_lose_stages(earlier, config) and not _has_stages(inputs, recording, config):
        raise RescompError(
            f"{recording.name}: no sleep stages are found any more, so its result with stages, "
            f"{earlier.name}, is kept; restore the hypnogram, or replace the result "
            f"with {option('force', True)}"
        )


def _has_stages(inputs: Inputs, recording: Recording, config: Config) -> bool:
    hypnogram = choose_hypnogram(recording, inputs.scorings, config.hypnogram, ignore)
    return hypnogram is not None and _any_scored(hypnogram.stage)


def _would_lose_samples(earlier: Path, recording: Recording) -> bool:
    with open_result(earlier) as result:
        return "cut_short" not in result.flags["code"] or result.duration > recording.duration + 1


def _would_lose_stages(earlier: Path, config: Config) -> bool:
    """Automatic stages may replace automatic ones, but not a person's."""
    with open_result(earlier) as result:
        if config.hypnogram.auto_stage and AUTOMATIC in result.attributes["stage_source"]:
            return False
        return _any_scored(result.table("hypnogram")["stage"])


def _any_scored(stages: Array) -> bool:
    return bool(np.any(stages != Stage.UNSCORED))
