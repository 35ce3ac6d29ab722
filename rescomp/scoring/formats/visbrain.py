"""Visbrain Sleep and somnotate: each stage with the time of its end, or a code for each second."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from rescomp.errors import RescompError
from rescomp.files.text import read_text
from rescomp.scoring.formats import plain
from rescomp.scoring.formats.document import Document, Format
from rescomp.scoring.rows import Scoring
from rescomp.tables.cells import parse_number


def _stages(document: Document) -> Scoring:
    rows = document.cells.rows
    first = next(index for index, row in enumerate(rows) if row.cells[0].startswith("*"))
    values, ends = [], [0.0]
    for line, cells in rows[first:]:
        if cells[0].startswith("*"):
            continue
        where = f"{document.path}, line {line}"
        numeric = (
            index for index in range(1, len(cells)) if parse_number(cells[index]) is not None
        )
        place = next(numeric, -1)
        end = document.seconds(f"line {line}", cells[place])
        end = round(end) if abs(end - round(end)) < 0.11 else end  # it is the last sample's time
        if end < ends[-1]:
            raise RescompError(f"{where}: this stage ends before the one above; correct it")
        if end > ends[-1]:
            values.append(document.names.value(where, " ".join(cells[:place])))
            ends.append(end)
    return Scoring(
        source=str(document.path), values=values, onsets=ends[:-1], durations=np.diff(ends).tolist()
    )


def _description(path: Path) -> Path:
    return path.with_name(f"{path.stem}_description.txt")


def _described(document: Document) -> dict[str, float]:
    path = _description(document.path)
    text = read_text(path) if path.is_file() and path.stat().st_size < 1000 else ""
    pairs = re.findall(r"(?m)^(\S+)[ \t]+(-?\d+\.?\d*)[ \t]*$", text)
    return {name: float(value) for name, value in pairs}


def _samples(document: Document) -> Scoring | None:
    """Read a list of codes. The file beside it gives a row's seconds, and each stage's code."""
    described, scoring = _described(document), plain.FORMAT.stages(document)
    stages = {
        int(code): document.names.stage(name) for name, code in described.items() if name != "time"
    }
    coding = ",".join(f"{code}={stage}" for code, stage in stages.items() if stage)
    return scoring and replace(scoring, epoch=described["time"], coding=coding or None, format="")


FORMAT = Format(
    "Visbrain",
    lambda document: bool(re.search(r'(?im)^"?\*(duration|datafile)', document.head[:2000])),
    _stages,
)
SAMPLES = Format("Visbrain", lambda document: _described(document).get("time", 0) > 0, _samples)
