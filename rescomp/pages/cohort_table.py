"""The data behind the cohort page's table of all nights."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rescomp.arrays import Table, rows_of
from rescomp.errors import printable
from rescomp.pages.cohort_outliers import MEASURES

_NUMBERS = {"minutes_analysed": ("Minutes", 1), "minutes_rejected": ("Rejected", 1)} | {
    name: own[:2] for name, own in MEASURES.items()
}
_TEXTS = ("channel", "derivation", "stage", "flags", "settings")


def table_data(
    table: Table,
    results: list[list[str]],
    outlying: set[int],
    headings: Sequence[str],
    people: Sequence[Sequence[str]],
) -> dict[str, Any]:
    """Rows hold the index of each text, which keeps a page of many channels small.

    ``results`` has each one's name, path and link, and ``people`` its cells under ``headings``.
    """
    texts: dict[str, int] = {}

    def indices(cells: Sequence[str]) -> list[int]:
        return [texts.setdefault(printable(cell), len(texts)) for cell in cells]

    rows = []
    for row in rows_of({n: table[n] for n in ("result", *_TEXTS, *_NUMBERS)} if table else {}):
        codes = filter(None, [row["flags"], "outlier" * (row["result"] in outlying)])
        row["flags"] = " ".join(codes).replace(";", " ")
        figures = [
            None if np.isnan(row[n]) else round(row[n], digits or None)
            for n, (_, digits) in _NUMBERS.items()
        ]
        rows.append([row["result"], indices([row[name] for name in _TEXTS]), figures])
    return {
        "results": results,
        "headings": list(map(printable, headings)),
        "people": list(map(indices, people)),
        "texts": list(texts),
        "numbers": list(_NUMBERS.values()),
        "rows": rows,
    }
