"""Opening a file as documents. A whole study's table is kept, since every night asks for it."""

import re
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from rescomp.errors import RescompError
from rescomp.files.text import MAX_TEXT_BYTES, read_text
from rescomp.files.versions import digest_of
from rescomp.recordings.edf_header import is_edf
from rescomp.scoring.formats import mne_files, stagers
from rescomp.scoring.formats.document import Document
from rescomp.scoring.formats.in_memory import Given
from rescomp.scoring.request import Request
from rescomp.spelling import IN_PYTHON
from rescomp.tables.cells import composed
from rescomp.tables.workbooks import Sheet, read_sheets

_MOST_KEPT = 4  # a study's stages, annotations, intervals and marks
_kept: dict[Hashable, list[Document]] = {}


@contextmanager
def opened(source: Path | Given, request: Request) -> Iterator[list[Document]]:
    """Yield a document for each sheet that may be meant, or the only one of any other file."""
    if isinstance(source, Path) and (mne_files.is_read_by_mne(source) or is_edf(source)):
        yield [Document(source, "", request)]
        return
    for_any_night = replace(request, target=None)
    # A document remembers its messages, which spell options for one kind of reader.
    key = (source, _version_of(source), repr(for_any_night), IN_PYTHON.get())
    documents = _kept.pop(key, None) or _documents(source, for_any_night)
    try:
        yield [replace(document, request=request) for document in documents]
    finally:
        if any(document.memory.is_of_a_study for document in documents):
            _kept[key] = documents
            for oldest in list(_kept)[:-_MOST_KEPT]:
                _kept.pop(oldest, None)


def _version_of(source: Path | Given) -> Hashable:
    """Return what tells this content of a file from another.

    That is its hash. A file too large to be a text takes long to hash, so its size and dates serve.
    """
    if not (isinstance(source, Path) and source.is_file()):
        return None
    status = source.stat()
    if status.st_size > MAX_TEXT_BYTES:
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return digest_of(source)


def _documents(source: Path | Given, request: Request) -> list[Document]:
    if isinstance(source, Given):
        return [Document(Path(source.name), source.text, request)]
    if (sheets := read_sheets(source)) is None:
        return [Document(source, stagers.array_as_text(source) or read_text(source), request)]
    wanted = request.table.sheet
    names = [name for name in sheets if wanted.lower() in ("", composed(name).lower())]
    if wanted and not names:
        raise RescompError(f"{source}: no sheet {wanted!r}; choose from {', '.join(sheets)}")
    documents = [Document(source, _as_text(sheets[name]), request, name) for name in names]
    return documents or [Document(source, "", request)]


def _as_text(sheet: Sheet) -> str:
    text = "\n".join("\t".join(map(_as_cell, row)) for row in sheet)
    return re.sub(r"(?m)(^|\t)(\d+\.\d{3})(?=\t|$)", r"\g<1>\g<2>0", text)  # 1.234 is no thousand


def _as_cell(text: str) -> str:
    """Put a cell on one line, and quote it if it starts with a quotation mark.

    That mark would otherwise join it to the next rows.
    """
    text = " ".join(text.split())
    return '"' + text.replace('"', '""') + '"' if text.startswith('"') else text
