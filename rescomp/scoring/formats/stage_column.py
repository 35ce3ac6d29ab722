"""Which column of a table holds the stages."""

import re
from collections import Counter

from rescomp.errors import RescompError
from rescomp.scoring.formats.document import Document
from rescomp.scoring.names import Names, resembles_stage
from rescomp.stages import Stage
from rescomp.tables.cells import parse_number
from rescomp.tables.table import (
    DURATION,
    EPOCH,
    LABEL,
    MISSING,
    ONSET,
    OWNERS,
    REMARK,
    STAGE,
    TextTable,
    plain,
)
from rescomp.tables.times import counts_up

_CODES = set(range(-9, 20))
_MOST_VALUES = 15  # different ones in a hypnogram; a signal or a text has more


def stage_column(document: Document, table: TextTable) -> int | None:
    """Prefer the column that names stages, and then the one that can only be their codes."""
    if document.column != "auto":
        return _chosen(document.column, table)
    names = document.names
    columns = {i: Counter(table.column(i)) for i in range(len(table.names))}
    coded = _code_columns(table, columns)
    counts = {
        i: sum(n for cell, n in cells.items() if names.is_scored(cell))
        for i, cells in columns.items()
        # A note such as "awake" beside a column of codes is no second scoring.
        if not re.fullmatch("|".join([REMARK, *OWNERS]), table.names[i])
        and not (coded and _is_sparse(cells))
    }
    named = [i for i, count in counts.items() if 2 * count > max(counts.values())]
    named = [i for i in named if _is_list(table, columns[i], names)]
    headed = {i for i, name in enumerate(table.names) if re.fullmatch(STAGE, name)}
    if headed & {*coded, *filter(counts.get, counts)}:
        # Then a subject called S2, a position R or an event "awake" is no rival.
        full = [i for i in named if 2 * counts[i] > len(table.rows)]
        named = [i for i in counts if counts[i] and i in headed]
        named += [i for i in full if re.fullmatch(LABEL, table.names[i])]
    options = named or coded or _unknown_names(table, columns)
    read = names.stage if named else parse_number
    for row in set(zip(*map(table.column, options), strict=True)) if len(options) > 1 else ():
        if len(set(map(read, row)) - {None, Stage.UNSCORED}) > 1:
            raise RescompError(
                f"{table.path}: columns {_listing(table, options, ' and ')} give different "
                "stages; choose one with --hypnogram-column"
            )
    # Of two that agree, the one with other events in it shows which rows are stages.
    return min(options, key=lambda i: counts.get(i, 0), default=None)


def _chosen(column: str | int, table: TextTable) -> int:
    everything = list(range(len(table.names)))
    fitting = [i for i in everything if column in (i + 1, table.headings[i])]
    fitting = fitting or [i for i in everything if table.names[i] == plain(str(column)) != ""]
    if len(fitting) != 1:
        raise RescompError(
            f"{table.path}: no one column {column!r}; give --hypnogram-column from "
            f"{_listing(table, everything, ', ')}"
        )
    return fitting[0]


def _listing(table: TextTable, columns: list[int], joint: str) -> str:
    return joint.join(f"{i + 1} ({table.headings[i][:30]})".removesuffix(" ()") for i in columns)


def _is_sparse(cells: Counter[str]) -> bool:
    return 2 * sum(n for cell, n in cells.items() if cell.lower() in MISSING) > cells.total()


def _is_list(table: TextTable, cells: Counter[str], names: Names) -> bool:
    """Tell stages from prose that happens to hold the word "awake"."""
    known = sum(n for cell, n in cells.items() if cell and names.stage(cell))
    timed = any(table.is_numeric(i) for i in range(len(table.names)))
    repetitive = len(cells) <= min(_MOST_VALUES, cells.total() / 2)
    return timed or any(table.names) or repetitive or 2 * known > cells.total()


def _unknown_names(table: TextTable, columns: dict[int, Counter[str]]) -> list[int]:
    """Find a column that was meant as stages, so that its labels are asked about."""
    for i, cells in columns.items():
        meant = re.fullmatch(r"(sleep)?stages?", table.names[i]) and not _is_sparse(cells)
        if len(cells) <= _MOST_VALUES and (meant or all(map(resembles_stage, cells))):
            return [i]
    return []


def _code_columns(table: TextTable, columns: dict[int, Counter[str]]) -> list[int]:
    numeric = [i for i in columns if table.is_numeric(i)]
    wordy = any(not _is_sparse(cells) for i, cells in columns.items() if i not in numeric)
    codes = {i: {parse_number(cell) for cell in columns[i]} - {None} for i in numeric}
    numeric = [i for i in numeric if 0 < len(codes[i]) <= _MOST_VALUES and i != table.find(EPOCH)]
    if any(table.names):
        if headed := [i for i in numeric if re.fullmatch(STAGE, table.names[i])]:
            return [i for i in headed if codes[i] <= _CODES] or headed[:1]
        if table.find(ONSET) is not None and (wordy or table.find(DURATION) is None):
            return []  # a table of other events, whose numbers are triggers
        if table.find(EPOCH) is None or wordy:  # beside epoch numbers, scorers go by any name
            numeric = [i for i in numeric if re.fullmatch(LABEL, table.names[i])]
    elif wordy:
        return []
    if numeric == [0] and all(_is_sparse(cells) for i, cells in columns.items() if i):
        whole = sum(n for cell, n in columns[0].items() if parse_number(cell) in _CODES)
        return numeric if 2 * whole > len(table.rows) else []
    small = [i for i in numeric if codes[i] <= _CODES and not counts_up(table, i)]
    # A column with one or two values is more likely a flag or a duration.
    varied = [i for i in small if len(codes[i]) > 1]
    return [i for i in small if len(codes[i]) > 2] or varied or small[-1:]
