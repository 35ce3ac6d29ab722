"""Plain lists and typed tables. Every row is a stage, a known non-stage or an error."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

from rescomp.errors import RescompError
from rescomp.recordings.recording import Annotation
from rescomp.scoring.codes import in_a_study
from rescomp.scoring.formats.described import (
    doubts_of,
    proposed_once,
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
    ticks_in,
)
from rescomp.scoring.formats.event_tables import events_of
from rescomp.scoring.formats.picking import scoring_from_events
from rescomp.scoring.formats.stage_proposal import (
    StageProposal,
    propose_stages,
    scorers_rows,
    stage_rows,
)
from rescomp.scoring.formats.study import study_of
from rescomp.scoring.names import Names, legend_in, spell_coding
from rescomp.scoring.rows import Events, Scoring
from rescomp.spelling import option
from rescomp.stages import Stage
from rescomp.tables.cells import Row, parse_number
from rescomp.tables.headers import headed_table, header_with
from rescomp.tables.layout import Layout, LayoutError, listed
from rescomp.tables.moments import parse_moment
from rescomp.tables.table import (
    STAGE,
    TextTable,
)
from rescomp.tables.times import Times
from rescomp.tables.unread import doubt_epochs, doubt_lengths


def stages_of(document: Document, table: TextTable) -> Scoring | None:
    """Read the night's stages, as the proposal for the whole table has them."""
    study = study_of(document, table, sure=False)
    night, _ = study.night(document.request.target)
    if not night.rows:
        return None
    proposal = proposed_once(
        document,
        table,
        "stages",
        lambda ruler: propose_stages(document, study.table, study.layout, ruler),
    )
    if proposal is None:
        return None
    night = scorers_rows(document, replace(night, ignored=proposal.ignored), proposal.layout)
    if "stage" in proposal.layout.columns:
        night, untimed = stage_rows(night, proposal.layout)
        _refuse_untimed_stages(document, night, untimed, proposal.layout.columns["stage"])
    return _read(document, night, proposal) if night.rows else None


def _read(document: Document, night: TextTable, proposal: StageProposal) -> Scoring | None:
    layout, chances = proposal.layout, proposal.chances
    times = times_of(document, night, layout)
    if (scoring := _values(document, night, layout.get("stage"), times, chances)) is None:
        return None
    scoring = replace(scoring, coding=_legend(document, night, scoring, bool(chances)))
    scoring = in_a_study(scoring, proposal.tally, document.coding)
    also: set[int | None] = set(chances)
    unread = unread_columns(night, layout, also)
    if times is None:
        beside = ticks_in(night, proposal.ticked) + notes_in(night, proposal.noted)
        also |= {proposal.epoch_numbers, *(note.column for note in beside)}
        doubts = doubt_epochs(night, unread) if proposal.epoch_numbers is None else []
        scoring = _by_epoch(night, proposal, scoring, beside)
        scoring = replace(scoring, origin=stated_origin(night), format="a list of epochs")
    else:
        scoring = _timed(document, night, layout, scoring, times)
        doubts = doubt_lengths(night, layout, times, unread)
    notes = (*scoring.notes, *doubts_of(document, night, layout, doubts))
    return replace(scoring, notes=notes, reading=reading_of(document, night, layout, times, also))


def _refuse_untimed_stages(
    document: Document, table: TextTable, untimed: list[Row], index: int
) -> None:
    for row in untimed:
        cell = row.cell(index)
        staged = document.names.is_scored(cell) or parse_number(cell) is not None
        if staged and re.fullmatch(STAGE, table.names[index]):
            raise RescompError(f"{table.where(row, index)}: this stage has no onset; give it one")


def _values(
    document: Document,
    table: TextTable,
    index: int | None,
    times: Times | None,
    chances: dict[int, Stage],
) -> Scoring | None:
    """Read the stages or codes. Among named stages with times, other events may stand."""
    source, names = str(table.path), document.names
    likely = likeliest(table, chances) if chances else []
    cells = list(map(str, likely)) if index is None else table.column(index)
    _refuse_doubtful_labels(table, cells, names)
    if times and index is not None and any(map(names.is_scored, set(cells))):
        events = Events(list(map(Annotation, times.onsets, times.durations, cells)))
        headed = bool(re.fullmatch(STAGE, table.names[index]))
        return scoring_from_events(source, events, names, certain=True, only_stages=headed)
    meaning: dict[str, Stage | int] = {}
    for row, cell in zip(table.rows, cells, strict=True):
        if cell not in meaning:
            meaning[cell] = names.value(table.where(row, index), cell)
    scoring = Scoring(source=source, values=[meaning[cell] for cell in cells], likeliest=likely)
    if index is None:
        note = "it has only probabilities; each epoch gets its likeliest stage"
        scoring = replace(scoring, notes=(note,))
    return replace(scoring, onsets=times.onsets, durations=times.durations) if times else scoring


