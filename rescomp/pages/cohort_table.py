"""The data behind the cohort page's table of all nights."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rescomp.arrays import Table, rows_of
from rescomp.errors import printable
from rescomp.pages.cohort_outliers import MEASURES


class Listed(NamedTuple):
    """A result as the page names it. ``link`` leads to its report, and is empty without one."""

    name: str
    path: str
    link: str


class _Number(NamedTuple):
    """The heading of a column of numbers, and how many decimals it shows."""

    title: str
    digits: int


_NUMBERS = {
    "minutes_analysed": _Number("Minutes", digits=1),
    "minutes_rejected": _Number("Rejected", digits=1),
    **{column: _Number(measure.title, measure.digits) for column, measure in MEASURES.items()},
}
_TEXTS = ("channel", "derivation", "stage", "flags", "settings")


def table_data(
    table: Table,
    results: list[Listed],
    outlying: set[int],
    headings: Sequence[str],
    people: Sequence[Sequence[str]],
) -> dict[str, Any]:
    """Return what ``cohort.js`` builds the table from.

    ``people`` has each result's cells under the participants' ``headings``. Each text is stored
    once, and rows hold its index, which keeps a page of many channels small.
    """
    texts: dict[str, int] = {}

    def indices(cells: Sequence[str]) -> list[int]:
        return [texts.setdefault(printable(cell), len(texts)) for cell in cells]

    shown = {name: table[name] for name in ("result", *_TEXTS, *_NUMBERS)} if table else {}
    rows = []
    for row in rows_of(shown):
        codes = [code for code in row["flags"].split(";") if code]
        if row["result"] in outlying:
            codes.append("outlier")
        row["flags"] = " ".join(codes)
        numbers = [_rounded(row[column], number.digits) for column, number in _NUMBERS.items()]
        rows.append([row["result"], indices([row[column] for column in _TEXTS]), numbers])
    people_indices = [indices(cells) for cells in people]
    return {
        "results": results,
        "headings": [printable(heading) for heading in headings],
        "people": people_indices,
        "texts": list(texts),
        "numbers": list(_NUMBERS.values()),
        "rows": rows,
    }


def _rounded(value: float, digits: int) -> float | None:
    """Return the value in its shortest form for JSON, which has no NaN."""
    if np.isnan(value):
        return None
    return round(value, digits) if digits else round(value)
