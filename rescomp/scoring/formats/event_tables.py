"""Plain tables of events: a scorer's marks, and annotations of any kind."""

import math
import re
from collections.abc import Sequence

import numpy as np

from rescomp.errors import RescompError
from rescomp.recordings.labels import names_another_signal, parse_label
from rescomp.recordings.recording import Annotation
from rescomp.scoring.names import NO_TYPE, is_reviewed, kind_named, stage_named
from rescomp.scoring.rows import Events
from rescomp.stages import Stage
from rescomp.tables.cells import Row, parse_number
from rescomp.tables.table import (
    CHANNEL,
    DURATION,
    EPOCH,
    LABEL,
    MISSING,
    ONSET,
    OWNERS,
    REMARK,
    SCORER,
    STAGE,
    STOP,
    TextTable,
    channels_in,
)
from rescomp.tables.times import CLINICAL_EPOCHS, Times, read_times, split_untimed, stated_origin

_MAYBE_CHANNEL = r"(channel|ch|chan|electrode|signal)(name|label|location)?s?|derivation|lead|input"
_TICKED = ("1", "1.0", "true", "yes", "y", "x")
_UNTICKED = ("0", "0.0", "false", "no", "n", "-", "none", "clean", "ok", "good")


def events_of(table: TextTable) -> Events | None:
    """Read rows with an onset, named by the column that is headed so or else is text."""
    title = "\n".join(table.notes)
    table, untimed = split_untimed(table)
    for row in untimed:
        if any(kind_named(cell) or is_reviewed(cell) for cell in row.cells if " " not in cell):
            raise RescompError(f"{table.where(row)}: this mark has no onset; give it one")
    if not table.rows:
        return Events([], None, title) if any(table.names) or title.startswith("[") else None
    times = read_times(table)
    if times is None or (table.find(ONSET) is None and any(table.names) and times.onsets[0] == 0):
        return None
    channel, owner, scorers = _channel_column(table), table.find("recording"), table.find(SCORER)
    wordy = [
        i
        for i in range(len(table.names))
        if i not in (channel, owner, scorers) and not table.is_numeric(i)
    ]
    wordy = [i for i in wordy if not re.fullmatch(f"{STAGE}|{REMARK}", table.names[i])]
    texts = [[row.cell(i) for i in wordy] for row in table.rows]
    named = table.find(r"trialtype|type|description|annotation|event|class|label|name")
    by_content = named is None or not any(map(kind_named, set(table.column(named))))
    items = []
    for row, onset, duration, cells in zip(
        table.rows, times.onsets, times.durations, texts, strict=True
    ):
        text = "" if named is None else row.cell(named)
        text = next(filter(kind_named, cells), text) if by_content else text
        label = "" if channel is None or row.cell(channel) in MISSING else row.cell(channel)
        scorer = "" if scorers is None else row.cell(scorers)
        items.append(Annotation(onset, duration, text, (label,) if label else (), scorer))
    owners = None if owner is None else [(name, "") for name in table.column(owner)]
    return Events(items, times.origin, title, owners)


def annotations_of(table: TextTable) -> Events | None:
    """Return an item for every row, or None if the table has no onsets."""
    notes = "\n".join(table.notes)[:5000]
    timed, untimed = split_untimed(table)
    if not table.rows:
        return Events([]) if any(table.names) else None
    times = read_times(timed) if timed.rows else None
    epochs = times and _epoch_lengths(timed, times)
    ticks = _ticks(timed) if epochs else []
    if timed.rows and (times is None or (times.from_zero and not ticks)):
        return None
    if times and times.may_be_stops:
        raise RescompError(
            f"{table.path}: its second times may be durations or ends; give the columns headings, "
            "such as onset, duration and description"
        )
    spans = [*zip(times.onsets, epochs or times.durations, strict=True)] if times else []
    spans += [(math.nan, 0)] * len(untimed)
    channel = _channel_column(table)
    naming = _naming_columns(table, channel)
    headed = sum(map(bool, table.names))
    rows, items, last = [*timed.rows, *untimed], [], channel == headed - 1
    for row, span in zip(rows, spans, strict=True):
        # A list of channels without quotes runs on beyond the last heading.
        listed = [] if channel is None else [row.cell(channel), *row.cells[headed:] * last]
        name, _, tie = _name(row, naming).partition("@@")  # as exported from EDF+
        items.append(Annotation(*span, name, channels_in(",".join(listed)) + channels_in(tie)))
    for k, name in ticks:
        items.append(items[k]._replace(name=name))
        rows.append(rows[k])
    owner = _owner_column(table)
    owners = None if owner is None else [(row.cell(owner), "") for row in rows]
    return Events(items, (times and times.origin) or stated_origin(notes), owners=owners)


def epoch_notes(table: TextTable, stages: int, epochs: Sequence[int]) -> tuple[Annotation, ...]:
    """Return what stands beside the ``stages`` of a row for each epoch: events, and ticks."""
    notes = _ticks(table, stages)
    for i in range(len(table.names)):
        if i != stages and _holds_notes(table, i):
            for k, cell in enumerate(table.column(i)):
                notes += [(k, name.strip()) for name in re.split("[,;]", cell)]
    return tuple(Annotation(epochs[k], 1, name) for k, name in notes if not _is_blank(name))


