"""Scoring an unscored night with YASA's model."""

import warnings
from collections.abc import Sequence

import numpy as np

from rescomp.errors import RescompError, Warn
from rescomp.pipeline.reading import block_seconds, read_block
from rescomp.pipeline.windows import plan_windows
from rescomp.recordings.channels import Channel
from rescomp.recordings.labels import central_first
from rescomp.recordings.recording import Recording
from rescomp.scoring.names import Names
from rescomp.scoring.rows import Scoring
from rescomp.settings.method import Grid
from rescomp.spelling import option
from rescomp.stages import NO_STAGES, Stage

_EPOCHS = Grid(rate=100.0, samples=3000, margin=0)  # what the model was trained on
_LEAST_EPOCHS = 10
_LEAST_RATE = 80
AUTOMATIC = "(automatic, "
"""How the source of stages shows that no person scored them."""


def auto_scoring(
    recording: Recording, channels: Sequence[Channel], *, inverted: bool, warn: Warn
) -> Scoring:
    """Score 30 s epochs from one channel, a central one if there is any."""
    try:
        import yasa
    except ImportError:
        raise RescompError(
            f"{option('auto_stage', True)} needs YASA; install rescomp with its "
            "extra: pip install '.[staging]'"
        ) from None
    import mne

    by_label = {channel.label: channel for channel in channels}
    channel = by_label[central_first(list(by_label))[0]]
    if (rate := min(recording.signals[index].rate for index in channel.terms)) <= _LEAST_RATE:
        warn(
            f"{channel.label} is sampled at {rate:g} Hz, and YASA itself refuses {_LEAST_RATE} Hz "
            f"or less; its stages may be poor, so check them or give {option('hypnogram')}"
        )
    span = block_seconds(_EPOCHS, len(channel.average) or 1, rate)
    plan = plan_windows(recording.segments, NO_STAGES, list(Stage), _EPOCHS, span)
    if len(plan.onset) < _LEAST_EPOCHS:
        raise RescompError(
            f"{recording.name}: {option('auto_stage', True)} needs at least "
            f"{_LEAST_EPOCHS // 2} minutes; "
            f"give {option('hypnogram')}, or analyse everything with {option('stages', 'all')}"
        )
    blocks = (
        read_block(recording, [channel], plan, b, highpass=0.1, lowpass=0) for b in plan.blocks
    )
    microvolts = np.hstack([block.analysed for block in blocks]).astype(float)
    if not microvolts.std() > 0.01:
        raise RescompError(
            f"{recording.name}: {channel.label} is flat, so "
            f"{option('auto_stage', True)} cannot score it; "
            f"choose other {option('channels')}, or check the {option('unit')}"
        )
    with mne.use_log_level("error"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the library versions that the model was saved with
        info = mne.create_info(["EEG"], _EPOCHS.rate, "eeg")
        raw = mne.io.RawArray(microvolts * (-1e-6 if inverted else 1e-6), info)
        names = yasa.SleepStaging(raw, eeg_name="EEG").predict().hypno
    source = f"YASA {yasa.__version__} {AUTOMATIC}from {channel.label})"
    warn(f"the stages were scored by a model, not a person: {source}")
    return Scoring(
        source=source,
        values=[Names().value(source, name) for name in names],
        onsets=plan.onset.tolist(),
        durations=[_EPOCHS.seconds] * len(plan.onset),
    )
