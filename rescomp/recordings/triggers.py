"""The cues in a recording's trigger channels: BioSemi's Status, and those of the type stim."""

import re
from collections.abc import Iterator

import numpy as np

from rescomp.arrays import Array
from rescomp.errors import Warn
from rescomp.recordings.recording import Annotation, Recording, Segment, Signal

_LABEL = re.compile(r"status|trig(ger)?s?|sti(m\w*|[ _]?\d+)?|markers?|events?", re.IGNORECASE)
_PIECE = 2_000_000  # samples
_MOST_CUES = 200_000


def triggers_of(recording: Recording, warn: Warn) -> list[Annotation]:
    """Return a point, named by its code, wherever such a channel changes to a code other than 0."""
    channels = [i for i, signal in enumerate(recording.signals) if _holds_triggers(signal)]
    cues = []
    for index in channels:
        label = recording.signals[index].label
        try:
            changes = [
                own for segment in recording.segments for own in _changes(recording, index, segment)
            ]
        except ValueError:
            warn(f"the signal {label!r} holds no trigger codes, and is not used")
            continue
        times, codes, is_first = map(np.concatenate, zip(*changes, strict=True))
        # A port's unconnected lines stay high.
        codes &= ~(np.bitwise_and.reduce(codes) & 0xFF00)
        # The bits of a code may arrive a sample apart.
        brief = np.diff(times, append=np.inf) < 1.5 / recording.signals[index].rate
        passing = brief & (np.append(codes[1:], 0) & codes == codes)
        kept = (codes != 0) & ~is_first & ~passing
        prefix = f"{label}/" * (len(channels) > 1)
        pairs = zip(times[kept].tolist(), codes[kept].tolist(), strict=True)
        cues += [Annotation(time, 0.0, f"{prefix}{code}") for time, code in pairs]
    return cues


def _holds_triggers(signal: Signal) -> bool:
    named = signal.kind in ("", "untyped", "misc") and _LABEL.fullmatch(signal.label.strip())
    return (signal.kind in ("stim", "trig") or bool(named)) and not signal.fault


def _changes(
    recording: Recording, index: int, segment: Segment
) -> Iterator[tuple[Array, Array, Array]]:
    """Yield when the code changes, to what, and whether that is the segment's first sample."""
    signal, before, count = recording.signals[index], np.nan, 0
    first = round(segment.stored * signal.rate)
    stop = first + round(segment.duration * signal.rate)
    for start in range(first, stop, _PIECE):
        samples = recording.read([index], start, min(start + _PIECE, stop))[0]
        is_status = signal.label.strip().lower() == "status"
        samples = samples * signal.to_digital[0] + signal.to_digital[1] if is_status else samples
        if not np.all(np.abs(samples - np.rint(samples)) < 0.25):
            raise ValueError
        # Above its 16 lines, Status tells of the amplifier: its battery, its range, a new epoch.
        codes = np.rint(samples).astype(np.int64) & (0xFFFF if is_status else -1)
        places = np.flatnonzero(np.diff(codes, prepend=before))
        if (count := count + len(places)) > _MOST_CUES:
            raise ValueError
        before = codes[-1]
        since = start - first + places
        yield segment.onset + since / signal.rate, codes[places], since == 0
