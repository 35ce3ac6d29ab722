"""Reading a hypnogram file, whose content and not whose suffix tells the format."""

from pathlib import Path

from rescomp.inputs.hypnograms.scoring import NoStagesError, Scoring
from rescomp.inputs.text import parse_column, read_text, split_rows


def read_scoring(path: Path) -> Scoring:
    rows = split_rows(path, read_text(path)).rows
    if not rows or rows[0].cells != ["[Hypnogram]"]:
        raise NoStagesError(f"{path}: not a DREAMS hypnogram; give another with --hypnogram")
    codes = parse_column(path, rows[1:], [row.cells[0] for row in rows[1:]])
    return Scoring(source=str(path), values=[int(c) for c in codes], epoch=5, coding="dreams")
