"""Saving a table, page, picture or export, which replaces only an earlier one of ours."""

import csv
import re
import struct
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from rescomp.errors import RescompError
from rescomp.exports.tables import as_text
from rescomp.files.atomic import draft_of
from rescomp.files.signatures import CALIBRATION, is_own_table
from rescomp.recordings.edf_header import is_edf, is_export, read_header
from rescomp.recordings.edf_records import read_timeline
from rescomp.results.columns import EVENT_COLUMNS, EVENT_TYPES
from rescomp.results.protection import check_replaceable

MAKER = "rescomp"
"""What our pictures name as the program that drew them."""

_KIND = f"(?:{'|'.join(EVENT_TYPES.values())})"
_TIME = r"\d+\.\d{4}"
_LISTS = (  # other programs write these formats too, but not to the letter like this
    r"# MNE-Annotations\n# onset, duration, description, ch_names\n"
    rf"({_TIME},{_TIME},{_KIND},.*\n)*",
    r"class\tinstance\tchannel\tstart\tstop\tmeta\n"
    rf"({_KIND}\t\d+\t\S+\t{_TIME}\t{_TIME}\tstage=.*\n)*",
)
_SAMPLE = 2**16  # bytes that are read at each end of a file


@contextmanager
def saving(
    output: Path, inputs: Iterable[Path], *, force: bool, joined: Sequence[str] = ()
) -> Iterator[Path]:
    """Yield the path of a draft, which becomes ``output`` once it is whole.

    ``joined`` are the headings of a participants' table, which an earlier output may also have.
    """
    check_replaceable(output, inputs, partial(_is_our_output, joined), force=force)
    with draft_of(output) as draft:
        yield draft.path
        draft.publish()


def save(output: Path, content: bytes, inputs: Iterable[Path], *, force: bool) -> None:
    with saving(output, inputs, force=force) as path:
        path.write_bytes(content)


def _is_our_output(joined: Sequence[str], path: Path) -> bool:
    """Whether rescomp wrote this file, so that replacing it loses nobody's work."""
    if is_edf(path):
        return _is_edf_export(path)
    with path.open("rb") as file:
        head = file.read(_SAMPLE)
        file.seek(max(path.stat().st_size - _SAMPLE, 0))
        tail = file.read()
    text = head.decode(errors="replace")
    whole_lines = text[: text.rfind("\n") + 1] if len(head) == _SAMPLE else text
    if is_own_table(text):
        return _has_only_our_columns(text, joined)
    return (
        any(re.fullmatch(form, whole_lines) for form in _LISTS)
        or (text.startswith("<!DOCTYPE html>") and " – rescomp</title>" in text)
        or text.startswith(CALIBRATION)
        or _is_picture(head, tail)
    )


def _has_only_our_columns(text: str, joined: Sequence[str]) -> bool:
    """A table with another column, or one that a spreadsheet has saved, holds someone's work."""
    known = {"trial_type", "night", "derivation"}.union(*EVENT_COLUMNS.values())
    known |= {as_text(prefix + name) for name in joined for prefix in ("", "participant_")}
    header, _, _ = text.partition("\n")
    if "\r" in header:
        return False
    headings = next(csv.reader([header], delimiter="\t" if "\t" in header else ","))
    return set(headings) <= known


def _is_edf_export(path: Path) -> bool:
    try:
        header = read_header(path)
        if is_export(header):
            return True
        return header.only_annotations and all(
            re.fullmatch(_KIND, annotation.name) and annotation.channels
            for annotation in read_timeline(header).annotations
        )
    except RescompError:
        return False


def _is_picture(head: bytes, tail: bytes) -> bool:
    """Whether a file with this ``head`` and ``tail`` is one of our pictures.

    Those of rescomp 0.1 name only matplotlib as their maker. They are known by their size: 11
    inches (792 points) wide, and 0.9 inches high plus 2.3 for each channel.
    """
    if re.search(rf"(Software\0|/Creator \(|<dc:title>){MAKER}\b".encode(), head + tail):
        return True
    if head.startswith(b"\x89PNG") and len(head) > 24:
        width, height = (pixels * 72 / 110 for pixels in struct.unpack(">II", head[16:24]))
    elif size := re.search(rb'(?:viewBox="|MediaBox \[ )0 0 (792) (\d+\.?\d*)', head + tail):
        width, height = float(size[1]), float(size[2])
    else:
        return False
    channels = (height / 72 - 0.9) / 2.3
    return b"Matplotlib" in head + tail and width == 792 and abs(channels - round(channels)) < 0.006
