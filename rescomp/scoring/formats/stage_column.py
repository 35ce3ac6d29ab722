"""Which column of a table holds the stages."""

import re
from collections import Counter
from collections.abc import Callable, Collection

from rescomp.errors import RescompError
from rescomp.scoring.names import Names, resembles_stage
from rescomp.spelling import option
from rescomp.stages import Stage
from rescomp.tables.cells import composed, parse_number
from rescomp.tables.guessing import counts_up
from rescomp.tables.layout import LayoutError, column_called, listed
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
)

StageCounts = dict[int, Counter[str]]
"""How often each cell comes, in the columns that are still free."""
_CODES = set(range(-9, 20))
_MOST_VALUES = 15  # different ones in a hypnogram; a signal or a text has more


def stage_column(
    table: TextTable, chosen: str | int, names: Names, taken: Collection[int]
) -> int | None:
    """Prefer the column that names stages, and then the one that can only be their codes."""
    if chosen != "auto":
        return _chosen(chosen, table)
    columns = {
        column: Counter(table.column(column))
        for column in range(len(table.names))
        if column not in taken
    }
    coded = _code_columns(table, columns)
    counts = _stages_named_in(table, columns, names, beside_codes=bool(coded))
    named = _naming_columns(table, columns, counts, coded, names)
    options = named or coded or _unknown_names(table, columns)
    _refuse_rivals(table, options, names.stage if named else parse_number)
    # Of two that agree, the one with other events in it shows which rows are stages.
    return min(options, key=lambda column: counts.get(column, 0), default=None)


def _stages_named_in(
    table: TextTable, columns: StageCounts, names: Names, *, beside_codes: bool
) -> dict[int, int]:
    """Count the cells that name a stage. A note such as "awake" beside codes is no scoring."""
    return {
        column: sum(count for cell, count in cells.items() if names.is_scored(cell))
        for column, cells in columns.items()
        if not re.fullmatch("|".join([REMARK, *OWNERS]), table.names[column])
        and not (beside_codes and _is_sparse(cells))
    }


def _naming_columns(
    table: TextTable, columns: StageCounts, counts: dict[int, int], coded: list[int], names: Names
) -> list[int]:
    """List the columns that give stages by their names."""
    rich = [column for column, count in counts.items() if 2 * count > max(counts.values())]
    rich = [column for column in rich if _is_list(table, columns[column], names)]
    headed = {column for column in columns if re.fullmatch(STAGE, table.names[column])}
    if not headed & {*coded, *filter(counts.get, counts)}:
        return rich
    # Beside a heading Stage, a subject called S2, a position R or an event "awake" is no rival.
    full = [
        column
        for column in rich
        if 2 * counts[column] > len(table.rows) and re.fullmatch(LABEL, table.names[column])
    ]
    return [column for column in counts if counts[column] and column in headed] + full


def _refuse_rivals(table: TextTable, options: list[int], read: Callable[[str], object]) -> None:
    """Refuse a table if the columns that may be its stages disagree in any row."""
    for row in set(zip(*map(table.column, options), strict=True)) if len(options) > 1 else ():
        if len(set(map(read, row)) - {None, Stage.UNSCORED}) > 1:
            raise RescompError(
                f"{table.path}: columns {listed(table, options, ' and ')} give different "
                f"stages; choose one with {option('hypnogram_column')}"
            )


def _chosen(column: str | int, table: TextTable) -> int:
    try:
        return column_called(table, composed(str(column)))
    except LayoutError as error:
        choices = listed(table, range(len(table.names)))
        raise RescompError(f"{error}; give {option('hypnogram_column')} from {choices}") from None


def _is_sparse(cells: Counter[str]) -> bool:
    """Whether most cells of a column are empty."""
    empty = sum(count for cell, count in cells.items() if cell.lower() in MISSING)
    return 2 * empty > cells.total()


def _is_list(table: TextTable, cells: Counter[str], names: Names) -> bool:
    """Tell stages from prose that happens to hold the word "awake"."""
    known = sum(count for cell, count in cells.items() if cell and names.stage(cell))
    timed = any(table.is_numeric(column) for column in range(len(table.names)))
    repetitive = len(cells) <= min(_MOST_VALUES, cells.total() / 2)
    return timed or any(table.names) or repetitive or 2 * known > cells.total()


def _unknown_names(table: TextTable, columns: StageCounts) -> list[int]:
    """Find a column that was meant as stages, so that its labels are asked about."""
    for column, cells in columns.items():
        meant = re.fullmatch(r"(sleep)?stages?", table.names[column]) and not _is_sparse(cells)
        if len(cells) <= _MOST_VALUES and (meant or all(map(resembles_stage, cells))):
            return [column]
    return []


def _code_columns(table: TextTable, columns: StageCounts) -> list[int]:
    """List the columns whose numbers may be the codes of stages."""
    numeric = [column for column in columns if table.is_numeric(column)]
    wordy = any(not _is_sparse(cells) for column, cells in columns.items() if column not in numeric)
    codes = {
        column: {parse_number(cell) for cell in columns[column]} - {None} for column in numeric
    }
    numeric = [
        column
        for column in numeric
        if 0 < len(codes[column]) <= _MOST_VALUES and column != table.find(EPOCH)
    ]
    if any(table.names):
        if headed := [column for column in numeric if re.fullmatch(STAGE, table.names[column])]:
            return [column for column in headed if codes[column] <= _CODES] or headed[:1]
        if table.find(ONSET) is not None and (wordy or table.find(DURATION) is None):
            return []  # a table of other events, whose numbers are triggers
        if table.find(EPOCH) is None or wordy:  # beside epoch numbers, scorers go by any name
            numeric = [column for column in numeric if re.fullmatch(LABEL, table.names[column])]
    elif wordy:
        return []
    if numeric == [0] and all(_is_sparse(cells) for column, cells in columns.items() if column):
        whole = sum(count for cell, count in columns[0].items() if parse_number(cell) in _CODES)
        return numeric if 2 * whole > len(table.rows) else []
    small = [
        column for column in numeric if codes[column] <= _CODES and not counts_up(table, column)
    ]
    # A column with one or two values is more likely a flag or a duration.
    varied = [column for column in small if len(codes[column]) > 1]
    return [column for column in small if len(codes[column]) > 2] or varied or small[-1:]
