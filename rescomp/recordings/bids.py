"""The files that describe a file of a BIDS data set."""

from dataclasses import replace
from pathlib import Path

from rescomp.errors import RescompError, Warn
from rescomp.recordings.recording import Recording
from rescomp.text import read_text


def sidecars(path: Path, ending: str) -> list[Path]:
    """List the files ``*_ending`` that apply to ``path`` by inheritance, the nearest last."""
    own = set(path.name.split("_")[:-1])
    found: list[Path] = []
    for folder in path.absolute().parents:
        names = sorted((p.name for p in folder.glob(f"*{ending}")), key=len)
        parts = (name.split("_") for name in names)
        found[:0] = [folder / "_".join(p) for p in parts if p[-1] == ending and set(p[:-1]) <= own]
        within = folder.name in ("eeg", "ieeg") or folder.name.startswith(("sub-", "ses-"))
        if not within or (folder / "dataset_description.json").exists():
            break
    return found


def channels_file(recording: Path) -> Path | None:
    found = sidecars(recording, "channels.tsv") if recording.name.startswith("sub-") else []
    return found[-1] if found else None


def with_channel_types(recording: Recording, path: Path, warn: Warn) -> Recording:
    """Take each signal's type, and whether it is bad, from the recording's ``channels.tsv``."""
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
        signals.append(replace(signal, kind=kind, bad=bad))
    return replace(recording, signals=tuple(signals))