def _ticks(table: TextTable, stages: int | None = None) -> list[tuple[int, str]]:
    """Return the row and the heading of each tick. Among blanks, a count or a word is one too."""
    ticks, channel = [], _channel_column(table)
    for i, heading in enumerate(table.headings):
        other = re.fullmatch(f"{STAGE}|{EPOCH}|", table.names[i]) or _is_time(table.names[i])
        if i in (stages, channel) or other or _holds_notes(table, i):
            continue
        filled = {k: cell for k, cell in enumerate(table.column(i)) if not _is_blank(cell)}
        odd = {cell for cell in filled.values() if cell.lower() not in _TICKED}
        measured = any((parse_number(cell) or 0) % 1 for cell in odd)
        if not odd or not (len(filled) == len(table.rows) or measured or _holds_stages(table, i)):
            words = {cell for cell in odd if parse_number(cell) is None}
            ticks += [(k, heading + f": {cell}" * (cell in words)) for k, cell in filled.items()]
    return ticks


def _is_blank(cell: str) -> bool:
    return cell.lower() in (*MISSING, *_UNTICKED)


def _holds_notes(table: TextTable, index: int) -> bool:
    headed = re.fullmatch(rf"{LABEL}|\w*({REMARK})", table.names[index])
    return bool(headed) and not table.is_numeric(index)


def _epoch_lengths(table: TextTable, times: Times) -> list[float] | None:
    """Return how long each row lasts, if the rows are adjoining epochs or stages."""
    if not (steps := np.diff(times.onsets)).size:
        return None
    usual = steps.size > 1 and any(np.allclose(steps, own, atol=0.01) for own in CLINICAL_EPOCHS)
    staged = table.find(STAGE) is not None or any(
        _holds_stages(table, i) for i in range(len(table.names))
    )
    if not any(times.durations):
        return [float(steps[0])] * len(times.onsets) if usual and staged else None
    adjoining = np.median(np.abs(steps - times.durations[:-1])) < 0.01
    return times.durations if adjoining and (usual or staged) else None


def _owner_column(table: TextTable) -> int | None:
    """One subject or one night throughout says nothing of the recording's name."""
    for role in OWNERS:
        i = table.find(role)
        if i is not None and (role == "recording" or len(set(table.column(i))) > 1):
            return i
    return None


def _naming_columns(table: TextTable, channel: int | None) -> list[list[int]]:
    """Rank the columns that may name a row: BIDS's own, those headed so, and any with words.

    The stage that an event fell in names it only if nothing else does, and of several scorers'
    stages none does.
    """
    rivals = sum(bool(re.fullmatch(STAGE, name)) for name in table.names) > 1
    others = "|".join([CHANNEL, SCORER, *OWNERS, *[STAGE] * rivals])
    columns = [
        i for i, name in enumerate(table.names) if i != channel and not re.fullmatch(others, name)
    ]
    wordy = [i for i in columns if not table.is_numeric(i) and not _is_time(table.names[i])]
    headed = [i for i in columns if re.fullmatch(LABEL, table.names[i])]
    kinds = [i for i in columns if re.fullmatch("kind|condition|interval", table.names[i])]
    return [
        [i for i in headed if table.names[i] == "trialtype"],
        [i for i in headed if i in wordy],
        [i for i in kinds if i in wordy][:1],
        *([i] for i in (*sorted(wordy, key=lambda i: _holds_stages(table, i)), *headed, *kinds)),
    ]


def _holds_stages(table: TextTable, index: int) -> bool:
    stages = set(map(stage_named, set(table.column(index))))
    return None not in stages and bool(stages - {Stage.UNSCORED})


def _name(row: Row, naming: list[list[int]]) -> str:
    """A type such as Comment names a row only if nothing else does."""
    each = ([row.cell(i) for i in own if row.cell(i).lower() not in MISSING] for own in naming)
    names = ["/".join(dict.fromkeys(cells)) for cells in each if cells]
    return next((name for name in names if not re.fullmatch(NO_TYPE, name)), "".join(names[:1]))


def _is_time(heading: str) -> bool:
    return bool(re.fullmatch(f"{ONSET}|{DURATION}|{STOP}", heading))


def _channel_column(table: TextTable) -> int | None:
    """A heading such as Signal or Input has other meanings, so its cells must bear it out."""
    sure, maybe = table.find(CHANNEL), table.find(_MAYBE_CHANNEL)
    if sure is not None or maybe is None:
        return sure
    names = {name for cell in set(table.column(maybe)) for name in channels_in(cell)}
    return maybe if not names or any(map(_is_signal, names)) else None


def _is_signal(name: str) -> bool:
    leads = map(parse_label, name.split())
    eeg = any(
        own.on_scalp or own.is_ear or re.fullmatch(r"EEG|[A-Z]\d+", own.active) for own in leads
    )
    return eeg or names_another_signal(name)
