"""Reading a few of a result's attributes quickly, since a rerun looks at thousands of results."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import h5py
import numpy as np


def glance(path: Path, names: Iterable[str]) -> dict[str, Any] | None:
    """Return these root attributes, or None unless all can be read.

    h5py's own objects, and the checks of ``open_result``, take several times as long.
    """
    try:
        file = h5py.h5f.open(os.fsencode(path), h5py.h5f.ACC_RDONLY)
    except (OSError, RuntimeError):
        return None
    try:
        return {name: _attribute(file, name) for name in names}
    except (OSError, RuntimeError, KeyError, ValueError, TypeError):
        return None
    finally:
        file.close()


def _attribute(file: h5py.h5f.FileID, name: str) -> Any:
    attribute = h5py.h5a.open(file, name.encode())
    value = np.empty((), attribute.dtype)
    attribute.read(value)
    return value.item().decode() if value.dtype == object else value.item()