def _timed(
    document: Document, table: TextTable, layout: Layout, scoring: Scoring, times: Times
) -> Scoring:
    """Complete the scoring of a table that has times."""
    notes = (*scoring.notes, *times.notes)
    first_cells = table.rows[0].cells
    if times.origin and any(cell.endswith("Z") and parse_moment(cell) for cell in first_cells):
        notes += ("its times are UTC; so are the recording's, unless it names its zone",)
    cells = table.column(layout.columns.get("stage", len(table.names)))
    staged = [
        onset
        for onset, cell in zip(times.onsets, cells, strict=True)
        if document.names.is_scored(cell)
    ]
    if layout.may_be_ends and any(
        earlier > later for earlier, later in pairwise(staged or times.onsets)
    ):
        column, cause = listed(table, [layout.columns["onset"]]), "they may be durations"
        if times.origin:
            cause = "the clocks seem to change (then write UTC offsets), or they may be durations"
        raise LayoutError(f"{table.path}: its times do not rise, so {cause}, in column {column}")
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
            f"give them with {option('stage_coding')}, as in '0=W,1=N1,2=N2,3=N3,4=R'"
        )
    return coding


def _refuse_doubtful_labels(table: TextTable, cells: list[str], names: Names) -> None:
    """Refuse labels that mean unscored in one laboratory, and a stage in the next."""
    counts = Counter(cell.lower() for cell in cells)
    stages = {names.stage(cell) for cell in counts}
    for label, stage in (("a", Stage.W), ("l", Stage.N2)):
        if (
            label not in names.given
            and stage not in stages
            and counts[label] > max(len(cells) / 10, 1)
        ):
            raise RescompError(
                f"{table.path}: {label.upper()!r} may be unscored, or else {stage}; say which, "
                f"as in {spell_coding(f'{label.upper()}={stage}')}"
            )
    if counts[""] > len(cells) / 4 and not any(
        above and above == below for above, below in pairwise(cells)
    ):
        raise RescompError(
            f"{table.path}: its empty cells may be unscored, or mean 'as above'; fill them in"
        )
    if cells[0] == "0" and Stage.W in stages and not any(map(str.isdigit, cells[1:])):
        raise RescompError(
            f"{table.where(table.rows[0])}: this 0 may be a heading or an epoch; "
            "remove it, or write W"
        )


def _by_epoch(
    table: TextTable, proposal: StageProposal, scoring: Scoring, beside: list[Note]
) -> Scoring:
    """Complete the scoring of a list of epochs. Those that its numbers skip are unscored."""
    if (column := proposal.epoch_numbers) is None:
        notes = in_epochs(beside, range(len(table.rows)))
        return replace(scoring, doubtful_lines=table.doubtful_lines, epoch_notes=notes)
    numbers = table.numbers(column)
    if len(set(numbers)) < len(numbers) or not all(number.is_integer() for number in numbers):
        raise RescompError(
            f"{table.path}: its epoch numbers are not distinct whole numbers; "
            f"correct column {listed(table, [column])}"
        )
    numbered = dict(zip(map(int, numbers), scoring.values, strict=True))
    first = proposal.layout.numbering.first
    values = by_number(scoring.source, numbered, first, Stage.UNSCORED)
    likely = dict(zip(numbered, scoring.likeliest, strict=False))
    scoring = replace(
        scoring,
        epoch_notes=in_epochs(beside, [number - first for number in numbered]),
        likeliest=by_number(scoring.source, likely, first, Stage.UNSCORED),
    )
    if not (skipped := len(values) - len(numbers)):
        return replace(scoring, values=values)
    repeats = sum(above == below for above, below in pairwise(scoring.values))
    has_holes = max(numbers) - min(numbers) >= len(numbers)
    if has_holes and (not repeats or 2 * repeats < len(numbers) <= skipped):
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
    """Read the spindles of the detector A7.

    Its table has a column for the stage that each spindle fell in, but is no hypnogram.
    """
    table = headed_table(document.cells, _A7)
    _, onset, duration = map(table.names.index, _A7)
    layout = Layout({"onset": onset, "duration": duration})
    events = events_of(document, table, fixed=layout) or Events([])
    return replace(events, items=[item._replace(name="spindle") for item in events.items])


A7 = Format(
    "A7", lambda document: header_with(document.cells, _A7) is not None, events=_a7_spindles
)
