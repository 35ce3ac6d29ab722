"""The files that describe a file of a BIDS data set."""

import json
import math
from dataclasses import replace
from functools import lru_cache
from itertools import chain
from pathlib import Path

from rescomp.errors import RescompError, Warn
from rescomp.files.folders import Folder, listed
from rescomp.files.text import read_text
from rescomp.recordings.filters import Band, cutoff_in
from rescomp.recordings.recording import Recording, Signal


def sidecars(path: Path, ending: str) -> list[Path]:
    """List the files ``*_ending`` that apply to ``path`` by inheritance, the nearest last.

    Letter case does not count: real data sets spell one label in two ways.
    """
    *entities, _ = path.name.lower().split("_")
    subject = [entity for entity in entities if entity.startswith("sub-")]
    found: list[Path] = []
    for folder in path.absolute().parents:
        content = listed(folder)
        names = [*_for_any_subject(content, ending), *chain(*map(content.starting_with, subject))]
        fitting = {name for name in names if _applies(name, ending, entities)}
        found[:0] = [folder / name for name in sorted(fitting, key=lambda name: (len(name), name))]
        within = folder.name in ("eeg", "ieeg") or folder.name.startswith(("sub-", "ses-"))
        if not within or (folder / "dataset_description.json").exists():
            break
    return found


def _applies(name: str, ending: str, entities: list[str]) -> bool:
    """Whether a file has this ``ending``, and no entity that the recording's name lacks."""
    *stated, last = name.lower().split("_")
    return last == ending and set(stated) <= set(entities)


@lru_cache(maxsize=16)
def _for_any_subject(folder: Folder, ending: str) -> list[str]:
    names = (name for name in folder.names if not name.lower().startswith("sub-"))
    return [name for name in names if name.lower().endswith(ending)]


def channels_file(recording: Path) -> Path | None:
    found = sidecars(recording, "channels.tsv") if recording.name.startswith("sub-") else []
    return found[-1] if found else None


def with_sidecars(recording: Recording, path: Path, warn: Warn) -> Recording:
    """Add what a BIDS data set says about the recording's signals."""
    recording = _with_channels_file(recording, path, warn)
    common = _common_reference(path, warn)
    signals = (
        replace(signal, reference=signal.reference or common) for signal in recording.signals
    )
    return replace(recording, signals=tuple(signals))


def description_files(recording: Path) -> list[Path]:
    """List the files ``*_eeg.json`` that apply to the recording, the nearest last."""
    return sidecars(recording, "eeg.json") if recording.name.startswith("sub-") else []


def _common_reference(recording: Path, warn: Warn) -> str:
    """Return ``EEGReference`` as it is written. It is free text, and need name no electrode."""
    for file in reversed(description_files(recording)):
        try:
            reference = json.loads(read_text(file)).get("EEGReference")
        except (RescompError, ValueError, AttributeError, RecursionError):
            warn(f"{file.name} cannot be read as JSON, so its EEGReference is not used")
            return ""
        if reference is not None:
            return _stated(reference) if isinstance(reference, str) else ""
    return ""


def _stated(text: str) -> str:
    return "" if text.strip().lower() == "n/a" else text.strip()


def _with_channels_file(recording: Recording, path: Path, warn: Warn) -> Recording:
    """Take each signal's type, filters, reference and status from ``channels.tsv``."""
    if (table := channels_file(path)) is None:
        return recording
    lines = [line.split("\t") for line in read_text(table).split("\n") if line.strip()]
    header, *body = [[cell.strip(' "') for cell in line] for line in lines] or [[]]
    names = [name.lower() for name in header]
    if not {"name", "type"} <= set(names):
        raise RescompError(
            f"{table}: needs the columns name and type, separated by tabs; correct it"
        )
    rows = {}
    for cells in body:
        row = dict(zip(names, cells, strict=False))
        rows[row.get("name")] = row
    if not any(signal.label in rows for signal in recording.signals):
        warn(f"{table.name} names none of the recording's signals, so it is not used")
    signals = []
    for signal in recording.signals:
        row = rows.get(signal.label, {})
        kind = row.get("type", "").lower().replace("n/a", "") or signal.kind
        bad = signal.bad or row.get("status", "").lower() == "bad"
        reference = _stated(row.get("reference", "")) or signal.reference
        filters = _filters(row, signal)
        signals.append(replace(signal, kind=kind, bad=bad, filters=filters, reference=reference))
    return replace(recording, signals=tuple(signals))


def _filters(row: dict[str, str], signal: Signal) -> Band:
    """Take the row's cutoffs, or else those of the recording's own header."""
    highpass_cell, lowpass_cell = row.get("low_cutoff", ""), row.get("high_cutoff", "")
    # Data sets read the two headings both ways.
    if cutoff_in(highpass_cell) > cutoff_in(lowpass_cell) or lowpass_cell.upper() == "DC":
        highpass_cell, lowpass_cell = lowpass_cell, highpass_cell
    highpass, lowpass = cutoff_in(highpass_cell), cutoff_in(lowpass_cell)
    header_highpass, header_lowpass = signal.filters
    # Converters write 0 and half the rate where they know of no filter. Only "DC" is a statement.
    if math.isnan(highpass) or (highpass == 0 and highpass_cell.upper() != "DC"):
        highpass = header_highpass
    if not lowpass > 0 or lowpass == signal.rate / 2:
        lowpass = header_lowpass
    return highpass, lowpass
