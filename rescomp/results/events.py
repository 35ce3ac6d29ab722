"""A result's events in one table, and the weaker candidates beside them."""

from collections.abc import Sequence

import numpy as np

from rescomp.arrays import Table, joined, selected, sorted_by_onset
from rescomp.recordings.labels import derivation_of
from rescomp.results.columns import EVENT_COLUMNS, EVENT_TYPES, SCORED_KINDS, kind_of
from rescomp.results.stored import Stored

_LAST = ("extent", "slow_phase", "chirp", "area")
_LATER = ("slow_wave_phase", *_LAST)


def events_of(result: Stored, kind: str | None = None) -> Table:
    """Return one ``kind`` or "all", by onset; by default the spindles and the K-complexes."""
    kind = kind_of(kind)
    kinds = [name for name in EVENT_TYPES if kind in (name, "all")] or SCORED_KINDS
    columns = _columns_for(kind, kinds)
    tables = []
    for name in kinds:
        table = result.table(name)
        count = len(table["onset"])
        table["trial_type"] = np.full(count, EVENT_TYPES[name])
        tables.append({column: table.get(column, np.full(count, np.nan)) for column in columns})
    return with_derivation(sorted_by_onset(joined(tables)))


def _columns_for(kind: str | None, tables: Sequence[str]) -> list[str]:
    """List the columns of these event ``tables`` in the order of their release, with repeats.

    Where no ``kind`` is named, the measures of later releases are left out.
    """
    columns = ["onset", "duration", "trial_type"]
    if kind != "slow_waves":
        for table in SCORED_KINDS:
            columns += [column for column in EVENT_COLUMNS[table] if column not in _LATER]
    if kind:
        available = [column for table in tables for column in EVENT_COLUMNS[table]]
        columns += [column for column in available if column not in _LAST]
        columns += [column for column in _LAST if column in available]
    return columns


def has_phases(kind: str | None) -> bool:
    """Whether the table of this ``kind`` says how spindles lie on slow waves."""
    return kind_of(kind) in ("spindles", "all")


def with_derivation(table: Table) -> Table:
    labels, places = np.unique(table["channel"], return_inverse=True)
    return table | {"derivation": np.array(list(map(derivation_of, labels.tolist())), str)[places]}


def candidates_of(result: Stored, kind: str, label: str) -> Table:
    """Return ``onset``, ``duration`` and ``score`` of a channel's events and weaker candidates."""
    events, weaker = result.table(kind), result.table(f"candidates/{kind}")
    tables = [selected(events, events["channel"] == label)]
    if weaker:
        tables.append(selected(weaker, weaker["channel_index"] == result.channels.index(label)))
    return joined(
        [{name: table[name] for name in ("onset", "duration", "score")} for table in tables]
    )
