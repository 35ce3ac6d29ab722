"""Zurich's ``.vis``: an offset, then the epochs where the stage changes, then ``e``."""

import re
from collections.abc import Iterator

from rescomp.errors import RescompError
from rescomp.scoring.formats.document import Document, Format, by_number
from rescomp.scoring.notes import notes_with_options
from rescomp.scoring.rows import Scoring
from rescomp.spelling import option
from rescomp.stages import Stage

_ROW = re.compile(r" *(?P<epoch>\d{1,6})[ \t]+(?P<code>\S)(?:[ \t].*)?")
_WITH_ARTIFACT = re.compile(r" *\d+[ \t]+\S[ \t]+[A-_]\s*$")
_STAGES = dict(zip("01234rm", map(Stage, ["W", "N1", "N2", "N3", "N3", "R", "?"]), strict=True))


def _stages(document: Document) -> Scoring:
    source = str(document.path)
    numbered = enumerate(document.text.split("\n"), 1)
    lines = {number: line for number, line in numbered if line.strip()}
    values: list[Stage | int] = []
    for change in by_number(source, _changes(source, lines), 1, None)[:-1]:
        values.append(change or (values[-1] if values else Stage.UNSCORED))
    with_artifacts = sum(bool(_WITH_ARTIFACT.match(line)) for line in lines.values())
    notes = notes_with_options(lambda: _unread(with_artifacts))
    return Scoring(source=source, values=values, notes=notes)


def _changes(source: str, lines: dict[int, str]) -> dict[int, Stage]:
    """Return the stage that begins at each listed epoch. The last entry is the night's end."""
    changes: dict[int, Stage] = {}
    for position, (number, line) in enumerate(lines.items()):
        if position == 0 and line.strip() == "0":  # the offset
            continue
        row = _ROW.fullmatch(line)
        code = row["code"].lower() if row else ""
        if not row or code not in (*_STAGES, "e") or int(row["epoch"]) <= max(changes, default=0):
            raise RescompError(
                f"{source}, line {number}: not a rising epoch number and a stage, as in a Zurich "
                ".vis without an offset; correct it, or give a table with onset and duration"
            )
        changes[int(row["epoch"])] = _STAGES.get(code, Stage.UNSCORED)
        if code == "e":
            return changes
    raise RescompError(
        f"{source}: a Zurich .vis lists the changes of stage, and needs its last row, such as "
        "'961 e', to say where the night ends; give the whole file"
    )


def _unread(epochs_with_artifacts: int) -> Iterator[str]:
    if epochs_with_artifacts:
        yield (
            f"the artifacts in {epochs_with_artifacts} of its epochs are not read; "
            f"give them with {option('annotations')}"
        )


def _recognises(document: Document) -> bool:
    framed = re.match(r"\d+ *\n *1[ \t]+\S", document.head) and re.search(
        r"(?m)^ *\d+[ \t]+e *$", document.text
    )
    return bool(framed) or document.path.suffix.lower() == ".vis"


FORMAT = Format("Zurich", _recognises, _stages)
