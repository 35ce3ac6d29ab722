"""The files that describe a file of a BIDS data set."""

from pathlib import Path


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
