"""Putting a scoring on a recording's clock, which makes it that night's hypnogram."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import time
from itertools import pairwise

import numpy as np

from rescomp.arrays import Array
from rescomp.errors import RescompError, Warn, ignore
from rescomp.recordings.recording import Annotation, Recording
from rescomp.scoring.clock import Clock
from rescomp.scoring.placing import is_in_a_pause
from rescomp.scoring.rows import Scoring
from rescomp.scoring.stages.checks import (
    allowed_difference,
    check_clock_change,
    check_cover,
    check_length,
    refuse_blank_epochs,
    refuse_ends,
    scored_lengths,
)
from rescomp.scoring.stages.coding import decode
from rescomp.scoring.time_zero import has_times_of_day, is_dated, time_zero
from rescomp.settings.config import HypnogramSettings
from rescomp.spelling import option
from rescomp.stages import USUAL_EPOCHS, Hypnogram, Stage

_LIST_EPOCHS = (*USUAL_EPOCHS, 1)  # a list may also give a stage for each second


def align(
    scoring: Scoring,
    recording: Recording,
    settings: HypnogramSettings,
    warn: Warn,
    *,
    embedded: bool = False,
) -> Hypnogram:
    """Put a scoring on the recording's clock, and check that the two belong together.

    An ``embedded`` scoring comes from inside the recording, and so surely belongs to it.
    """
    shift = offset_of(scoring, recording, settings, warn)
    if scoring.are_markers and settings.offset == "auto":
        shift -= _marker_lead(scoring, recording.duration, warn)
    for note in scoring.notes:
        warn(f"{scoring.source}: {note}")
    trusted = embedded or settings.offset != "auto"
    epoch = scoring.epoch if settings.epoch == "auto" else settings.epoch
    if scoring.onsets is None:
        refuse_blank_epochs(scoring, epoch or 30, recording)
        epoch = epoch or _infer_epoch(scoring, recording, shift, warn)
        onset = shift + np.arange(len(scoring.values), dtype=float) * epoch
        stop = onset + epoch
        stage = decode(scoring, settings.coding, epoch, warn)
        if _skips_gaps(stop[-1], epoch, recording):
            warn(f"{scoring.source} fits the recording without its gaps; assuming it skips them")
            onset, stop, stage = _reopen_gaps(onset, stop, stage, recording)
        else:
            check_length(scoring, stop[-1], epoch, recording, trusted, warn)
    else:
        order = np.argsort(scoring.onsets, kind="stable")
        onset = shift + np.array(scoring.onsets, dtype=float)[order]
        if by_the_clock := has_times_of_day(scoring.origin, shift):
            check_clock_change(scoring, shift, recording, warn)
        if scoring.may_be_ends:
            refuse_ends(scoring, onset, recording)
        stop = _stops(scoring, onset, order, epoch)
        stop = np.where(np.isinf(stop), np.maximum(recording.duration, onset + 1), stop)
        # Times of day that overlap the recording's show that it is a part of the same night.
        trusted = trusted or _is_on_the_clock(scoring, recording, shift)
        whole = (stop - onset)[: max(len(onset) - 1, 1)]  # the last epoch may be cut short
        stage = decode(scoring, settings.coding, float(np.min(whole)), warn)[order]
        if by_the_clock and recording.start.pauses:
            onset, stop, stage = _close_pauses(scoring.source, onset, stop, stage, recording, warn)
        if scoring.recording_seconds:
            check_length(scoring, shift + scoring.recording_seconds, 30, recording, trusted, warn)
        check_cover(scoring, onset, stop, stage, recording, trusted, warn)
    return replace(_merge(scoring.source, onset, stop, stage), format=scoring.format)


def epoch_of_list(scoring: Scoring, recording: Recording, settings: HypnogramSettings) -> float:
    """Return the seconds that ``align`` gives each epoch of a list."""
    epoch = scoring.epoch if settings.epoch == "auto" else settings.epoch
    shift = offset_of(scoring, recording, settings, ignore)
    return epoch or _infer_epoch(scoring, recording, shift, ignore)


def notes_in_seconds(
    notes: Sequence[Annotation], scoring: Scoring, recording: Recording, settings: HypnogramSettings
) -> list[Annotation]:
    """Put what is timed in a list's epochs where ``align`` puts those epochs."""
    shift = offset_of(scoring, recording, settings, ignore)
    epoch = epoch_of_list(scoring, recording, settings)
    onsets = shift + epoch * np.array([note.onset for note in notes])
    if _skips_gaps(shift + epoch * len(scoring.values), epoch, recording):
        onsets += Clock.of(recording).gaps_before(onsets)
    return [
        note._replace(onset=onset, duration=epoch * note.duration)
        for note, onset in zip(notes, onsets.tolist(), strict=True)
    ]


