"""Picking the stages out of a list that holds other events too, or is no scoring at all."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from rescomp.recordings.recording import Annotation, Start
from rescomp.scoring.scoring import Scoring, resembles_stage, stage_named, stage_or_code
from rescomp.stages import Stage

_BARE = re.compile(r".|[sS] *\d")  # "R" or "S1" is as often a body position or a trigger
_SLEEP_WORDS = re.compile(r"sleep$|schlaf|sommeil", re.IGNORECASE)


def scoring_from_events(
    source: str, events: Iterable[Annotation], start: Start | None = None, *, certain: bool = False
) -> Scoring | None:
    """Return None if nothing here is surely a stage, unless we are ``certain`` of the file."""
    known: list[Annotation] = []
    others = defaultdict(list)
    for onset, duration, text in events:
        event = Annotation(onset, duration, text.partition("@@")[0].strip())
        stage = stage_named(event.text)
        if stage is None:
            others[event.text].append(event)
        # A passing note such as "Movement" ends no stage.
        elif stage is not Stage.UNSCORED or duration > 0 or re.search(r"(?i)\?|stage|scored", text):
            known.append(event)
    scored = [event for event in known if stage_named(event.text) is not Stage.UNSCORED]
    spelled = [event for event in scored if not _BARE.fullmatch(event.text)]
    if not (spelled or certain or sum(event.duration > 0 for event in scored) >= 2):
        known = []
    on_grid = _grid_test(spelled or scored)
    known = [
        event
        for event in known
        if event.duration or on_grid(event) or not _BARE.fullmatch(event.text)
    ]
    # Cropping in mne leaves a stage of no length where the next one starts.
    timed = {event.onset for event in known if event.duration > 0}
    known = [event for event in known if event.duration != 0 or event.onset not in timed]
    known += _disguised(others.values(), known.copy(), on_grid, certain)  # codes, or else refused
    if not known:
        return None
    return Scoring(
        source=source,
        values=[stage_or_code(f"{source}, at {e.onset:g} s", e.text) for e in known],
        onsets=[event.onset for event in known],
        durations=[event.duration for event in known],
        start=start,
    )


def _grid_test(stages: list[Annotation]) -> Callable[[Annotation], bool]:
    """Return a test for starting on the longest usual epochs that these ``stages`` start on."""

    def on_grid(event: Annotation, epoch: float) -> bool:
        return not stages or abs(math.remainder(event.onset - stages[0].onset, epoch)) < 0.02

    fitting = (e for e in (30, 20, 10, 5, 4) if all(on_grid(stage, e) for stage in stages))
    return partial(on_grid, epoch=next(fitting, 0.01))


def _disguised(
    groups: Iterable[list[Annotation]],
    known: list[Annotation],
    on_grid: Callable[[Annotation], bool],
    certain: bool,
) -> Iterator[Annotation]:
    """Yield the events of each name that behaves as a stage, lest its time go to another."""
    onsets = {round(event.onset, 1) for event in known}
    stops = {round(event.onset + event.duration, 1) for event in known}
    lengths = {event.duration for event in known} - {0}

    def fits(event: Annotation) -> bool:
        begin, end = round(event.onset, 1), round(event.onset + event.duration, 1)
        if not lengths:
            return on_grid(event) and begin not in onsets and not event.duration
        signs = (begin in stops) + (end in onsets) + (event.duration in lengths)
        signs += 2 * (event.text.isdigit() and on_grid(event) and event.duration >= min(lengths))
        return signs >= 2 and begin not in onsets and end not in stops

    for group in groups:
        name, fitting = group[0].text, sum(map(fits, group))
        telling = len(name) < 4 or _SLEEP_WORDS.search(name) or (certain and lengths)
        habitual = fitting >= (1 if telling else 3) and (lengths or fitting == len(group))
        if resembles_stage(name) or (known and habitual):
            yield from group
