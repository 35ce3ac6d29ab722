"""A result's events in one table, and the weaker candidates beside them."""

import numpy as np

from rescomp.arrays import Table, joined, selected, sorted_by_onset
from rescomp.recordings.labels import derivation_of
from rescomp.results.columns import EVENT_COLUMNS, EVENT_TYPES, SCORED_KINDS, kind_of
from rescomp.results.stored import Stored


def events_of(result: Stored, kind: str | None = None) -> Table:
    """Return one ``kind`` or "all", by onset; by default the spindles and the K-complexes."""
    kind = kind_of(kind)
    kinds = [name for name in EVENT_TYPES if kind in (name, "all")] or SCORED_KINDS
    # The columns keep the order of their release. Without a kind, the later measures are left out.
    last = ("extent", "slow_phase", "chirp", "area")
    later = ("slow_wave_phase", *last)
    usual = [n for k in SCORED_KINDS for n in EVENT_COLUMNS[k] if n not in later]
    own = [n for k in kinds for n in EVENT_COLUMNS[k] if n not in last]
    own += [n for n in last if any(n in EVENT_COLUMNS[k] for k in kinds)]
    names = ["onset", "duration", "trial_type", *([] if kind == "slow_waves" else usual)]
    names += own if kind else []
    tables = []
    for name in kinds:
        table = result.table(name)
        count = len(table["onset"])
        table["trial_type"] = np.full(count, EVENT_TYPES[name])
        tables.append({n: table.get(n, np.full(count, np.nan)) for n in names})
    return with_derivation(sorted_by_onset(joined(tables)))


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
    return joined([{name: own[name] for name in ("onset", "duration", "score")} for own in tables])