def offset_of(
    scoring: Scoring, recording: Recording, settings: HypnogramSettings, warn: Warn
) -> float:
    """Return when the scoring's time zero is, in seconds of the recording."""
    origin, start = scoring.origin, recording.start
    if settings.offset != "auto":
        by_the_clock = scoring.onsets and has_times_of_day(origin, settings.offset)
        return start.with_pauses(settings.offset) if by_the_clock else settings.offset
    if origin is None and start.lead >= 1 and scoring.source != "annotations":
        warn(
            f"the first record lies {start.lead:g} s after the header's start; counting "
            f"{scoring.source} from that record ({option('hypnogram_offset')} changes that)"
        )
    onsets = scoring.onsets or [0]
    ends = np.add(onsets, np.minimum(scoring.durations or 0, recording.duration)).tolist()
    shift = time_zero(scoring.source, origin, [*onsets, *ends], Clock.of(recording), warn)
    if shift is None:
        warn(
            f"the recording has no start time; assuming that {scoring.source} starts with it "
            f"({option('hypnogram_offset')} changes that)"
        )
    elif origin and origin.clock and not is_dated(origin, start) and abs(shift) >= 1:
        if abs((scoring.recording_seconds or -30) - recording.duration) < 30:
            raise RescompError(
                f"{scoring.source} is as long as the recording, but starts at another time of day; "
                f"if one of them was anonymised, give {option('hypnogram_offset', 0)}"
            )
        if not (origin.day and start.day):
            warn(f"{scoring.source} has no date; its times put its start at {shift:g} s")
    if shift is None or not has_times_of_day(origin, shift):
        return shift or 0.0
    if start.lead >= 1 and abs(shift + start.lead) < 1e-3:
        warn(
            f"{scoring.source} starts at the header's time, {start.lead:g} s before the first "
            f"record; if it was scored through mne or YASA, give {option('hypnogram_offset', 0)}"
        )
    return shift if scoring.onsets else float(start.without_pauses(shift))


def _close_pauses(
    source: str, onset: Array, stop: Array, stage: Array, recording: Recording, warn: Warn
) -> tuple[Array, Array, Array]:
    """Turn the clock's seconds into the recording's, and drop the stages within a pause."""
    start, end = recording.start, stop.max()
    spans = zip(onset, stop - onset, strict=True)
    unrecorded = np.array([is_in_a_pause(*span, start) for span in spans])
    # A program that knows nothing of pauses counts its times of day on through them.
    miss = abs(end - recording.duration)
    miss_by_clock = abs(end - start.with_pauses(recording.duration))
    if (stage[unrecorded] != Stage.UNSCORED).any() and miss < min(30, miss_by_clock):
        warn(f"{source} fits the recording without its pauses; assuming its times ignore them")
        return onset, stop, stage
    kept = ~unrecorded
    return start.without_pauses(onset[kept]), start.without_pauses(stop[kept]), stage[kept]


def _is_on_the_clock(scoring: Scoring, recording: Recording, shift: float) -> bool:
    """Whether the scoring's times are tied to the recording's by a clock that both have."""
    origin = scoring.origin
    if origin is None or origin.clock is None:
        counts_from_the_header = origin is not None and not origin.mne
        return counts_from_the_header and recording.start.lead >= 1  # Luna cut the recording
    elapsed = origin.may_be_elapsed and origin.clock == time() and shift == 0
    return recording.start.clock is not None and not elapsed


def _infer_epoch(scoring: Scoring, recording: Recording, shift: float, warn: Warn) -> float:
    """Work out a list's epoch length from the length of the recording.

    30 s is taken if it roughly fits. A rarer length must fit closely, or the fit may be chance.
    """
    count, lengths = len(scoring.values), [*scored_lengths(recording), recording.stored_duration]
    miss = {
        epoch: min(abs(shift + count * epoch - length) for length in lengths)
        for epoch in _LIST_EPOCHS
    }
    if miss[30] < 30:
        return 30
    fitting = [epoch for epoch in _LIST_EPOCHS if miss[epoch] < epoch]
    if not fitting:
        allowed = {epoch: max(2 * epoch, 0.01 * recording.duration) for epoch in _LIST_EPOCHS}
        allowed[30] = allowed_difference(30, recording)
        fitting = [epoch for epoch in _LIST_EPOCHS if miss[epoch] <= allowed[epoch]]
    if len(fitting) != 1:
        raise RescompError(
            f"{scoring.source}: its {count} epochs would last {count * 30} s at 30 s each, and "
            f"the recording lasts {recording.duration:.0f} s; "
            f"{'several' if fitting else 'none'} of the usual epoch lengths fit, so check that it "
            f"is this night's, or give {option('epoch_length')} and {option('hypnogram_offset')}"
        )
    if fitting[0] != 30:
        warn(
            f"{scoring.source}: assuming epochs of {fitting[0]} s; "
            f"if that is right, confirm it with {option('epoch_length')}"
        )
    return fitting[0]


