"""What annotations mean: which time is left out, on which channels, and when the lights were off.

This is the only place that decides so, whatever the format that an annotation came in.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from rescomp.arrays import Array
from rescomp.errors import Private, RescompError, Warn, listing
from rescomp.recordings.channels import Channel
from rescomp.recordings.labels import names_another_signal
from rescomp.recordings.recording import Annotation, Recording
from rescomp.scoring.annotations.gathering import Listing
from rescomp.scoring.annotations.ties import Ties
from rescomp.scoring.formats.picking import is_point
from rescomp.scoring.names import name_forms, switch_named
from rescomp.settings.config import AnnotationSettings
from rescomp.spans import merged
from rescomp.spelling import either, option
from rescomp.tables.cells import composed

_ARTIFACT = re.compile(r"(?i)bad|art[ie]?fa|nois")
_DENIED = re.compile(
    r"(?:(?<![a-z])(non?|not|keine?)|ohne|without)[\W_]*(an? |any |eeg )?"
    r"(art[ie]fa|(body )?movement)"
    r"|art[ie]fa[ck]te?s?[\W_]*(free|frei|removed|corrected|checked|reviewed)",
    re.IGNORECASE,
)
_SHOWS_IN_EEG = re.compile(r"(?i)e[omck]g|heart|beat|chin|leg|limb")
_POINT = 2e-3  # seconds; enough to fall into one window


@dataclass(frozen=True)
class Marked:
    """The time that annotations leave out of a night, and when its lights were switched.

    ``left_out`` are the annotations that reject EEG, each with the labels that it rejects.
    ``channels`` has the spans of each analysed channel by label, and ``electrodes`` those of each
    signal in an average reference by index. The lights are in seconds, or NaN if unknown.
    """

    left_out: list[Annotation] = field(default_factory=list)
    channels: dict[str, Array] = field(default_factory=dict)
    electrodes: dict[int, Array] = field(default_factory=dict)
    lights_off: float = math.nan
    lights_on: float = math.nan


def marked_time(
    annotations: Sequence[Annotation],
    recording: Recording,
    channels: Sequence[Channel],
    settings: AnnotationSettings,
    warn: Warn,
) -> Marked:
    """Decide which time the ``annotations`` leave out, on which channels."""
    names = list(dict.fromkeys(annotation.name for annotation in annotations))
    ties, left_out = Ties(recording, channels), []
    bad = {name for name in names if is_bad(name, settings)}
    bad_on_eeg = {name for name in names if is_bad(name, settings, on_eeg=True)}
    asked = _asked(names, settings.exclude, warn)
    everywhere = {name for name in bad_on_eeg | asked if _matches(name, settings.everywhere)}
    always = bad | asked
    rejecting = [
        item
        for item in annotations
        if item.name in always or (item.name in bad_on_eeg and any(map(ties.is_eeg, item.channels)))
    ]
    require_places(rejecting)
    by_channel: dict[str, list[tuple[float, float]]] = defaultdict(list)
    by_electrode: dict[int, list[tuple[float, float]]] = defaultdict(list)
    for item in rejecting:
        # An artifact concerns only its signal. An apnoea on the airflow concerns all channels.
        is_artifact = item.name not in asked or _ARTIFACT.search(item.name)
        local = is_artifact or any(map(ties.is_eeg, item.channels))
        labels, electrodes = ties.reach(
            item.channels if local and item.name not in everywhere else ()
        )
        onset = max(item.onset, 0)
        stop = min(item.onset + max(item.duration, _POINT), recording.duration)
        if stop > onset and (labels or electrodes):
            for label in labels:
                by_channel[label].append((onset, stop))
            for index in electrodes:
                by_electrode[index].append((onset, stop))
            rejected = () if len(labels) == len(channels) else labels or item.channels
            left_out.append(item._replace(onset=onset, duration=stop - onset, channels=rejected))
    ties.warn_of_unknown(warn)
    _warn_of_surprises(left_out, asked - bad_on_eeg, warn)
    _warn_of_doubtful(annotations, bad_on_eeg - always, warn)
    lights_off, lights_on = _lights(annotations)
    return Marked(
        left_out=sorted(left_out),
        channels={label: merged(np.array(spans)) for label, spans in by_channel.items()},
        electrodes={index: merged(np.array(spans)) for index, spans in by_electrode.items()},
        lights_off=lights_off,
        lights_on=lights_on,
    )


def is_bad(name: str, settings: AnnotationSettings, *, on_eeg: bool = False) -> bool:
    """Whether a name is on the standing list, and about the EEG.

    ``SpO2: artifact`` is not, unless the list names that signal too. ``ECG artifact`` is if it was
    marked ``on_eeg``. The eyes leave artifacts in the EEG, but do not move the sleeper.
    """
    forms = name_forms(name)
    about = re.sub(r"(?i)eye", "", name) if _ARTIFACT.search(name) else name
    about = _SHOWS_IN_EEG.sub("", about) if on_eeg and _ARTIFACT.search(name) else about
    arousal = "arous" in name.lower() and not _ARTIFACT.search(name)  # as in Arousal (Movement)
    foreign = names_another_signal(about) or arousal or _DENIED.search(name)
    return any(
        _fits(form, pattern)
        for pattern in settings.bad
        for form in forms
        if not foreign or form.startswith("bad") or (form == forms[0] and pattern[0] != "*")
    )


def require_places(annotations: Iterable[Annotation]) -> None:
    """Refuse an annotation that has no onset, or that ends before it starts."""
    for item in annotations:
        if not (math.isfinite(item.onset) and item.duration >= 0):
            fault = "ends before it starts" if item.duration < 0 else "has no onset"
            raise RescompError(f"{item.source}: a row {item.name[:40]!r} {fault}; correct it")


def doubt_listings(
    used: Sequence[Listing], unused: Sequence[Listing], settings: AnnotationSettings, warn: Warn
) -> None:
    """Say so if a file that was given changes nothing, or one that was not given would."""

    def left_out(file: Listing) -> list[str]:
        return [
            name
            for name in _names(file)
            if is_bad(name, settings, on_eeg=True) or _matches(name, settings.exclude)
        ]

    for file in used:
        if not file.given:
            continue
        if "" in (names := _names(file)):
            raise RescompError(
                f"{file.source}: some rows have no name; name each in a column headed description, "
                "for example BAD"
            )
        if not (left_out(file) or any(map(switch_named, names))):
            message = f"nothing in {file.source} is left out unless {option('exclude')} names it"
            warn(_with_names(message, names))
    for file in unused:
        unnamed = _names(file) == [""] and _ARTIFACT.search(Path(file.source).name)
        if (names := left_out(file)) or unnamed:
            such = f" such as {names[0][:40]!r}" if names else ""
            warn(
                f"{file.source} has annotations{such}, but is not used; "
                f"give it with {option('annotations')} to leave them out"
            )


def _names(file: Listing) -> list[str]:
    return list(dict.fromkeys(item.name for item in file.events.items))


def _asked(names: list[str], patterns: Sequence[str], warn: Warn) -> set[str]:
    """Return the names that ``patterns`` match, and warn of a pattern that matches none."""
    found = {pattern: [name for name in names if _matches(name, [pattern])] for pattern in patterns}
    for pattern, matching in found.items():
        if not matching:
            warn(_with_names(f"{option('exclude')} {pattern!r} matches no annotation", names))
    return {name for matching in found.values() for name in matching}


def _with_names(message: str, names: list[str]) -> str:
    """Add the annotations' names to a warning. They may be private, so no result stores them."""
    if not any(names):
        return f"{message}; there are none"
    there = listing([repr(name[:60]) for name in names if name], 30)
    command = either("rescomp info", "the shell command rescomp info")
    return Private(f"{message}; there are {there}", f"{message}; {command} lists the names")


