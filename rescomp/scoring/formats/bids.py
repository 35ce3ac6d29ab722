"""BIDS events, whose codes may be explained in a JSON sidecar here or higher up."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from rescomp.errors import RescompError
from rescomp.files.text import read_text
from rescomp.recordings.bids import sidecars
from rescomp.scoring.formats import plain
from rescomp.scoring.formats.document import Document, Format
from rescomp.scoring.formats.event_tables import events_of
from rescomp.scoring.names import Names, legend_in
from rescomp.scoring.rows import Events, Scoring
from rescomp.stages import Stage, parse_coding
from rescomp.tables.cells import Row, parse_number
from rescomp.tables.headers import header_with
from rescomp.tables.table import LABEL, STAGE


def _descriptions(document: Document) -> dict[str, Any]:
    """Merge the sidecars, the nearest last."""
    merged: dict[str, Any] = {}
    for path in sidecars(document.path, "events.json"):
        try:
            merged |= json.loads(read_text(path))
        except (ValueError, TypeError, RecursionError) as error:
            raise RescompError(f"{path}: not a valid JSON sidecar ({error}); correct it") from None
    return merged


def _text(level: Any) -> str:
    return str(level.get("Description", "") if isinstance(level, dict) else level)[:200]


def _meaning(level: Any, names: Names) -> str:
    """Reduce a level such as "Stage 2 (light sleep)" to its stage, if it names just one."""
    text = _text(level)
    parts = [part.strip() for part in [text, *re.split(r"[():,;]| - ", text)] if part.strip()]
    stages = {stage for part in parts if (stage := names.stage(part))}
    words = re.findall(r"(?i)stage \d|non.?rem(?: ?\d)?|\w{2,}", text)
    stages = stages or {stage for word in words if (stage := names.stage(word))}
    return stages.pop().value if len(stages) == 1 else text


def _levels(
    description: Any, names: Names, spelled: Callable[[Any, Names], str]
) -> dict[float | str, str]:
    """Return what a column's values mean."""
    if not isinstance(description, dict):
        return {}
    levels = description.get("Levels")
    if not isinstance(levels, dict):
        legend = legend_in(str(levels or description.get("Description", "")))
        coding = parse_coding(legend) if legend else {}
        levels = {str(code): stage.value for code, stage in coding.items()}
    if levels and all(isinstance(code, int) for code in levels.values()):
        levels = {str(code): name for name, code in levels.items()}
    return {_key(code): spelled(level, names) for code, level in levels.items()}


def _key(cell: str) -> float | str:
    return cell if (number := parse_number(cell)) is None else number


def _stages(document: Document) -> Scoring | None:
    table, described = document.table, _descriptions(document)
    given = {} if document.coding == "auto" else parse_coding(document.coding)
    for index, heading in enumerate(table.headings):
        levels = _levels(described.get(heading), document.names, _meaning)
        if set(levels.values()) & (set(Stage) - {Stage.UNSCORED}):
            # The user's coding comes first, and a name that is clear needs no explaining.
            levels = {
                key: meaning
                for key, meaning in levels.items()
                if not (isinstance(key, str) and document.names.stage(key))
            }
            levels |= {code: stage.value for code, stage in given.items() if isinstance(code, int)}
            table = replace(table, rows=[_explained(row, index, levels) for row in table.rows])
    scoring = plain.stages_of(document, table)
    return scoring and replace(scoring, format="")


def _event_name(level: Any, names: Names) -> str:
    """Return the name that a level gives an event.

    Among stages an artifact is an unscored epoch, but here it keeps its name.
    """
    meaning = _meaning(level, names)
    return meaning if names.is_scored(meaning) else _text(level)


def _annotations(document: Document) -> Events | None:
    table, described = document.table, _descriptions(document)
    for index, heading in enumerate(table.headings):
        levels = _levels(described.get(heading), document.names, _event_name)
        codes = {code: levels[code] for code in levels if not isinstance(code, str)}
        if codes and re.fullmatch(f"{LABEL}|{STAGE}", table.names[index]):
            table = replace(table, rows=[_explained(row, index, codes) for row in table.rows])
    return events_of(document, table)


def _explained(row: Row, index: int, levels: Mapping[Any, str]) -> Row:
    """Return the row with the code in column ``index`` replaced by its meaning."""
    key = _key(cell := row.cell(index))
    if key in levels:
        return Row(row.line, [*row.cells[:index], levels[key], *row.cells[index + 1 :]])
    if isinstance(key, float):  # it must not fall to a guessed coding
        return Row(row.line, [*row.cells[:index], f"code {cell}", *row.cells[index + 1 :]])
    return row


def _recognises(document: Document) -> bool:
    named = document.path.name.lower().endswith("events.tsv")
    return named and header_with(document.cells, ("onset", "duration")) is not None


FORMAT = Format("BIDS events", _recognises, _stages, plain.FORMAT.events, _annotations)
