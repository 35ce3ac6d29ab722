"""Finding files in folders."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path


def files_under(
    folder: Path,
    suffixes: tuple[str, ...],
    on_error: Callable[[OSError], None],
    not_in_bids: tuple[str, ...] = (),
) -> Iterator[Path]:
    """Yield the files under ``folder`` that have one of ``suffixes``, in a fixed order.

    Links are followed, but not in circles, and hidden names are passed over. An MFF folder counts
    as a file. At the top of a BIDS data set, the folders ``not_in_bids`` are passed over.
    """
    seen = set()
    for place, folders, names in os.walk(folder, onerror=on_error, followlinks=True):
        real = os.path.realpath(place)
        if real in seen:
            folders.clear()
            continue
        seen.add(real)
        mff_folders = [name for name in folders if name.lower().endswith(".mff")]
        has_subjects = any(name.startswith("sub-") for name in folders)
        is_bids = "dataset_description.json" in names or has_subjects
        skipped = (*mff_folders, *(not_in_bids if is_bids else ()))
        folders[:] = sorted(name for name in folders if name[0] != "." and name not in skipped)
        names += mff_folders
        for name in sorted(names):
            if name.lower().endswith(suffixes) and not name.startswith("."):
                yield Path(place, name)


def is_folder(path: Path) -> bool:
    """An MFF folder is one recording, and so counts as a file."""
    return path.is_dir() and path.suffix.lower() != ".mff"
