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
    """Walk in a fixed order, through links but not in circles, passing over hidden names.

    An MFF folder counts as a file. At the top of a BIDS data set, the
    folders ``not_in_bids`` are passed over.
    """
    seen = set()
    for place, folders, names in os.walk(folder, onerror=on_error, followlinks=True):
        real = os.path.realpath(place)
        if real in seen:
            folders.clear()
            continue
        seen.add(real)
        whole = [name for name in folders if name.lower().endswith(".mff")]
        is_bids = "dataset_description.json" in names or any(n.startswith("sub-") for n in folders)
        skipped = (*whole, *(not_in_bids if is_bids else ()))
        folders[:] = sorted(name for name in folders if name[0] != "." and name not in skipped)
        names += whole
        for name in sorted(names):
            if name.lower().endswith(suffixes) and not name.startswith("."):
                yield Path(place, name)
