"""Stages kept inside a recording, as annotations or as a signal."""

import re
from dataclasses import replace

import numpy as np

from rescomp.errors import RescompError
from rescomp.recordings.recording import Recording
from rescomp.scoring.formats.brainvision import marker_scoring
from rescomp.scoring.formats.picking import scoring_from_events
from rescomp.scoring.names import Names
from rescomp.scoring.rows import Events, Scoring
from rescomp.spelling import option

_PIECE = 1_000_000  # samples that are read at once


def embedded_scoring(recording: Recording, names: Names) -> Scoring | None:
    inside = annotated_scoring("annotations", Events(list(recording.annotations)), names)
    return inside or scoring_from_signal(recording)


def annotated_scoring(source: str, events: Events, names: Names) -> Scoring | None:
    typed = marker_scoring(source, events.items, names)
    if typed:
        return replace(typed, origin=events.origin)
    return scoring_from_events(source, events, names)


def is_stage_signal(label: str) -> bool:
    return bool(re.fullmatch(r"hypno(gramm?e?)?|(sleep[ _]?)?stag(es?|ing)", label.lower()))


def scoring_from_signal(recording: Recording) -> Scoring | None:
    for index, signal in enumerate(recording.signals):
        if not is_stage_signal(signal.label) or signal.fault:
            continue
        values, onsets, durations = [], [], []
        for segment in recording.segments:
            first = round(segment.stored * signal.rate)
            stop = first + round(segment.duration * signal.rate)
            for start in range(first, stop, _PIECE):
                samples = recording.read([index], start, min(start + _PIECE, stop))[0]
                codes = np.rint(samples)
                if not np.all(np.abs(samples - codes) < 0.25):
                    raise RescompError(
                        f"{recording.name}: the signal {signal.label!r} does not hold whole stage "
                        f"codes; give the stages with {option('hypnogram')}"
                    )
                edges = np.flatnonzero(np.diff(codes, prepend=np.inf, append=np.inf))
                values += [int(code) for code in codes[edges[:-1]]]
                onsets += (segment.onset + (start - first + edges[:-1]) / signal.rate).tolist()
                durations += (np.diff(edges) / signal.rate).tolist()
        if not any(values):
            continue  # the signal is there, but nobody has scored the night
        return Scoring(
            source=f"signal {signal.label!r}",
            values=list(values),
            onsets=onsets,
            durations=durations,
            coding="dreams" if signal.unit == "stade" else None,
        )
    return None
