"""Where a recording's hypnogram is kept, by the habits of the public databases."""

import re
from pathlib import Path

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


def candidates(recording: Path, folders: list[Path], words: str = _WORDS) -> list[Path]:
    """List the files named for this very recording, in the first of ``folders`` that has any."""
    pattern = re.compile("|".join(_habits(recording, words)), re.IGNORECASE)
    for folder in folders:
        names = sorted(entry.name for entry in folder.iterdir()) if folder.is_dir() else []
        found = [folder / name for name in names if pattern.fullmatch(name)]
        # Letter case is ignored, unless it is all that tells two recordings apart.
        if sum(name.lower() == recording.name.lower() for name in names) > 1:
            found = [path for path in found if stem_of(recording) in path.name]
        if folder == recording.parent and _is_alone(recording, names):
            found += [
                folder / name
                for name in names
                if _DOMINO.fullmatch(name) and folder / name not in found
            ]
        if found := [path for path in found if path.is_file() and path != recording]:
            return found
    return []


def _is_alone(recording: Path, names: list[str]) -> bool:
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
    """The recording's own folder, then NSRR's, which mirror the tree under ``edfs``."""
    parts = recording.absolute().parent.parts
    if "edfs" not in parts:
        return [recording.parent]
    depth = len(parts) - 1 - parts[::-1].index("edfs")
    mirrors = ("annotations-events-nsrr", "annotations-events-profusion")
    return [recording.parent, *(Path(*parts[:depth], m, *parts[depth + 1 :]) for m in mirrors)]


def _habits(recording: Path, words: str) -> list[str]:
    stem = re.escape(stem_of(recording))
    night = re.escape(re.sub(r"(?i)[-_ ](psg|eeg|raw)$", "", stem_of(recording)))
    # BIDS puts the acquisition after the task, and before the run.
    scored = re.sub(r"(_acq-[^_]+)?((_run-\d+)?)_eeg$", r"_acq-scoring\2", stem_of(recording))
    whole = re.sub(r"_split-\d+_eeg$", "", stem_of(recording))  # a long FIF file
    habits = [
        rf"{re.escape(whole)}_events\.tsv",
        rf"({stem}|{re.escape(recording.name)}){_SUFFIXES}",
        rf"({stem}|{night})[-_. ]{words}({_SUFFIXES}|\.edf)",
        rf"{words}[-_]{stem}{_SUFFIXES}",  # DREAMS
        rf"{night}_events\.tsv",  # BIDS, where one file may serve several acquisitions
        re.escape(re.sub(r"(_acq-[^_]+)?_eeg$", "", stem_of(recording))) + r"_events\.tsv",
        re.escape(scored) + r"_events\.tsv",
    ]
    if part := re.fullmatch(
        r"(.+)\[\d{3}\]", stem_of(recording)
    ):  # Philips splits a night by the hour
        habits.append(rf"{re.escape(part[1])}\.rml")
    # Sleep-EDF puts the scorer's initial in place of the last character.
    if sleep_edf := re.fullmatch(r"(?i)(S[CT]\d{4}[A-Z])\w-PSG", stem_of(recording)):
        habits.append(rf"{sleep_edf[1]}\w-Hypnogram\.edf")
    return habits
