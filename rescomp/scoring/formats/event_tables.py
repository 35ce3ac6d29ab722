"""Reading a night's annotations, intervals or marks, as the proposal for their table has them."""

import math
from dataclasses import replace

from rescomp.errors import RescompError
from rescomp.recordings.recording import Annotation
from rescomp.scoring.formats.described import (
    doubts_of,
    proposed_once,
    reading_of,
    times_of,
    unread_columns,
)
from rescomp.scoring.formats.document import Document
from rescomp.scoring.formats.epoch_tables import ticks_in
from rescomp.scoring.formats.event_proposal import EventProposal, doubt_channels, propose_events
from rescomp.scoring.formats.labels import name_of
from rescomp.scoring.formats.study import study_of
from rescomp.scoring.names import is_reviewed, kind_named
from rescomp.scoring.rows import CountedEpochs, Events
from rescomp.tables.cells import Row
from rescomp.tables.layout import Layout, LayoutError, listed
from rescomp.tables.proposing import with_notation
from rescomp.tables.table import TextTable, channels_in
from rescomp.tables.times import Times, durations_have_a_unit, split_untimed
from rescomp.tables.unread import doubt_lengths


def events_of(
    document: Document, table: TextTable, *, marks: bool = False, fixed: Layout | None = None
) -> Events | None:
    """Return an item for every row of the night, or None if the table has no onsets.

    For ``marks`` the name is sought where spindles are named, and may be missing. A format that is
    no more than a description gives its ``fixed`` layout.
    """
    if fixed:
        if not table.rows:
            return _no_rows(table)
        layout = doubt_channels(table, with_notation(table, fixed))
        return _read(document, table, EventProposal(layout), marks)
    study = study_of(document, table, sure=True)
    night, owners = study.night(document.request.target, loosely=marks)
    if night.rows:
        purpose = "marks" if marks else document.request.purpose
        proposal = proposed_once(
            document,
            table,
            purpose,
            lambda ruler: propose_events(study.table, study.layout, purpose, ruler),
        )
        events = _read(document, night, proposal, marks)
    else:
        events = _no_rows(table)
    return events and replace(events, owners=owners)


def _no_rows(table: TextTable) -> Events | None:
    """Return an empty list of events if a header or a title shows that the table was one."""
    title = "\n".join(table.notes)
    return Events([], title=title) if any(table.names) or title.startswith("[") else None


def _read(
    document: Document, night: TextTable, proposal: EventProposal, marks: bool
) -> Events | None:
    layout, ticked = proposal.layout, proposal.ticked
    timed, untimed = split_untimed(night, layout)
    times = times_of(document, timed, layout) if timed.rows else Times([], [])
    if times is None or (times.from_zero and not (ticked or layout.given & {"duration", "end"})):
        return None
    if layout.may_be_stops and not marks:
        column = listed(night, [layout.columns["duration"]])
        raise LayoutError(
            f"{night.path}: its second times may be durations or ends, in column {column}"
        )
    counted, lengths = None, times.durations
    if layout.unit == "epochs":
        epoch = document.request.ruler(night.path).epoch
        counted = CountedEpochs(epoch, durations_too=not durations_have_a_unit(night, layout))
    if not any(lengths):
        lengths = [proposal.epochs.seconds or (counted.seconds if counted else 0.0)] * len(lengths)
    spans = zip(timed.rows, times.onsets, lengths, strict=True)
    items = [_item(night, layout, row, onset, length) for row, onset, length in spans]
    ticks = [items[tick.row]._replace(name=tick.name) for tick in ticks_in(timed, ticked)]
    for row in untimed:
        item = _item(night, layout, row, math.nan, 0)
        if not marks:
            items.append(item)
        elif kind_named(item.name) or is_reviewed(item.name):
            where = night.where(row, layout.get("onset"))
            raise RescompError(f"{where}: this mark has no onset; give it one")
    unread = unread_columns(night, layout, ticked)
    doubts = [] if proposal.epochs.adjoin else doubt_lengths(timed, layout, times, unread)
    return Events(
        items + ticks,
        times.origin,
        "\n".join(night.notes),
        notes=(*times.notes, *doubts_of(document, timed, layout, doubts)),
        reading=reading_of(document, night, layout, times, ticked),
        counted=counted,
    )


def _item(table: TextTable, layout: Layout, row: Row, onset: float, length: float) -> Annotation:
    name, _, tie = name_of(row, layout.names).partition("@@")  # as exported from EDF+
    channels = channels_in(tie) if tie else ()
    if (column := layout.get("channel")) is not None:
        cells = [row.cell(column)]
        if column == sum(map(bool, table.names)) - 1:
            cells += row.cells[column + 1 :]  # a list without quotes runs past the last heading
        channels = channels_in(",".join(cells)) + channels
    scorer = layout.get("scorer")
    return Annotation(onset, length, name, channels, "" if scorer is None else row.cell(scorer))
