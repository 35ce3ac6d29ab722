"""Where a recording's hypnogram is kept, by the habits of the public databases."""

import re
from pathlib import Path
from typing import NamedTuple

from rescomp.files.finding import is_folder
from rescomp.files.folders import listed
from rescomp.recordings.files import RECORDING_SUFFIXES, repeats_another, stem_of

_SUFFIXES = r"\.(txt|csv|tsv|xml|eannot|annot|hyp|rml|xdf|json|vis|xlsx|npy)"
_DOMINO = re.compile(r"(sleep ?profile|schlafprofil).*\.txt", re.IGNORECASE)
_WORDS = (
    r"(hypnogram(aasm)?|hypno|hyp|(sleep[-_ ]?)?(stages?|staging|scoring|scores|profile|events)"
    r"|annotations|stg|base|nsrr|profusion)"
)
ANNOTATION_WORDS = (
    rf"({_WORDS}|art[ie]facts?|bad|arousals?|marks|markers|annots?|lights|cues?|intervals?)"
)


class _Habit(NamedTuple):
    """A way to name a night's file: its literal ``start``, and a pattern for the ``rest``."""

    start: str
    rest: str = ""


def candidates(recording: Path, folders: list[Path], words: str = _WORDS) -> list[Path]:
    """List the files named for this very recording, in the first of ``folders`` that has any."""
    stem, habits = stem_of(recording), _habits(recording, words)
    for folder in folders:
        content = listed(folder)
        names = {
            name
            for start, rest in habits
            for name in content.starting_with(start)
            if re.fullmatch(rest, name[len(start) :], re.IGNORECASE)
        }
        for name in content.with_stem_ending(stem):  # DREAMS puts the word first
            before, dot, suffix = name.rpartition(".")
            rest = before[: len(before) - len(stem)] + dot + suffix
            if re.fullmatch(rf"{words}[-_]{_SUFFIXES}", rest, re.IGNORECASE):
                names.add(name)
        found = sorted(names)
        # Letter case is ignored, unless it is all that tells two recordings apart.
        similar = content.starting_with(recording.name)
        if sum(len(name) == len(recording.name) for name in similar) > 1:
            found = [name for name in found if stem in name]
        if folder == recording.parent and _is_alone(recording, content.names):
            found += [
                name for name in content.names if _DOMINO.fullmatch(name) and name not in found
            ]
        paths = [folder / name for name in found]
        if paths := [path for path in paths if path.is_file() and path != recording]:
            return paths
    return []


def files_meant(recording: Path, path: Path) -> list[Path]:
    """List what a user's ``path`` means: the recording's files in a folder, or else that file."""
    return candidates(recording, [path], ANNOTATION_WORDS) if is_folder(path) else [path]


def _is_alone(recording: Path, names: list[str]) -> bool:
    """Whether ``recording`` is the only recording among a folder's ``names``."""
    recordings = (name for name in names if name.lower().endswith(RECORDING_SUFFIXES))
    return all(
        name == recording.name or name[0] == "." or repeats_another(recording.with_name(name))
        for name in recordings
    )


def expand(pattern: Path, recording: Path) -> Path:
    """Fill in ``{stem}``, ``{name}`` and ``{folder}``, the name of the recording's folder."""
    parts = {
        "stem": stem_of(recording),
        "name": recording.name,
        "folder": recording.absolute().parent.name,
    }
    return Path(re.sub(r"\{(stem|name|folder)\}", lambda match: parts[match[1]], str(pattern)))


def usual_folders(recording: Path) -> list[Path]:
    """List the recording's folder, and then NSRR's, which mirror the tree under ``edfs``."""
    parts = recording.absolute().parent.parts
    if "edfs" not in parts:
        return [recording.parent]
    depth = len(parts) - 1 - parts[::-1].index("edfs")
    mirrors = ("annotations-events-nsrr", "annotations-events-profusion")
    return [
        recording.parent,
        *(Path(*parts[:depth], mirror, *parts[depth + 1 :]) for mirror in mirrors),
    ]


def _habits(recording: Path, words: str) -> set[_Habit]:
    """List the ways in which a file about this recording may be named."""
    stem = stem_of(recording)
    night = re.sub(r"(?i)[-_ ](psg|eeg|raw)$", "", stem)
    bids_names = (
        night,
        re.sub(r"_split-\d+_eeg$", "", stem),  # a long FIF file
        re.sub(r"(_acq-[^_]+)?_eeg$", "", stem),  # one file may serve several acquisitions
        # BIDS puts the acquisition after the task, and before the run.
        re.sub(r"(_acq-[^_]+)?((_run-\d+)?)_eeg$", r"_acq-scoring\2", stem),
    )
    habits = {_Habit(f"{name}_events.tsv") for name in bids_names}
    habits |= {
        _Habit(f"{start}.", _SUFFIXES.removeprefix(r"\.")) for start in (stem, recording.name)
    }
    habits |= {_Habit(start, rf"[-_. ]{words}({_SUFFIXES}|\.edf)") for start in (stem, night)}
    # The scoring of acq-PSG may be filed as an acquisition of its own, acq-PSGScoring.
    if acquired := re.fullmatch(r"(.+_acq-[^_]+)((?:_run-\d+)?)(_split-\d+)?_eeg", stem):
        scoring = "(sleep)?(scoring|scores|staging|stages|hypnogram)"
        habits.add(_Habit(acquired[1], rf"{scoring}{acquired[2]}_events\.tsv"))
    if part := re.fullmatch(r"(.+)\[\d{3}\]", stem):  # Philips splits a night by the hour
        habits.add(_Habit(f"{part[1]}.rml"))
    # Sleep-EDF puts the scorer's initial in place of the last character.
    if sleep_edf := re.fullmatch(r"(?i)(S[CT]\d{4}[A-Z])\w-PSG", stem):
        habits.add(_Habit(sleep_edf[1], r"\w-Hypnogram\.edf"))
    return habits
