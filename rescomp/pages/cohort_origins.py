"""The settings and the recorders that a cohort's results come from."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rescomp.arrays import Array, Table
from rescomp.pages.cohort_groups import Class
from rescomp.settings.comparing import differing, short_hash, value_of

_RECORDER = ("recorded_rate", "recorded_highpass", "recorded_lowpass")
_MOST_CONFIGS = 10  # that the page prints in full


class Recorder(NamedTuple):
    """One way of recording, with its number of ``nights`` in all and ``by_class``.

    ``texts`` are its sampling rate, its high-pass and its low-pass, as the page shows them.
    """

    texts: tuple[str, ...]
    nights: int
    by_class: list[int]


class Use(NamedTuple):
    """One version of rescomp with one set of settings, and how many ``results`` it wrote."""

    version: str
    name: str
    results: int
    differences: str
    config: str


def recorders_in_use(table: Table, classes: Sequence[Class]) -> list[Recorder]:
    """List the recorders, the commonest first.

    A night whose channels differ counts as one recorder that has several values.
    """
    by_night = np.argsort(table["night"], kind="stable")
    night_starts = np.flatnonzero(np.diff(table["night"][by_night])) + 1
    first_rows = defaultdict(list)
    for rows in np.split(by_night, night_starts):
        texts = tuple(_hertz(table[column][rows]) for column in _RECORDER)
        first_rows[texts].append(rows[0])
    recorders = [
        Recorder(texts, len(rows), [int(class_.holds[rows].sum()) for class_ in classes])
        for texts, rows in first_rows.items()
    ]
    return sorted(recorders, key=lambda recorder: -recorder.nights)


def settings_in_use(results: Sequence[dict[str, Any]]) -> list[Use]:
    """List the versions and settings in the attributes of the ``results``, the commonest first."""
    counts: Counter[tuple[str, str]] = Counter()
    configs = {}
    for attributes in results:
        version, name = attributes["rescomp_version"], short_hash(attributes["config"])
        counts[version, name] += 1
        configs[version, name] = attributes["config"]
    keys = list(differing(configs.values()))
    uses: list[Use] = []
    for (version, name), count in counts.most_common():
        config = configs[version, name]
        differences = "; ".join(f"{key} = {value_of(config, key)}" for key in keys)
        printed = config if len(uses) < _MOST_CONFIGS else ""
        uses.append(Use(version, name, count, differences, printed))
    return uses


def _hertz(values: Array) -> str:
    known = np.unique(values[np.isfinite(values)])
    return ", ".join(dict.fromkeys(f"{value:.5g}" for value in known)) or "unknown"
