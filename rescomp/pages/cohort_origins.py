"""The settings and the recorders that a cohort's results come from."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rescomp.arrays import Array, Table
from rescomp.pages.cohort_groups import Class
from rescomp.settings.comparing import differing, short_hash, value_of

_RECORDER = ("recorded_rate", "recorded_highpass", "recorded_lowpass")


class Recorder(NamedTuple):
    """Its rate and filters as ``texts``; its nights in all, and in each class."""

    texts: tuple[str, ...]
    nights: int
    by_class: list[int]


def recorders_in_use(table: Table, classes: Sequence[Class]) -> list[Recorder]:
    """The commonest first. A night whose channels differ is one recorder of several values."""
    order = np.argsort(table["night"], kind="stable")
    firsts = defaultdict(list)
    for rows in np.split(order, np.flatnonzero(np.diff(table["night"][order])) + 1):
        firsts[tuple(_hertz(table[column][rows]) for column in _RECORDER)].append(rows[0])
    recorders = [
        Recorder(texts, len(rows), [int(own.holds[rows].sum()) for own in classes])
        for texts, rows in firsts.items()
    ]
    return sorted(recorders, key=lambda own: -own.nights)


def settings_in_use(results: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    used = [(own["rescomp_version"], short_hash(own["config"])) for own in results]
    configs = dict(zip(used, (own["config"] for own in results), strict=True))
    keys, uses = list(differing(configs.values())), Counter(used)
    return [
        {
            "version": version,
            "name": name,
            "count": count,
            "differences": "; ".join(
                f"{key} = {value_of(configs[version, name], key)}" for key in keys
            ),
            "config": configs[version, name] if place < 10 else "",
        }
        for place, ((version, name), count) in enumerate(uses.most_common())
    ]


def _hertz(values: Array) -> str:
    known = np.unique(values[np.isfinite(values)])
    return ", ".join(dict.fromkeys(f"{value:.5g}" for value in known)) or "unknown"
