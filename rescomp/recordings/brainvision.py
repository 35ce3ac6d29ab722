"""BrainVision's markers and units. mne drops a marker's channel, and some channels' units."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path

from rescomp.errors import RescompError, Warn
from rescomp.files.text import read_text
from rescomp.recordings.brainvision_header import parts_of, stated_channels
from rescomp.recordings.recording import EPOCHED, Annotation, Pause, Signal

_KNOWN_TO_MNE = ("", "V", "mV", "µV", "uV", "nV")  # no unit is µV
_CLOCK_DRIFT = 5  # seconds that an amplifier's clock may gain on the computer's in a night


def marker_files(header: Path) -> list[Path]:
    """List the marker file that the header names, and then the one that shares the header's name.

    A file that does not exist is left out.
    """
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
    """Return the label of a marker's channel. Channels count from 1, and 0 means all of them."""
    if not number:
        return ()
    return tuple(labels[number - 1 : number]) or (f"#{number}",)


def read_markers(header: Path, labels: Sequence[str], rate: float) -> list[Annotation]:
    """Read the markers of a header that mne has accepted. Their positions count from 1."""
    markers = []
    for kind, text, position, size, channel, *_ in _marker_cells(header):
        channels = marker_channels(int(channel) if channel.isdecimal() else 0, labels)
        onset = (int(position) - 1) / rate
        duration = int(size) / rate if size.isdecimal() else 0
        markers.append(Annotation(onset, duration, marker_name(f"{kind}/{text}"), channels))
    return markers


def read_pauses(header: Path, warn: Warn) -> list[Pause]:
    """Work out each pause from the time of day that its ``New Segment`` marker has."""
    interval = re.search(r"(?im)^SamplingInterval *= *([\d.e+]+)", read_text(header))
    stamps = []
    for kind, _, position, _, _, stamp, *_ in _marker_cells(header):
        if interval and kind == "New Segment":
            with suppress(ValueError):  # the time may be left out, or be all zeros
                second = (int(position) - 1) * float(interval[1]) / 1e6
                stamps.append((second, datetime.strptime(stamp, "%Y%m%d%H%M%S%f")))
    pauses = []
    for (previous, began), (second, resumed) in pairwise(sorted(stamps)):
        length = (resumed - began).total_seconds() - (second - previous)
        if length < -_CLOCK_DRIFT:
            warn(
                f"its clock goes back by {-length:.0f} s at {second:g} s, as if the clocks change; "
                "times of day from there on may be misplaced, so write seconds from the start "
                "instead"
            )
            break
        if length > 0:
            pauses.append(Pause(second, length))
    return pauses


def _marker_cells(header: Path) -> Iterator[list[str]]:
    for file in marker_files(header)[:1]:
        for line in re.findall(r"(?m)^Mk\d+=(.*)", read_text(file)):
            yield [cell.replace(r"\1", ",").strip() for cell in f"{line},,,,,".split(",")]


def as_stated(signals: Sequence[Signal], header: Path) -> tuple[Signal, ...]:
    """Give each signal the reference, the filters and the unit that the header states for it."""
    text = read_text(header)
    if re.search(r"(?im)^SegmentationType=MARKERBASED", text):
        raise RescompError(f"{header}: {EPOCHED}")
    mended = list(signals)
    for index, stated in stated_channels(text).items():
        if not 0 <= index < len(signals):
            continue
        mended[index] = replace(signals[index], reference=stated.reference, filters=stated.filters)
        # mne takes a channel at the coordinates 0,0,0 for no EEG, and one in "uv" for no voltage.
        if signals[index].kind == "misc":
            known = stated.unit in _KNOWN_TO_MNE
            mended[index] = replace(
                mended[index], kind="untyped", unit="V" if known else stated.unit, converted=known
            )
    return tuple(mended)
