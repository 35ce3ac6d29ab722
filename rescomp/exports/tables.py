"""Tables as TSV or CSV text."""

import csv
import io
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
    """Write tables with the same columns as one."""
    for i, (header, rows) in enumerate(parts):
        yield rows if i else header + rows


@lru_cache(maxsize=4096)
def as_text(text: str) -> str:
    """A spreadsheet would run text that starts like a formula, also after a semicolon."""
    if PLAIN_NUMBER.fullmatch(text):
        return text
    return re.sub(r"(^|;)(?=[\s\"]*[=+\-@])", r"\1'", printable(text))


def _delimited(table: Table, delimiter: str, missing: str, header: bool) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerows([map(as_text, table)] * header)
    # No flags is an answer, and must differ from the n/a of a result that was never checked.
    columns = (_cells(name, table[name], "" if name == "flags" else missing) for name in table)
    writer.writerows(zip(*columns, strict=True))
    return text.getvalue()


def _cells(name: str, values: Array, missing: str) -> list[str]:
    if values.dtype.kind in "biu":
        return list(map(str, values.astype(int).tolist()))
    if values.dtype.kind != "f":
        return [as_text(value) or missing for value in values.tolist()]
    if name in _P_VALUES:  # no number of decimals would keep the smallest from being printed as 0
        return [f"{p:.5g}" if p == p else missing for p in values.tolist()]
    return [
        # A spectrum falls below 0.01, and needs more digits there.
        (f"{v:.9f}" if abs(v) < 0.01 else f"{v:.5f}").rstrip("0").rstrip(".") if v == v else missing
        for v in values.tolist()
    ]
