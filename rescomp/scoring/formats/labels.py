"""Which columns of a table name its rows: as annotations, as marks, or as labelled intervals."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

from rescomp.scoring.formats.epoch_tables import holds_stages, is_time
from rescomp.scoring.names import NO_TYPE, kind_named
from rescomp.tables.cells import Row, parse_number
from rescomp.tables.layout import Layout, Rival, listed, spelled
from rescomp.tables.table import (
    CHANNEL,
    DATE,
    LABEL,
    MISSING,
    OWNERS,
    REMARK,
    SCORER,
    STAGE,
    TextTable,
)

_KIND_OF_MARK = r"trialtype|type|description|annotation|event(name|type)?|class|label|name"
_CONDITION = "kind|condition|interval"


def name_of(row: Row, naming: Sequence[Sequence[int]]) -> str:
    """Return a row's name, from the first group of columns in ``naming`` that it fills.

    A type such as Comment names a row only if nothing else does.
    """
    if len(naming) == 1 == len(naming[0]):  # as in most tables, which may be long
        cell = row.cell(naming[0][0])
        return "" if cell.lower() in MISSING else cell
    names = []
    for joined in naming:
        if cells := [
            row.cell(column) for column in joined if row.cell(column).lower() not in MISSING
        ]:
            names.append("/".join(dict.fromkeys(cells)))
    return next((name for name in names if not re.fullmatch(NO_TYPE, name)), "".join(names[:1]))


def with_annotation_names(table: TextTable, layout: Layout) -> Layout:
    """Rank the columns that may name a row: BIDS's own, those headed so, and any with words.

    The stage that an event fell in names it only if nothing else does.
    """
    columns = _free_columns(table, layout)
    wordy = [column for column in columns if not table.is_numeric(column)]
    headed, kinds = _headed(table, columns, LABEL), _headed(table, columns, _CONDITION)
    staged = [column for column in columns if column == layout.get("stage")]
    singly = (
        *sorted(wordy, key=lambda column: holds_stages(table, column)),
        *headed,
        *kinds,
        *staged,
    )
    naming = [
        _headed(table, columns, "trialtype"),
        [column for column in headed if column in wordy],
        [column for column in kinds if column in wordy][:1],
        *([column] for column in singly),
    ]
    return replace(layout, names=_needed(table, naming))


def with_mark_names(table: TextTable, layout: Layout) -> Layout:
    """Find the columns that say whether a row is a spindle or a K-complex.

    The column that is headed so is taken, unless only other columns name any.
    """
    free = [column for column in range(len(table.names)) if column not in layout.used]
    headed = _headed(table, free, _KIND_OF_MARK)[:1]
    wordy = [
        column for column in free if not re.fullmatch(f"{STAGE}|{REMARK}", table.names[column])
    ]
    telling = [
        column for column in (*headed, *wordy) if any(map(kind_named, set(table.column(column))))
    ]
    naming = [[column] for column in (headed if telling[:1] == headed else telling + headed)]
    return replace(layout, names=_needed(table, naming))


def with_interval_label(table: TextTable, layout: Layout, ticked: Collection[int]) -> Layout:
    """Take the label from one column, and name each other that would divide the rows further."""
    free = _free_columns(table, layout)
    columns = [
        column
        for column in free
        if _labels(table, column) and not re.fullmatch(DATE, table.names[column])
    ]
    remarks = _headed(table, columns, rf"\w*({REMARK})")
    stages = [
        column for column in columns if column == layout.get("stage") or holds_stages(table, column)
    ]
    wordy = [
        column
        for column in columns
        if not table.is_numeric(column) and column not in (*remarks, *stages)
    ]
    numbered = [
        column
        for column in columns
        if column not in (*ticked, *stages) and _is_numbered(table, column)
    ]
    headed = _headed(table, columns, LABEL)
    ranks = [
        [column for column in columns if column == layout.get("stage")],
        _headed(table, columns, "trialtype"),
        [column for column in headed if column in wordy or column in stages],
        _headed(table, columns, _CONDITION),
        wordy,
        headed,
        stages,
        numbered if remarks else [],
        remarks,
    ]
    best = next(filter(None, ranks), [])
    label = next(
        (column for column in best if len(_labels(table, column)) > 1), best[0] if best else None
    )
    if label is None:
        taken = "all its rows get one label"
    else:
        layout = replace(layout, names=((label,),))
        taken = f"its rows are labelled by column {listed(table, [label])}"
    rivals = [*headed, *_headed(table, columns, _CONDITION), *wordy, *numbered]
    if label is not None and any(cell.lower() in MISSING for cell in set(table.column(label))):
        rivals += stages + remarks
    for column in dict.fromkeys(rivals):
        if _divides(table, column, label):
            doubt = f"{taken}, but column {listed(table, [column])} could label them too"
            layout = layout.doubted(Rival(doubt, pair=f"name={spelled(table, column)}"))
    return layout


def _free_columns(table: TextTable, layout: Layout) -> list[int]:
    """List the columns without another role. Of several scorers' stages, none names a row."""
    others = [CHANNEL, SCORER, *OWNERS, "fingerprint"]
    if len(_headed(table, range(len(table.names)), STAGE)) > 1:
        others.append(STAGE)
    taken = layout.used - {layout.get("stage")}
    return [
        column
        for column, name in enumerate(table.names)
        if not (column in taken or re.fullmatch("|".join(others), name) or is_time(name))
    ]


def _headed(table: TextTable, columns: Sequence[int], role: str) -> list[int]:
    return [column for column in columns if re.fullmatch(role, table.names[column])]


def _labels(table: TextTable, index: int) -> set[str]:
    return {cell for cell in set(table.column(index)) if cell.lower() not in MISSING}


def _is_numbered(table: TextTable, index: int) -> bool:
    """Whether a column holds a few whole numbers, as conditions do and measurements do not."""
    labels = _labels(table, index)
    if not 1 < len(labels) <= max(3, max(len(night.rows) for night in table.nights) / 2):
        return False
    return all(number is not None and number.is_integer() for number in map(parse_number, labels))


def _divides(table: TextTable, rival: int, label: int | None) -> bool:
    """Whether ``rival`` tells apart rows that ``label`` pools, or names some that it does not."""
    labels = [""] * len(table.rows) if label is None else table.column(label)
    others = defaultdict(set)
    for cell, other in set(zip(labels, table.column(rival), strict=True)):
        if cell.lower() in MISSING and other.lower() not in MISSING:
            return True
        others[cell].add(other)
    return any(len(cells) > 1 for cells in others.values())


def _needed(table: TextTable, naming: list[list[int]]) -> tuple[tuple[int, ...], ...]:
    """Drop the columns that no row takes its name from."""
    kept: list[tuple[int, ...]] = []
    rows = table.rows
    for joined in filter(None, naming):
        if any(name_of(row, [*kept, joined]) != name_of(row, kept) for row in rows):
            kept.append(tuple(joined))
            rows = [row for row in rows if re.fullmatch(f"{NO_TYPE}|", name_of(row, kept))]
    return tuple(kept)