def _skips_gaps(end: float, epoch: float, recording: Recording) -> bool:
    """Whether a list that lasts until ``end`` fits the recording better without its gaps."""
    stored_miss = abs(end - recording.stored_duration)
    closer = stored_miss < abs(end - recording.duration) - 1e-3
    return closer and stored_miss <= 2 * epoch


def _reopen_gaps(
    onset: Array, stop: Array, stage: Array, recording: Recording
) -> tuple[Array, Array, Array]:
    """Move stages that count only recorded time past the gaps, and split those that span one."""
    stored = np.array([segment.stored for segment in recording.segments])
    edges = np.unique([*onset, stop[-1], *stored[(stored > onset[0]) & (stored < stop[-1])]])
    delays = Clock.of(recording).gaps_before(edges[:-1])
    stages = stage[np.searchsorted(onset, edges[:-1], side="right") - 1]
    return edges[:-1] + delays, edges[1:] + delays, stages


def _stops(scoring: Scoring, onset: Array, order: Array, epoch: float | None) -> Array:
    """End each stage after its duration, or else at the next; the last then gets one epoch.

    In a file that lists every epoch, and not only the changes, each gets just one.
    """
    duration = np.array(scoring.durations or np.zeros(onset.size), dtype=float)[order]
    if duration.min() < 0:
        raise RescompError(
            f"{scoring.source}: the stage at {onset[duration.argmin()]:g} s ends before it starts; "
            "correct its duration"
        )
    distinct = np.unique(onset)
    last_epoch = epoch or min(np.diff(distinct).min(initial=30), 30)
    following = np.append(distinct, distinct[-1] + last_epoch)[np.searchsorted(distinct, onset) + 1]
    steps = np.round(np.diff(onset), 1)
    values = [scoring.values[row] for row in order]
    usual = np.median(steps) if steps.size else 0
    repeated = (steps == usual) & np.array(
        [value == next_value for value, next_value in pairwise(values)], bool
    )
    if usual and repeated.mean() > 0.25 and np.mean(steps == usual) > 2 / 3:
        following = np.where(following > onset + 1.5 * usual, onset + usual, following)
    return np.where(duration > 0, onset + duration, following)


def _merge(source: str, onset: Array, stop: Array, stage: Array) -> Hypnogram:
    """Join equal neighbours, close the cracks that rounding leaves, and refuse contradictions."""
    onsets: list[float] = []
    stops: list[float] = []
    stages: list[str] = []
    for begin, end, name in zip(onset.tolist(), stop.tolist(), stage.tolist(), strict=True):
        if name == Stage.UNSCORED:
            continue
        if stages and begin < stops[-1] + 0.1:
            if name == stages[-1]:
                stops[-1] = max(stops[-1], end)
                continue
            if begin < stops[-1] - 1:
                raise RescompError(
                    f"{source}: the time {begin:g} s is scored both {stages[-1]} and {name}; "
                    f"give {option('hypnogram')} a file with one scoring"
                )
            stops[-1] = begin
        onsets.append(begin)
        stops.append(end)
        stages.append(name)
    return Hypnogram(np.array(onsets), np.array(stops), np.array(stages, "U2"), source)


def _marker_lead(scoring: Scoring, duration: float, warn: Warn) -> float:
    """Return how long before each marker its epoch starts.

    Markers that start their epochs begin with the recording. Those that end them begin one epoch
    in, and leave no room for another.
    """
    times = np.sort(scoring.onsets or [0])
    if times[0] < 0.5:
        return 0.0
    epoch = float(np.median(np.diff(times))) if len(times) > 2 else 30.0
    if abs(times[0] - epoch) < 0.1 and duration - times[-1] < epoch - 0.1:
        warn(
            f"{scoring.source}: by their times, the stage markers end their epochs; "
            "each is read as the stage of the epoch before it"
        )
        return float(times[0])
    raise RescompError(
        f"{scoring.source}: the stage markers may start their epochs or end them; give "
        f"{option('hypnogram_offset', 0)} if they start them, or else -{epoch:g}"
    )
