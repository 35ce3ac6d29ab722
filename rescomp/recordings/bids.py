"""The files that describe a file of a BIDS data set."""

from dataclasses import replace
from functools import lru_cache
from itertools import chain
from pathlib import Path

from rescomp.errors import RescompError, Warn
from rescomp.files.folders import Folder, listed
from rescomp.files.text import read_text
from rescomp.recordings.recording import Recording
from rescomp.tables.cells import parse_number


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
        parts = {name: name.lower().split("_") for name in names}
        fitting = [
            n for n, its in parts.items() if its[-1] == ending and set(its[:-1]) <= set(entities)
        ]
        found[:0] = [folder / name for name in sorted(fitting, key=lambda name: (len(name), name))]
        within = folder.name in ("eeg", "ieeg") or folder.name.startswith(("sub-", "ses-"))
        if not within or (folder / "dataset_description.json").exists():
            break
    return found


@lru_cache(maxsize=16)
def _for_any_subject(folder: Folder, ending: str) -> list[str]:
    names = (name for name in folder.names if not name.lower().startswith("sub-"))
    return [name for name in names if name.lower().endswith(ending)]


def channels_file(recording: Path) -> Path | None:
    found = sidecars(recording, "channels.tsv") if recording.name.startswith("sub-") else []
    return found[-1] if found else None


def with_channel_types(recording: Recording, path: Path, warn: Warn) -> Recording:
    """Take each signal's type, filters and status from the recording's ``channels.tsv``."""
    if (table := channels_file(path)) is None:
        return recording
    lines = [line.split("\t") for line in read_text(table).split("\n") if line.strip()]
    header, *body = [[cell.strip(' "') for cell in line] for line in lines] or [[]]
    names = [name.lower() for name in header]
    if not {"name", "type"} <= set(names):
        raise RescompError(f"{table}: needs the columns name and type, apart by tabs; correct it")
    rows = {
        row.get("name"): row for row in (dict(zip(names, cells, strict=False)) for cells in body)
    }
    if not any(signal.label in rows for signal in recording.signals):
        warn(f"{table.name} names none of the recording's signals, so it is not used")
    signals = []
    for signal in recording.signals:
        row = rows.get(signal.label, {})
        kind = row.get("type", "").lower().replace("n/a", "") or signal.kind
        bad = signal.bad or row.get("status", "").lower() == "bad"
        high, low = (parse_number(row.get(f"{end}_cutoff", "")) for end in ("low", "high"))
        if high is not None and low is not None and high > low:
            high, low = low, high  # data sets read the two headings both ways
        filters = high or signal.filters[0], low or signal.filters[1]
        if filters[1] == signal.rate / 2:  # what converters write for none
            filters = filters[0], signal.filters[1]
        signals.append(replace(signal, kind=kind, bad=bad, filters=filters))
    return replace(recording, signals=tuple(signals))
