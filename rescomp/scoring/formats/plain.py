"""Plain lists and typed tables. Every row is a stage, a known non-stage or an error."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rescomp.errors import RescompError
from rescomp.recordings.recording import Annotation
from rescomp.scoring.formats.described import (
    doubts_of,
    reading_of,
    stated_origin,
    times_of,
    unread_columns,
)
from rescomp.scoring.formats.document import Document, Format, by_number
from rescomp.scoring.formats.epoch_tables import (
    Note,
    in_epochs,
    likeliest,
    notes_in,
    probability_columns,
)
from rescomp.scoring.formats.event_tables import channel_column, events_of
from rescomp.scoring.formats.picking import scoring_from_events
from rescomp.scoring.formats.stage_column import stage_column
from rescomp.scoring.formats.study import study_of
from rescomp.scoring.names import Names, legend_in, stage_named
from rescomp.scoring.rows import Events, Scoring
from rescomp.stages import Stage
from rescomp.tables.cells import parse_number
from rescomp.tables.guessing import counts_up, with_times
from rescomp.tables.headers import headed_table, header_with
from rescomp.tables.layout import Layout, LayoutError
from rescomp.tables.moments import parse_moment
from rescomp.tables.table import (
    CHANNEL,
    DURATION,
    EPOCH,
    LABEL,
    MISSING,
    ONSET,
    SCORER,
    STAGE,
    STOP,
    TextTable,
)
from rescomp.tables.times import Times, split_untimed
from rescomp.tables.unread import doubt_epochs, doubt_lengths

_LONGEST_EVENT = 3.99  # seconds; only epochs that follow on each other are ever this short
_TOTAL = r"min(utes)?|percent\w*|count|total\w*"


def stages_of(document: Document, table: TextTable) -> Scoring | None:
    study = study_of(document, table, sure=False)
    (table, _), layout = study.night(document.request.target), study.layout
    table, layout, column = _chosen_scorer(document, table, layout)
    chances = probability_columns(table)
    if table.rows and layout.get("stage") is None:
        guess = stage_column(table, column, document.names, {*layout.columns.values(), *chances})
        layout = (
            layout if guess is None else replace(layout, columns={**layout.columns, "stage": guess})
        )
    if (index := layout.get("stage")) is not None:
        table = _without_other_rows(document, _without_other_durations(table, index), layout)
    if not table.rows or (index is None and not chances):
        return None
    layout = with_times(table, layout, chances)
    times = times_of(document, table, layout)
    chosen = "stage" in layout.given or column != "auto"
    if index is not None and not chosen and _lists_other_things(table, index, times):
        return None
    if (scoring := _values(document, table, index, times, chances)) is None:
        return None
    scoring = replace(scoring, coding=_legend(document, table, scoring, bool(chances)))
    if times is None:
        numbering = _numbering(table, layout)
        beside = notes_in(table, {*layout.used, channel_column(table)})
        also = {*chances, *numbering, *(column for _, column, _ in beside)}
        doubts = [] if numbering else doubt_epochs(table, unread_columns(table, layout, chances))
        scoring = _by_epoch(table, numbering, scoring, beside)
        scoring = replace(scoring, origin=stated_origin(table), format="a list of epochs")
    else:
        scoring, also = _timed(document, table, layout, scoring, times), set(chances)
        doubts = doubt_lengths(table, layout, times, unread_columns(table, layout, also))
    reading = reading_of(document, table, layout, times, also)
    notes = (*scoring.notes, *doubts_of(document, table, layout, doubts))
    return replace(scoring, notes=notes, reading=reading)


def _chosen_scorer(
    document: Document, table: TextTable, layout: Layout
) -> tuple[TextTable, Layout, str | int]:
    """--hypnogram-column may name one of the scorers in a column. Returns it if it does not."""
    column = layout.columns.get("scorer", table.find(SCORER))
    wanted = str(document.column).lower()
    rows = [] if column is None else [r for r in table.rows if r.cell(column).lower() == wanted]
    if not rows or (wanted.isdecimal() and "scorer" not in layout.given):
        return table, layout, document.column
    return replace(table, rows=rows), layout.filled(scorer=column), "auto"


def _values(
    document: Document,
    table: TextTable,
    index: int | None,
    times: Times | None,
    chances: dict[int, Stage],
) -> Scoring | None:
    """Read the stages or codes. Among named stages with times, other events may stand."""
    source, names, likely = (
        str(table.path),
        document.names,
        likeliest(table, chances) if chances else [],
    )
    cells = list(map(str, likely)) if index is None else table.column(index)
    _refuse_doubtful_labels(table, cells, names)
    if times and index is not None and any(map(names.is_scored, set(cells))):
        events = Events(list(map(Annotation, times.onsets, times.durations, cells)))
        headed = bool(re.fullmatch(STAGE, table.names[index]))
        return scoring_from_events(source, events, names, certain=True, only_stages=headed)
    meaning: dict[str, Stage | int] = {}
    for row, cell in zip(table.rows, cells, strict=True):
        if cell not in meaning:
            meaning[cell] = names.value(table.where(row), cell)
    notes = ("it has only probabilities; each epoch gets its likeliest stage",) * (index is None)
    scoring = Scoring(
        source=source, values=[meaning[c] for c in cells], likeliest=likely, notes=notes
    )
    return replace(scoring, onsets=times.onsets, durations=times.durations) if times else scoring


def _timed(
    document: Document, table: TextTable, layout: Layout, scoring: Scoring, times: Times
) -> Scoring:
    notes = (*scoring.notes, *times.notes)
    if times.origin and any(c.endswith("Z") and parse_moment(c) for c in table.rows[0].cells):
        notes += ("its times are UTC; so are the recording's, unless it names its zone",)
    cells = table.column(layout.columns.get("stage", len(table.names)))
    staged = [
        t for t, cell in zip(times.onsets, cells, strict=True) if document.names.is_scored(cell)
    ]
    if layout.may_be_ends and any(a > b for a, b in pairwise(staged or times.onsets)):
        raise LayoutError(f"{table.path}: its times do not rise, so they may be durations")
    return replace(
        scoring,
        origin=times.origin,
        may_be_ends=layout.may_be_ends,
        notes=notes,
        format="a table of times",
    )


def _legend(
    document: Document, table: TextTable, scoring: Scoring, has_chances: bool
) -> str | None:
    """Return the coding that the lines above the data may state."""
    notes = "\n".join(table.notes)[:5000]
    coding = legend_in(notes)
    named = {document.names.stage(word) for word in re.findall(r"\w{2,}", notes)} - {None}
    coded = any(isinstance(value, int) for value in scoring.values)
    if coded and not (coding or has_chances) and document.coding == "auto" and len(named) >= 4:
        raise RescompError(
            f"{scoring.source}: the lines on top seem to explain its codes, but not clearly; "
            "give them with --stage-coding, as in '0=W,1=N1,2=N2,3=N3,4=R'"
        )
    return coding


def _refuse_doubtful_labels(table: TextTable, cells: list[str], names: Names) -> None:
    """Some labels are unscored in one laboratory and a stage in the next."""
    counts = Counter(cell.lower() for cell in cells)
    stages = {names.stage(cell) for cell in counts}
    for label, stage in (("a", Stage.W), ("l", Stage.N2)):
        if (
            label not in names.own
            and stage not in stages
            and counts[label] > max(len(cells) / 10, 1)
        ):
            raise RescompError(
                f"{table.path}: {label.upper()!r} may be unscored, or else {stage}; say which, "
                f"as in --stage-coding '{label.upper()}={stage}'"
            )
    if counts[""] > len(cells) / 4 and not any(a and a == b for a, b in pairwise(cells)):
        raise RescompError(
            f"{table.path}: its empty cells may be unscored, or mean 'as above'; fill them in"
        )
    if cells[0] == "0" and Stage.W in stages and not any(map(str.isdigit, cells[1:])):
        raise RescompError(
            f"{table.where(table.rows[0])}: this 0 may be a heading or an epoch; "
            "remove it, or write W"
        )


def _without_other_durations(table: TextTable, index: int) -> TextTable:
    """A column Event Duration times the stages only if they are the events."""
    if "event" in table.names[index]:
        return table
    own = [name.startswith("event") and re.fullmatch(DURATION, name) for name in table.names]
    return _ignoring(table, [i for i, other in enumerate(own) if other])


def _ignoring(table: TextTable, columns: list[int]) -> TextTable:
    return replace(table, ignored=frozenset({*table.ignored, *columns}))


def _without_other_rows(document: Document, table: TextTable, layout: Layout) -> TextTable:
    """Drop the rows that are known to be no stage: untimed notes, and other kinds of event."""
    index = layout.columns["stage"]
    if len(table.names) == 1:  # Lights off and on may stand between epochs, or for one
        lights = [row.line for row in table.rows if row.cells[0].lower().startswith("lights")]
        if len(lights) <= 2:
            rows = [row for row in table.rows if row.line not in lights]
            return replace(table, rows=rows, doubtful_lines=(*table.doubtful_lines, *lights))
    if (onset := layout.columns.get("onset", table.find(ONSET))) is None:
        return table
    numbered = table.find(EPOCH) is not None and not (layout.unit or "onset" in layout.given)
    if numbered and re.fullmatch(r"\d\d?:\d\d", table.rows[0].cell(onset)):
        return _ignoring(table, [onset])
    table, untimed = split_untimed(table, layout)
    for row in untimed:
        cell = row.cell(index)
        staged = document.names.is_scored(cell) or parse_number(cell) is not None
        if staged and re.fullmatch(STAGE, table.names[index]):
            raise RescompError(f"{table.where(row)}: this stage has no onset; give it one")
    label = layout.names[0][0] if layout.names else table.find(LABEL)
    if label in (None, index):
        return table
    rows = [
        row
        for row in table.rows
        if row.cell(index).lower() not in MISSING or row.cell(label or 0).lower() in MISSING
    ]
    return replace(table, rows=rows)


def _lists_other_things(table: TextTable, index: int, times: Times | None) -> bool:
    """Spot a summary by channel or stage, events with the stage that each fell in, and triggers."""
    if times is None:
        once_each = len(set(table.column(index))) == len(table.rows)
        totals = once_each and table.find(_TOTAL) is not None
        return (totals or table.find(CHANNEL) is not None) and table.find(EPOCH) is None
    longest = max(times.durations)
    if table.names[index] == "value" and table.is_numeric(index):
        return longest <= _LONGEST_EVENT
    if table.find(ONSET) is None and table.find(DURATION) is not None and table.find(STOP) is None:
        return len(set(table.column(index))) == len(table.rows) > 3  # the minutes of each stage
    steps = np.diff(times.onsets)
    apart = not steps.size or np.median(np.abs(steps - times.durations[:-1])) > 0.01
    on_epochs = np.minimum(np.abs((steps + 1) % 4 - 1), np.abs((steps + 1) % 5 - 1)) < 0.02
    if not apart or (steps.size > 1 and on_epochs.mean() > 0.7):
        return False
    label = table.find(LABEL)
    if label is not None and label != index:
        return not any(map(stage_named, set(table.column(label)) - {""}))
    return 0 < longest <= _LONGEST_EVENT and bool(re.fullmatch(STAGE, table.names[index]))


def _numbering(table: TextTable, layout: Layout) -> list[int]:
    """Return the column that numbers the epochs, if there is one."""
    if (headed := table.find(EPOCH)) is not None:
        return [headed]
    return [i for i in range(len(table.names)) if i not in layout.used and counts_up(table, i)][:1]


def _by_epoch(
    table: TextTable, numbering: list[int], scoring: Scoring, beside: list[Note]
) -> Scoring:
    """Leave the epochs that a numbered table skips unscored. Numbers start at 0 or else at 1."""
    if not numbering:
        notes = in_epochs(beside, range(len(table.rows)))
        return replace(scoring, doubtful_lines=table.doubtful_lines, epoch_notes=notes)
    numbers = table.numbers(numbering[0])
    if len(set(numbers)) < len(numbers) or not all(n.is_integer() for n in numbers):
        raise RescompError(
            f"{table.path}: its epoch numbers are not distinct whole numbers; correct them"
        )
    numbered = dict(zip(map(int, numbers), scoring.values, strict=True))
    first = int(0 not in numbered)
    values = by_number(scoring.source, numbered, first, Stage.UNSCORED)
    likely = dict(zip(numbered, scoring.likeliest, strict=False))
    scoring = replace(
        scoring,
        epoch_notes=in_epochs(beside, [n - first for n in numbered]),
        likeliest=by_number(scoring.source, likely, first, Stage.UNSCORED),
    )
    if not (skipped := len(values) - len(numbers)):
        return replace(scoring, values=values)
    repeats = sum(a == b for a, b in pairwise(scoring.values))
    if max(numbers) - min(numbers) >= len(numbers) and (
        not repeats or 2 * repeats < len(numbers) <= skipped
    ):
        raise RescompError(
            f"{table.path}: it may list only the changes of stage, or else skips unscored epochs; "
            "list every epoch, or give the columns onset and duration in seconds"
        )
    note = f"{skipped} of its {len(values)} epochs are not listed, so unscored"
    return replace(scoring, values=values, notes=(*scoring.notes, note))


FORMAT = Format(
    "plain text",
    lambda document: True,
    lambda document: stages_of(document, document.table),
    lambda document: events_of(document, document.table, marks=True),
    lambda document: events_of(document, document.table),
)

_A7 = ("startsample", "startsec", "durationsec")


def _a7_spindles(document: Document) -> Events:
    """The detector A7 has a column for the stage that each spindle fell in, and is no hypnogram."""
    table = headed_table(document.cells, _A7)
    layout = Layout({"onset": table.names.index(_A7[1]), "duration": table.names.index(_A7[2])})
    events = events_of(document, table, fixed=layout) or Events([])
    return replace(events, items=[item._replace(name="spindle") for item in events.items])


A7 = Format("A7", lambda d: header_with(d.cells, _A7) is not None, events=_a7_spindles)
