"""Zurich's ``.vis``: an offset, then the epochs where the stage changes, then ``e``."""

import re
from collections.abc import Iterator

from rescomp.errors import RescompError
from rescomp.scoring.formats.document import Document, Format, by_number
from rescomp.scoring.notes import notes_with_options
from rescomp.scoring.rows import Scoring
from rescomp.spelling import option
from rescomp.stages import Stage

_ROW = re.compile(r" *(\d{1,6})[ \t]+(\S)(?:[ \t].*)?")
_STAGES = dict(zip("01234rm", map(Stage, ["W", "N1", "N2", "N3", "N3", "R", "?"]), strict=True))


def _stages(document: Document) -> Scoring:
    source, changes = str(document.path), dict[int, Stage | int]()
    lines = [(n, line) for n, line in enumerate(document.text.split("\n"), 1) if line.strip()]
    for number, line in lines[1:] if lines and lines[0][1].strip() == "0" else lines:
        row = _ROW.fullmatch(line)
        if (
            not row
            or row[2].lower() not in (*_STAGES, "e")
            or int(row[1]) <= max(changes, default=0)
        ):
            raise RescompError(
                f"{source}, line {number}: not a rising epoch number and a stage, as in a Zurich "
                ".vis without an offset; correct it, or give a table with onset and duration"
            )
        changes[int(row[1])] = _STAGES.get(row[2].lower(), Stage.UNSCORED)
        if row[2].lower() == "e":
            break
    else:
        raise RescompError(
            f"{source}: a Zurich .vis lists the changes of stage, and needs its last row, such as "
            "'961 e', to say where the night ends; give the whole file"
        )
    values: list[Stage | int] = []
    for own in by_number(source, changes, 1, None)[:-1]:
        values.append(own or (values[-1] if values else Stage.UNSCORED))
    tracked = sum(bool(re.match(r" *\d+[ \t]+\S[ \t]+[A-_]\s*$", line)) for _, line in lines)
    return Scoring(source=source, values=values, notes=notes_with_options(lambda: _unread(tracked)))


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