def _warn_of_surprises(left_out: Sequence[Annotation], asked: set[str], warn: Warn) -> None:
    if points := list(filter(is_point, left_out)):
        warn(
            f"{len(points)} annotations such as {points[0].name[:40]!r} have no duration, so each "
            "rejects only the window that it is in"
        )
    if partial := [item for item in left_out if item.channels and item.name in asked]:
        warn(
            f"{len(partial)} annotations such as {partial[0].name[:40]!r} are on some channels, "
            "and reject only those; to reject all channels, list them under "
            "annotations.everywhere in a config"
        )


def _warn_of_doubtful(annotations: Sequence[Annotation], names: set[str], warn: Warn) -> None:
    """Warn of artifacts that name another signal but no channel, and so stay in.

    An ``EMG artifact`` may be muscle in the EEG, or a loose chin electrode.
    """
    untied = list(
        dict.fromkeys(item.name for item in annotations if item.name in names and not item.channels)
    )
    if untied:
        fault = (
            "some artifacts may be another signal's, and stay in unless "
            f"{option('exclude')} names them"
        )
        warn(_with_names(fault, untied))


def _lights(annotations: Sequence[Annotation]) -> tuple[float, float]:
    """Return when the lights first went off, and last went on unless they went off again."""
    states = {name: switch_named(name) for name in {item.name for item in annotations}}
    switches = [item for item in annotations if states[item.name]]
    require_places(switches)
    offs = [switch.onset for switch in switches if states[switch.name] == "off"]
    ons = [switch.onset for switch in switches if states[switch.name] == "on"]
    last_on = max(ons, default=math.nan)
    stay_on = last_on > max(offs, default=-math.inf)
    return min(offs, default=math.nan), last_on if stay_on else math.nan


def _matches(name: str, patterns: Sequence[str]) -> bool:
    return any(_fits(form, pattern) for pattern in patterns for form in name_forms(name))


def _fits(form: str, pattern: str) -> bool:
    """Whether a name fits a pattern. Letter case, spaces and punctuation count in neither."""
    return bool(form) and fnmatchcase(form, re.sub(r"[^\w*?\[\]]|_", "", composed(pattern).lower()))
