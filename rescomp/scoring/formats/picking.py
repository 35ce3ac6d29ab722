"""Picking the stages out of a list that holds other events too, or is no scoring at all."""

import math
import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import pairwise

from rescomp.recordings.recording import Annotation
from rescomp.scoring.names import Names, resembles_stage
from rescomp.scoring.rows import Events, Scoring
from rescomp.stages import USUAL_EPOCHS, Stage

_BARE = re.compile(r".|[sS] *\d")  # "R" or "S1" is as often a body position or a trigger
_SLEEP_WORDS = re.compile(r"sleep$|schlaf|sommeil", re.IGNORECASE)
_SURELY_A_STAGE = re.compile(r"\?|stage|scor|time|^mt$|sleep", re.IGNORECASE)
_SHORTEST_EPOCH = 4


def is_point(event: Annotation) -> bool:
    return 0 <= event.duration < 0.05  # a marker is one sample long


def timed_scoring(source: str, events: Events, names: Names) -> Scoring:
    """Read events that must all be stages."""
    return Scoring(
        source=source,
        values=[
            names.value(f"{source}, at {event.onset:g} s", event.name) for event in events.items
        ],
        onsets=[event.onset for event in events.items],
        durations=[event.duration for event in events.items],
        origin=events.origin,
    )


def scoring_from_events(
    source: str, events: Events, names: Names, *, certain: bool = False, only_stages: bool = False
) -> Scoring | None:
    """Pick the stages out of a list of events.

    Return None if nothing here is surely a stage, unless we are ``certain`` that the file is a
    hypnogram. In a column of ``only_stages``, an unknown name that starts an epoch is refused.
    """
    scored: list[Annotation] = []
    unscored: list[Annotation] = []
    others = defaultdict(list)
    for item in events.items:
        event = item._replace(
            duration=0 if is_point(item) else item.duration, name=item.name.strip()
        )
        if (stage := names.stage(event.name)) is None:
            others[event.name].append(event)
        else:
            (unscored if stage is Stage.UNSCORED else scored).append(event)
    spelled = [
        event
        for event in scored
        if not _BARE.fullmatch(event.name) or event.name.lower() in names.given
    ]
    if not (spelled or certain or sum(event.duration > 0 for event in scored) >= 2):
        scored = []
    if not scored and (coded := _coded_epochs(others)):
        return timed_scoring(source, Events(coded, events.origin), names)
    # Beside "Sleep stage 2", a technician's "awake" is a note.
    formal = [event for event in spelled if re.search(r"(?i)stage|^sleep", event.name)]
    sure = formal if 2 * len(formal) > len(spelled) else spelled
    on_grid, texts = _grid_test(sure or scored), {event.name for event in sure}
    scored = [event for event in scored if event.duration or on_grid(event) or event.name in texts]
    # Cropping in mne leaves a stage of no length where the next one starts.
    timed = {event.onset for event in scored if event.duration > 0}
    scored = [event for event in scored if event.duration != 0 or event.onset not in timed]
    known = scored + _unscored_epochs(unscored, scored, on_grid)
    known += _disguised(others.values(), known.copy(), on_grid, certain)  # codes, or else refused
    taken = {event.onset for event in known}
    for name, group in others.items():
        words = re.findall(r"\w{2,}", name.lower()[:100])
        hinted = any(names.is_scored(word) or word in ("deep", "light") for word in words)
        if only_stages or (certain and hinted):
            lasting = (event for event in group if not 0 < event.duration < _SHORTEST_EPOCH)
            known += [event for event in lasting if on_grid(event) and event.onset not in taken]
    return timed_scoring(source, Events(known, events.origin), names) if known else None


def _coded_epochs(others: Mapping[str, list[Annotation]]) -> list[Annotation]:
    """Return the events that are named by a digit, if they follow each other as whole epochs.

    Any other digits are triggers.
    """
    digits = (name for name in others if re.fullmatch(r"-?\d", name))
    coded = sorted(event for name in digits for event in others[name])
    whole = all(
        event.duration and (event.duration % 30 == 0 or event.duration % 20 == 0)
        for event in coded[:-1]
    )
    joined = all(
        abs(before.onset + before.duration - after.onset) < 0.02
        for before, after in pairwise(coded)
    )
    return coded if len(coded) > 3 and whole and joined else []


def _unscored_epochs(
    events: list[Annotation], scored: list[Annotation], on_grid: Callable[[Annotation], bool]
) -> list[Annotation]:
    """Tell unscored epochs from passing notes such as a 3 s "Artifact", which end no stage."""
    if not scored:
        return []
    stages = sorted(scored)
    onsets, epochs = [stage.onset for stage in stages], []
    taken = set(onsets)
    for event in events:
        if event.onset in taken or event.name.lower().startswith("lights"):
            continue
        if 0 < event.duration < _SHORTEST_EPOCH and not stages[0].duration:
            continue
        if _SURELY_A_STAGE.search(event.name):
            epochs.append(event)
        elif on_grid(event) and not event.channels:
            end, next_one = event.onset + event.duration, bisect_right(onsets, event.onset)
            before = stages[next_one - 1]
            following = stages[next_one] if next_one < len(stages) else None
            if event.duration and not on_grid(event._replace(onset=end)):
                continue
            epochs.append(event)
            interrupts = event.duration and next_one and not before.duration
            if interrupts and following and end < following.onset:
                epochs.append(before._replace(onset=end))  # the stage goes on after it
    return epochs


def _grid_test(stages: list[Annotation]) -> Callable[[Annotation], bool]:
    """Return a test for starting on the longest usual epochs that these ``stages`` start on."""

    def on_grid(event: Annotation, epoch: float) -> bool:
        return not stages or abs(math.remainder(event.onset - stages[0].onset, epoch)) < 0.02

    fitting = (epoch for epoch in USUAL_EPOCHS if all(on_grid(stage, epoch) for stage in stages))
    return partial(on_grid, epoch=next(fitting, 0.01))


def _disguised(
    groups: Iterable[list[Annotation]],
    known: list[Annotation],
    on_grid: Callable[[Annotation], bool],
    certain: bool,
) -> Iterator[Annotation]:
    """Yield the events of each unknown name that behaves as a stage does.

    If they were passed over, their time would go to the stage before them.
    """
    onsets = {round(event.onset, 1) for event in known}
    stops = {round(event.onset + event.duration, 1) for event in known}
    lengths = {event.duration for event in known} - {0}

    def fits(event: Annotation) -> bool:
        begin, end = round(event.onset, 1), round(event.onset + event.duration, 1)
        if not lengths:
            return on_grid(event) and begin not in onsets and not event.duration
        signs = (begin in stops) + (end in onsets) + (event.duration in lengths)
        if event.name.isdigit() and on_grid(event) and event.duration >= min(lengths):
            signs += 2
        return signs >= 2 and begin not in onsets and end not in stops

    for group in groups:
        name, fitting = group[0].name, sum(map(fits, group))
        telling = len(name) < 4 or _SLEEP_WORDS.search(name) or (certain and lengths)
        habitual = fitting >= (1 if telling else 3) and (lengths or fitting == len(group))
        if resembles_stage(name) or (known and habitual):
            yield from group
