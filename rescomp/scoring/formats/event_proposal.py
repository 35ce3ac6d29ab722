"""Proposing what a whole table of annotations, intervals or marks means."""

import re
from dataclasses import dataclass

import numpy as np

from rescomp.recordings.labels import names_another_signal, parse_label
from rescomp.scoring.formats.described import unread_columns
from rescomp.scoring.formats.epoch_tables import holds_stages, is_time, tick_columns
from rescomp.scoring.formats.labels import (
    with_annotation_names,
    with_interval_label,
    with_mark_names,
)
from rescomp.tables.cells import parse_number
from rescomp.tables.guessing import CLINICAL_EPOCHS
from rescomp.tables.layout import Layout, Rival, listed
from rescomp.tables.proposing import propose_times, verdicts
from rescomp.tables.table import CHANNEL, OWNERS, SCORER, STAGE, TextTable, channels_in
from rescomp.tables.times import Ruler, read_times, split_untimed

_MAYBE_CHANNEL = (
    r"\w*(chan|electrod|sensor)\w*|(ch|signal)(name|label|location)?s?|derivation|lead|input"
)


@dataclass(frozen=True)
class Epochs:
    """Whether a table's rows ``adjoin`` as epochs do, and their ``seconds`` if it states none."""

    adjoin: bool = False
    seconds: float = 0


@dataclass(frozen=True)
class EventProposal:
    """How to read a table of events, for every night in it.

    In a table of ``epochs``, each tick in the ``ticked`` columns is an event too.
    """

    layout: Layout
    epochs: Epochs = Epochs()
    ticked: tuple[int, ...] = ()


def propose_events(table: TextTable, layout: Layout, purpose: str, ruler: Ruler) -> EventProposal:
    """Complete the described ``layout``. The ``purpose`` is annotations, intervals or marks."""
    timed, _ = split_untimed(table, layout)
    if timed.rows:
        layout = propose_times(timed, layout)
    layout = layout.filled(channel=channel_column(table), scorer=table.find(SCORER))
    epochs = Epochs()
    ticked: tuple[int, ...] = ()
    if timed.rows and purpose != "marks":
        no_ticks = {layout.get(role) for role in ("onset", "channel", "recording")}
        ticks = tick_columns(timed, no_ticks)
        if ticks or not _has_headed_lengths(table, layout):  # or else it makes no difference
            epochs = _epochs(timed, layout, ruler)
        ticked = ticks if epochs.adjoin else ()
    if layout.names:
        named = layout
    elif purpose == "marks":
        named = with_mark_names(table, layout)
    elif purpose == "intervals":
        named = with_interval_label(table, layout, ticked)
    else:
        named = with_annotation_names(table, layout)
    if purpose == "intervals":  # conditions 0 and 1 are labels, and no ticks besides
        ticked = tuple(column for column in ticked if column not in named.used)
    return EventProposal(doubt_channels(table, named, ticked), epochs, ticked)


def channel_column(table: TextTable) -> int | None:
    """Find the column that names each row's channels.

    A heading such as Signal or Input has other meanings too, so its cells must bear it out.
    """
    if (sure := table.find(CHANNEL)) is not None:
        return sure
    maybe = (
        column for column, name in enumerate(table.names) if re.fullmatch(_MAYBE_CHANNEL, name)
    )
    return next(
        (column for column in maybe if any(map(_is_signal, _names_in(table, column) or ["EEG"]))),
        None,
    )


def doubt_channels(table: TextTable, layout: Layout, ticked: tuple[int, ...] = ()) -> Layout:
    """Add a rival if a column that is not read seems to name channels.

    An event on one electrode would otherwise count for all channels, or for too few.
    """
    read = layout.get("channel")
    doubtful = [
        column
        for column in unread_columns(table, layout, ticked)
        if not table.is_numeric(column)
        and (names := _names_in(table, column))
        and (read is None or table.column(column) != table.column(read))
        and not re.fullmatch("|".join([SCORER, STAGE, *OWNERS, "fingerprint"]), table.names[column])
        and not holds_stages(table, column)
        and all(map(_is_electrode, names))
        and not all(re.fullmatch(r"\D+0\d+", name) for name in names)  # as people are numbered
    ]
    if not doubtful:
        return layout
    columns = listed(table, doubtful, " and ")
    return layout.doubted(Rival(f"column {columns} may name channels, but is not read"))


def _has_headed_lengths(table: TextTable, layout: Layout) -> bool:
    """Whether a column that is headed as durations or ends gives each night's rows a length."""
    columns = (layout.columns[role] for role in ("duration", "end") if role in layout.columns)
    return any(
        is_time(table.names[column])
        and all(any(map(parse_number, night.column(column))) for night in table.nights)
        for column in columns
    )


def _epochs(table: TextTable, layout: Layout, ruler: Ruler) -> Epochs:
    """Find whether the rows are adjoining epochs or stages."""
    staged = "stage" in layout.given or table.find(STAGE) is not None
    wordy = (
        column
        for column in range(len(table.names))
        if column != table.owner and not table.is_numeric(column)
    )
    staged = staged or any(holds_stages(table, column) for column in wordy)

    def judge(night: TextTable) -> Epochs | None:
        times = read_times(night, layout, ruler)
        if times is None or not (steps := np.diff(times.onsets)).size:
            return None
        usual = [seconds for seconds in CLINICAL_EPOCHS if np.allclose(steps, seconds, atol=0.01)]
        if not any(times.durations):
            if usual and steps.size == 1:
                return None
            return Epochs(adjoin=True, seconds=usual[0]) if usual and staged else Epochs()
        adjoining = np.median(np.abs(steps - times.durations[:-1])) < 0.01
        return Epochs(adjoin=bool(adjoining and (staged or (usual and steps.size > 1))))

    return next(iter(verdicts(table, judge)), Epochs())


def _names_in(table: TextTable, index: int) -> set[str]:
    return {name for cell in set(table.column(index)) for name in channels_in(cell)}


def _is_electrode(name: str) -> bool:
    leads = map(parse_label, name.split())
    return any(
        lead.on_scalp or lead.is_ear or re.fullmatch(r"EEG|[A-Z]{1,3}\d+", lead.active)
        for lead in leads
    )


def _is_signal(name: str) -> bool:
    return _is_electrode(name) or names_another_signal(name)
