"""BrainVision's markers and units. mne drops a marker's channel, and some channels' units."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rescomp.errors import RescompError
from rescomp.files.text import read_text
from rescomp.recordings.brainvision_header import parts_of, stated_channels
from rescomp.recordings.recording import EPOCHED, Annotation, Signal

_KNOWN_TO_MNE = ("", "V", "mV", "µV", "uV", "nV")  # no unit is µV


def marker_files(header: Path) -> list[Path]:
    """List the one that the header names, and then the one of its own name, if they exist."""
    named = [part.file for part in parts_of(header) if part.key == "MarkerFile"]
    return [file for file in (*named, header.with_suffix(".vmrk")) if file and file.is_file()]


def declared_samples(header: Path) -> int:
    """Return the number of samples that the header declares, or 0: most leave it out."""
    declared = re.search(r"(?im)^DataPoints=(\d+)", read_text(header))
    return int(declared[1]) if declared else 0


def marker_name(text: str) -> str:
    """Drop the type of a ``Type/Description`` if it says nothing."""
    return re.sub(r"^Comment/", "", text)


def marker_channels(number: int, labels: Sequence[str]) -> tuple[str, ...]:
    """Channels count from 1, and 0 is all."""
    return (tuple(labels[number - 1 : number]) or (f"#{number}",)) if number else ()


def read_markers(header: Path, labels: Sequence[str], rate: float) -> list[Annotation]:
    """Read a file that mne has accepted. Positions count from 1."""
    markers = []
    for file in marker_files(header)[:1]:
        for line in re.findall(r"(?m)^Mk\d+=(.*)", read_text(file)):
            cells = (cell.replace(r"\1", ",").strip() for cell in f"{line},,,,".split(","))
            kind, text, position, size, channel, *_ = cells
            channels = marker_channels(int(channel) if channel.isdecimal() else 0, labels)
            times = (int(position) - 1) / rate, int(size) / rate if size.isdecimal() else 0
            markers.append(Annotation(*times, marker_name(f"{kind}/{text}"), channels))
    return markers


def as_stated(signals: Sequence[Signal], header: Path) -> tuple[Signal, ...]:
    """Give each signal the reference, the filters and the unit that the header states for it."""
    text = read_text(header)
    if re.search(r"(?im)^SegmentationType=MARKERBASED", text):
        raise RescompError(f"{header}: {EPOCHED}")
    mended = list(signals)
    for i, stated in stated_channels(text).items():
        if not 0 <= i < len(signals):
            continue
        mended[i] = replace(signals[i], reference=stated.reference, filters=stated.filters)
        # mne takes a channel at the coordinates 0,0,0 for no EEG, and one in "uv" for no voltage.
        if signals[i].kind == "misc":
            known = stated.unit in _KNOWN_TO_MNE
            mended[i] = replace(
                mended[i], kind="untyped", unit="V" if known else stated.unit, converted=known
            )
    return tuple(mended)
