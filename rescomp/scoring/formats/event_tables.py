"""Tables of annotations, intervals and marks."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rescomp.errors import RescompError
from rescomp.recordings.labels import names_another_signal, parse_label
from rescomp.recordings.recording import Annotation
from rescomp.scoring.formats.described import (
    doubts_of,
    reading_of,
    times_of,
    unread_columns,
)
from rescomp.scoring.formats.document import Document
from rescomp.scoring.formats.epoch_tables import holds_stages, is_time, ticks_in
from rescomp.scoring.formats.study import study_of
from rescomp.scoring.names import NO_TYPE, is_reviewed, kind_named
from rescomp.scoring.rows import Events, Owner
from rescomp.tables.cells import Row
from rescomp.tables.guessing import CLINICAL_EPOCHS, with_times
from rescomp.tables.layout import Layout, LayoutError, listed
from rescomp.tables.table import (
    CHANNEL,
    LABEL,
    MISSING,
    OWNERS,
    REMARK,
    SCORER,
    STAGE,
    TextTable,
    channels_in,
)
from rescomp.tables.times import Times, split_untimed
from rescomp.tables.unread import doubt_lengths

_MAYBE_CHANNEL = (
    r"\w*(chan|electrod|sensor)\w*|(ch|signal)(name|label|location)?s?|derivation|lead|input"
)
_KIND_OF_MARK = r"trialtype|type|description|annotation|event(name|type)?|class|label|name"


def events_of(
    document: Document, table: TextTable, *, marks: bool = False, fixed: Layout | None = None
) -> Events | None:
    """Return an item for every row, or None if the table has no onsets.

    For ``marks`` the name is sought where spindles are named, and may be missing. A format that is
    no more than a description gives its ``fixed`` layout.
    """
    title, layout, owners = "\n".join(table.notes), fixed or Layout(), tuple[Owner, ...]()
    if not fixed:
        study = study_of(document, table, sure=True)
        (table, owners), layout = study.night(document.request.target, loosely=marks), study.layout
    if not table.rows:
        return Events([], None, title, owners) if any(table.names) or title[:1] == "[" else None
    timed, untimed = split_untimed(table, layout)
    layout = fixed or _guessed(table, with_times(timed, layout) if timed.rows else layout, marks)
    times = times_of(document, timed, layout) if timed.rows else Times([], [])
    epochs = times and not (marks or fixed) and _epoch_lengths(timed, layout, times)
    skipped = {layout.get("channel"), layout.get("recording")}
    ticks = ticks_in(timed, skipped) if epochs else []
    if times is None or (times.from_zero and not (ticks or layout.given & {"duration", "end"})):
        return None
    if layout.may_be_stops and not marks:
        raise LayoutError(f"{table.path}: its second times may be durations or ends")
    lengths = epochs or times.durations
    if layout.unit == "epochs" and not any(lengths):
        lengths = [document.request.ruler(table.path).epoch] * len(lengths)
    spans = [*zip(times.onsets, lengths, strict=True), *[(math.nan, 0)] * len(untimed)]
    items = [_item(table, layout, *own) for own in zip([*timed.rows, *untimed], spans, strict=True)]
    for row, item in zip(untimed, items[len(timed.rows) :], strict=True):
        if marks and (kind_named(item.name) or is_reviewed(item.name)):
            raise RescompError(f"{table.where(row)}: this mark has no onset; give it one")
    items += [items[k]._replace(name=name) for k, _, name in ticks]
    ticked = {column for _, column, _ in ticks}
    reading, unread = (
        reading_of(document, table, layout, times, ticked),
        unread_columns(table, layout, ticked),
    )
    doubts = _doubt_channels(table, layout, unread)
    doubts += [] if epochs else doubt_lengths(timed, layout, times, unread)
    notes = (*times.notes, *doubts_of(document, timed, layout, doubts))
    return Events(
        items[: len(timed.rows)] if marks else items, times.origin, title, owners, notes, reading
    )


def channel_column(table: TextTable) -> int | None:
    """A heading such as Signal or Input has other meanings, so its cells must bear it out."""
    if (sure := table.find(CHANNEL)) is not None:
        return sure
    maybe = (i for i, name in enumerate(table.names) if re.fullmatch(_MAYBE_CHANNEL, name))
    return next((i for i in maybe if any(map(_is_signal, _names_in(table, i) or ["EEG"]))), None)


def _guessed(table: TextTable, layout: Layout, marks: bool) -> Layout:
    layout = layout.filled(channel=channel_column(table), scorer=table.find(SCORER))
    if layout.names:
        return layout
    naming = _kind_columns(table, layout) if marks else _naming_columns(table, layout)
    return replace(layout, names=_needed(table, naming))


def _item(table: TextTable, layout: Layout, row: Row, span: tuple[float, float]) -> Annotation:
    channel, scorer, headed = (
        layout.get("channel"),
        layout.get("scorer"),
        sum(map(bool, table.names)),
    )
    # A list of channels without quotes runs on beyond the last heading.
    cells = (
        []
        if channel is None
        else [row.cell(channel), *row.cells[headed:] * (channel == headed - 1)]
    )
    name, _, tie = _name(row, layout.names).partition("@@")  # as exported from EDF+
    channels = channels_in(",".join(cells)) + channels_in(tie)
    return Annotation(*span, name, channels, "" if scorer is None else row.cell(scorer))


def _name(row: Row, naming: Sequence[Sequence[int]]) -> str:
    """A type such as Comment names a row only if nothing else does."""
    each = ([row.cell(i) for i in own if row.cell(i).lower() not in MISSING] for own in naming)
    names = ["/".join(dict.fromkeys(cells)) for cells in each if cells]
    return next((name for name in names if not re.fullmatch(NO_TYPE, name)), "".join(names[:1]))


def _naming_columns(table: TextTable, layout: Layout) -> list[list[int]]:
    """Rank the columns that may name a row: BIDS's own, those headed so, and any with words.

    The stage that an event fell in names it only if nothing else does, and of several scorers'
    stages none does.
    """
    rivals = sum(bool(re.fullmatch(STAGE, name)) for name in table.names) > 1
    others = "|".join([CHANNEL, SCORER, *OWNERS, *[STAGE] * rivals])
    taken = layout.used - {layout.get("stage")}
    columns = [i for i, n in enumerate(table.names) if not (i in taken or re.fullmatch(others, n))]
    wordy = [i for i in columns if not table.is_numeric(i) and not is_time(table.names[i])]
    headed = [i for i in columns if re.fullmatch(LABEL, table.names[i])]
    kinds = [i for i in columns if re.fullmatch("kind|condition|interval", table.names[i])]
    staged = [i for i in columns if i == layout.get("stage")]
    return [
        [i for i in headed if table.names[i] == "trialtype"],
        [i for i in headed if i in wordy],
        [i for i in kinds if i in wordy][:1],
        *(
            [i]
            for i in (
                *sorted(wordy, key=lambda i: holds_stages(table, i)),
                *headed,
                *kinds,
                *staged,
            )
        ),
    ]


def _kind_columns(table: TextTable, layout: Layout) -> list[list[int]]:
    """Take the column that is headed so, unless only others name any spindle or K-complex."""
    free = [i for i in range(len(table.names)) if i not in layout.used]
    headed = [i for i in free if re.fullmatch(_KIND_OF_MARK, table.names[i])][:1]
    wordy = [i for i in free if not re.fullmatch(f"{STAGE}|{REMARK}", table.names[i])]
    telling = [i for i in (*headed, *wordy) if any(map(kind_named, set(table.column(i))))]
    return [[i] for i in (headed if telling[:1] == headed else telling + headed)]


def _needed(table: TextTable, naming: list[list[int]]) -> tuple[tuple[int, ...], ...]:
    """Drop the columns that no row takes its name from."""
    kept: list[tuple[int, ...]] = []
    rows = table.rows
    for own in filter(None, naming):
        if any(_name(row, [*kept, own]) != _name(row, kept) for row in rows):
            kept.append(tuple(own))
            rows = [row for row in rows if re.fullmatch(f"{NO_TYPE}|", _name(row, kept))]
    return tuple(kept)


def _epoch_lengths(table: TextTable, layout: Layout, times: Times) -> list[float] | None:
    """Return how long each row lasts, if the rows are adjoining epochs or stages."""
    if not (steps := np.diff(times.onsets)).size:
        return None
    usual = steps.size > 1 and any(np.allclose(steps, own, atol=0.01) for own in CLINICAL_EPOCHS)
    staged = "stage" in layout.given or table.find(STAGE) is not None
    staged = staged or any(holds_stages(table, i) for i in range(len(table.names)))
    if not any(times.durations):
        return [float(steps[0])] * len(times.onsets) if usual and staged else None
    adjoining = np.median(np.abs(steps - times.durations[:-1])) < 0.01
    return times.durations if adjoining and (usual or staged) else None


def _doubt_channels(table: TextTable, layout: Layout, unread: list[int]) -> list[str]:
    """A mark on one electrode would be taken from all, or from too few."""
    read = layout.get("channel")
    doubtful = [
        i
        for i in unread
        if (names := _names_in(table, i))
        and (read is None or table.column(i) != table.column(read))
        and not re.fullmatch("|".join([SCORER, STAGE, *OWNERS]), table.names[i])
        and not holds_stages(table, i)
        and all(map(_is_electrode, names))
        and not all(re.fullmatch(r"\D+0\d+", name) for name in names)  # as people are numbered
    ]
    return [f"column {listed(table, doubtful, ' and ')} may name channels, but is not read"] * bool(
        doubtful
    )


def _names_in(table: TextTable, index: int) -> set[str]:
    return {name for cell in set(table.column(index)) for name in channels_in(cell)}


def _is_electrode(name: str) -> bool:
    leads = map(parse_label, name.split())
    return any(
        own.on_scalp or own.is_ear or re.fullmatch(r"EEG|[A-Z]{1,3}\d+", own.active)
        for own in leads
    )


def _is_signal(name: str) -> bool:
    return _is_electrode(name) or names_another_signal(name)
