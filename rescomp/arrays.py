"""Array types, and the one array routine that every layer needs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Table = dict[str, Array]
"""Columns of equal length, by name."""


def true_runs(mask: Array) -> tuple[Array, Array]:
    """Return the starts and the exclusive stops of each run of True in a 1-D mask."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]
