"""Events that are given as Python objects: a data frame, columns, or ``mne.Annotations``."""

import csv
import io
from dataclasses import dataclass
from typing import Any

from rescomp.tables.frames import cells_of


@dataclass(frozen=True)
class Given:
    """Events from a Python object, under the ``name`` of the argument that gave them.

    They are either mne's ``annotations``, or a table as the ``text`` that its file would have.
    """

    name: str
    text: str = ""
    annotations: Any = None

    @classmethod
    def of(cls, given: Any, argument: str) -> "Given":
        if isinstance(given, cls):
            return given
        if hasattr(given, "orig_time"):
            return cls(argument, annotations=given)
        text = io.StringIO()
        rows = cells_of(given, argument, "a path, a data frame or mne.Annotations")
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
        return cls(argument, text.getvalue())

    def __hash__(self) -> int:
        return hash(self.name)

    def __str__(self) -> str:
        return self.name
