"""Checking that a scoring and a recording belong together, and are read as they were meant."""

import math

import numpy as np

from rescomp.arrays import Array
from rescomp.errors import RescompError, Warn
from rescomp.recordings.recording import Recording
from rescomp.scoring.clock import Clock
from rescomp.scoring.clock_changes import REMEDY, doubt_clock_change, jump_in
from rescomp.scoring.rows import Scoring
from rescomp.spelling import option
from rescomp.stages import Stage


def check_length(
    scoring: Scoring, end: float, epoch: float, recording: Recording, trusted: bool, warn: Warn
) -> None:
    """Warn if a scoring and its recording differ in length. Refuse a large difference."""
    miss = min(abs(end - length) for length in scored_lengths(recording))
    both = f"{scoring.source} lasts until {end:.0f} s and the recording {recording.duration:.0f} s"
    if miss > allowed_difference(epoch, recording) and not trusted:
        raise RescompError(
            f"{both}; check that it is this night's and its {option('epoch_length')}, "
            "or " + _remedy(scoring, f"confirm where it starts with {option('hypnogram_offset')}")
        )
    if miss >= epoch:
        warn(f"{both}; time without a stage is unscored")


def check_cover(
    scoring: Scoring,
    onset: Array,
    stop: Array,
    stage: Array,
    recording: Recording,
    trusted: bool,
    warn: Warn,
) -> None:
    """Check how timed stages cover the night.

    They may cover only a part of it, but should not run far beyond it.
    """
    scored = stage != Stage.UNSCORED
    if not scored.any():
        return
    begin, end = onset[scored].min(), stop[scored].max()
    if begin >= recording.duration or end <= 0:
        raise RescompError(
            f"{scoring.source}: its {end - begin:.0f} s of stages begin at {begin:.0f} s, outside "
            f"the recording's {recording.duration:.0f} s (start {recording.start or 'unknown'}); "
            "check that it is this night's, or "
            + _remedy(scoring, f"place it with {option('hypnogram_offset')}")
        )
    if not trusted and _seems_not_to_count_seconds(onset, stop, recording.duration):
        raise RescompError(
            f"{scoring.source} lasts until {stop.max():g} and the recording "
            f"{recording.duration:.0f} s, as if it counted epochs or minutes; "
            + _remedy(scoring, "write seconds")
        )
    if end > recording.duration + recording.missing_seconds:
        check_length(scoring, end, 30, recording, trusted, warn)
    elif max(onset.min(), 0) + max(recording.duration - stop.max(), 0) >= 30:
        warn(
            f"{scoring.source} covers {max(begin, 0):.0f} to {end:.0f} s of the recording's "
            f"{recording.duration:.0f} s; the rest is unscored"
        )
    holes = onset[1:] - np.maximum.accumulate(stop)[:-1]
    if 2 * np.sum(holes > 1) > len(onset) and np.median(stop - onset) < 20:
        raise RescompError(
            f"{scoring.source}: its stages last about {np.median(stop - onset):g} s, with nothing "
            "between them; " + _remedy(scoring, "give the columns onset and duration in seconds")
        )
    if holes[holes > 1].sum() - (recording.duration - recording.stored_duration) >= 30:
        warn(
            f"{scoring.source} has no stage for {holes[holes > 1].sum():.0f} s within the night, "
            f"first before {onset[1:][holes > 1][0]:g} s; that time is unscored"
        )


def check_clock_change(scoring: Scoring, shift: float, recording: Recording, warn: Warn) -> None:
    """Refuse times of day that repeat an hour, and warn of any other change of the clocks."""
    onsets = [shift + onset for onset in scoring.onsets or ()]
    durations = scoring.durations or [0.0] * len(onsets)
    jump = jump_in(onsets, durations, recording.start)
    has_offsets = scoring.origin and scoring.origin.zone is not None
    if jump and jump.is_exact and not jump.is_forward and not has_offsets:
        raise RescompError(f"{scoring.source}: {jump}, so an hour is scored twice; {REMEDY}")
    doubt_clock_change(scoring.source, scoring.origin, onsets, durations, Clock.of(recording), warn)


def refuse_blank_epochs(scoring: Scoring, epoch: float, recording: Recording) -> None:
    """Refuse a list whose blank lines or titles seem to stand for epochs.

    They do if the list is exactly that many epochs shorter than the night.
    """
    short = recording.duration - len(scoring.values) * epoch
    if short >= epoch > abs(short - len(scoring.doubtful_lines) * epoch):
        raise RescompError(
            f"{scoring.source}, line {scoring.doubtful_lines[0]}: this blank line or word seems to "
            "stand for an epoch; write its stage there, ? if it is unscored, or else remove it"
        )


def refuse_ends(scoring: Scoring, times: Array, recording: Recording) -> None:
    """Refuse times that may be the ends of the stages, and not their onsets.

    Such times leave the start of the night open, and reach its end.
    """
    steps, left = np.diff(times), recording.duration - times[-1]
    if steps.size > 1 and np.ptp(steps) < 0.1:
        doubtful = (times[0] > 0.5 and left < 0.5) or (
            abs(times[0] - steps[0]) < 0.1 and left < steps[0] - 0.5
        )
        doubtful = doubtful and abs(math.remainder(times[0], steps[0])) < 0.1
    else:
        doubtful = times[0] >= 1 and left < max(29.5, 0.02 * recording.duration)
    if doubtful:
        raise RescompError(
            f"{scoring.source}: its times may be where each stage starts or where it ends; "
            + _remedy(scoring, "give their column the heading onset or end")
        )


def scored_lengths(recording: Recording) -> list[float]:
    """List the lengths that a hypnogram may have been scored for: as read, and before a cut."""
    return [recording.duration, recording.duration + recording.missing_seconds]


def allowed_difference(epoch: float, recording: Recording) -> float:
    """Return the seconds by which two lengths may differ and still be taken for one night."""
    return max(2 * epoch, 0.05 * recording.duration)


def _seems_not_to_count_seconds(onset: Array, stop: Array, duration: float) -> bool:
    """Whether some stages are brief, and their times would fit better as epochs or minutes."""
    if not np.min(stop - onset) < 20:
        return False
    fits_another_unit = any(abs(unit * stop.max() / duration - 1) < 0.05 for unit in (30, 60))
    return fits_another_unit or (len(onset) > 2 and 15 * onset.max() <= duration)


def _remedy(scoring: Scoring, usual: str) -> str:
    """Add to the ``usual`` advice how to describe the table, if the scoring is one with times."""
    if scoring.reading and scoring.onsets:
        return f"{usual}, or {scoring.reading.remedy}"
    return usual
