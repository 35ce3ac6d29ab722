"""What automatic stagers write besides tables: NumPy's arrays, and YASA's JSON."""

import json
import re
from pathlib import Path

import numpy as np

from rescomp.errors import RescompError
from rescomp.scoring.formats.document import Document, Format
from rescomp.scoring.rows import NoStagesError, Scoring
from rescomp.tables.cells import MAX_LINES
from rescomp.tables.moments import Origin, parse_moment
from rescomp.tables.workbooks import NoTableError


def array_as_text(path: Path) -> str | None:
    """Give a ``.npy`` a line for each epoch; None for any other file. No pickle is ever loaded."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        if file.read(6) != b"\x93NUMPY":
            return None
    try:
        values = np.load(path, mmap_mode="r", allow_pickle=False).squeeze()
    except (ValueError, EOFError, SyntaxError, TypeError):
        raise NoTableError(
            f"{path}: a NumPy file that is damaged or holds pickled objects, which are never "
            "loaded; save the stages as integers or with .astype(str)"
        ) from None
    if values.dtype.kind in "iufUS" and values.ndim in (1, 2) and len(values) <= MAX_LINES:
        if values.ndim == 1:
            return "\n".join(values.astype(str))
        has_five_floats = values.dtype.kind == "f" and values.shape[1] == 5
        if has_five_floats and np.allclose(values.sum(axis=1), 1, rtol=0.02):
            return "\n".join(values.argmax(axis=1).astype(str))  # the likeliest, as a code
        if values.shape[1] <= 8:
            return "\n".join("\t".join(row) for row in values.astype(str))
    raise NoTableError(
        f"{path}: a NumPy array of the shape {values.shape} is no list of stages; "
        "save one stage for each epoch"
    )


def _stages(document: Document) -> Scoring | None:
    try:
        content = json.loads(document.text)
        values = list(content["values"])
        length = re.fullmatch(r"(?P<number>[\d.]*)(?P<unit>s|min)", content["freq"].lower())
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise NoStagesError(
            f"{document.path}: no sleep stages found in it; of JSON, only YASA's and "
            "ScoringHero's is read, so write the stages as text"
        ) from None
    if not length:
        raise RescompError(f"{document.path}: its freq is not in s or min; correct it")
    return Scoring(
        source=str(document.path),
        values=[document.names.value(str(document.path), str(value)) for value in values],
        epoch=document.seconds("freq", length["number"] or 1)
        * (60 if length["unit"] == "min" else 1),
        origin=Origin.at(parse_moment(str(content.get("start"))), mne="yasa"),
    )


YASA = Format(
    "YASA's JSON", lambda document: document.head.startswith("{"), _stages, is_table=False
)
