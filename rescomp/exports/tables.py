"""Tables as TSV or CSV text."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache

from rescomp.arrays import Array, Table
from rescomp.errors import printable
from rescomp.tables.cells import PLAIN_NUMBER

_P_VALUES = ("coupling_p", "locking_p")


def to_tsv(table: Table, *, header: bool = True) -> str:
    """Return BIDS-style text, with ``n/a`` for a missing value."""
    return _delimited(table, "\t", "n/a", header)


def to_csv(table: Table, *, header: bool = True) -> str:
    return _delimited(table, ",", "", header)


def in_parts(form: str, table: Table) -> tuple[bytes, bytes]:
    """Return the header and the rows, in UTF-8 whatever the terminal's encoding."""
    write = to_csv if form == "csv" else to_tsv
    header = write({name: values[:0] for name, values in table.items()})
    return header.encode(), write(table, header=False).encode()


def streamed(parts: Iterable[tuple[bytes, bytes]]) -> Iterator[bytes]:
    """Join the ``in_parts`` of tables that have the same columns, under a single header."""
    for number, (header, rows) in enumerate(parts):
        yield header + rows if number == 0 else rows


@lru_cache(maxsize=4096)
def as_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula.

    Some spreadsheets start a new cell at a semicolon, so text after one is guarded too.
    """
    if PLAIN_NUMBER.fullmatch(text):
        return text
    return re.sub(r"(^|;)(?=[\s\"]*[=+\-@])", r"\1'", printable(text))


def _delimited(table: Table, delimiter: str, missing: str, header: bool) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    if header:
        writer.writerow(map(as_text, table))
    # A night without flags has an empty cell. Only a result that was never checked has n/a.
    columns = (_cells(name, table[name], "" if name == "flags" else missing) for name in table)
    writer.writerows(zip(*columns, strict=True))
    return text.getvalue()


def _cells(name: str, values: Array, missing: str) -> list[str]:
    if values.dtype.kind in "biu":
        return list(map(str, values.astype(int).tolist()))
    if values.dtype.kind != "f":
        return [as_text(value) or missing for value in values.tolist()]
    write = _p_value if name in _P_VALUES else _decimal
    return [missing if math.isnan(value) else write(value) for value in values.tolist()]


def _p_value(value: float) -> str:
    """Keep significant digits, since any fixed number of decimals would print a tiny p as 0."""
    return f"{value:.5g}"


def _decimal(value: float) -> str:
    """Keep five decimals, or nine below 0.01, where a spectrum's high frequencies lie."""
    text = f"{value:.9f}" if abs(value) < 0.01 else f"{value:.5f}"
    return text.rstrip("0").rstrip(".")
