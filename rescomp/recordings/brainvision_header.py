"""What a BrainVision header says beyond what mne keeps: its files, references and filters."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from rescomp.errors import RescompError, Warn
from rescomp.files.text import read_text
from rescomp.recordings.filters import UNDECLARED, Band, cutoff_in, narrowest

_USUAL_SUFFIXES = {"DataFile": (".eeg", ".dat"), "MarkerFile": (".vmrk",)}
_CUTOFF_HEADINGS = r"Low Cutoff \[(\w+)\]\s+High Cutoff \[(\w+)\]"
_CUTOFF = r"(DC|Off|NaN|[\d.,]+(?:e[-+]?\d+)?)"


class StatedChannel(NamedTuple):
    label: str
    reference: str
    unit: str
    filters: Band


def stated_channels(text: str) -> dict[int, StatedChannel]:
    """Read the channels of a header's ``text``, by their index from 0."""
    settings, _, comment = text.partition("[Comment]")
    section = re.split(r"(?m)^\[", re.split(r"(?i)\[Channel Infos\]", settings)[-1])[0]
    common = re.search(r"(?im)^Reference Channel Name *=(.*)", comment)
    channels = {}
    for number, line in re.findall(r"(?im)^Ch(\d+)=(.*)", section):
        cells = (cell.replace(r"\1", ",").strip() for cell in f"{line},,,".split(","))
        label, reference, _, unit, *_ = cells
        if common and not reference:
            reference = common[1].strip()
        filters = _filters(comment, number, label)
        channels[int(number) - 1] = StatedChannel(label, reference, unit.replace("Â", ""), filters)
    return channels


def _filters(comment: str, number: str, label: str) -> Band:
    """Read a channel's rows in Recorder's tables of the amplifier's and the software's filters."""
    band = UNDECLARED
    table = rf"(?im)^#(.*?){_CUTOFF_HEADINGS}.*\n((?:\d+\s.*\n?)+)"
    for earlier_headings, high_unit, low_unit, rows in re.findall(table, comment):
        # The amplifier's table also has a name, a physical channel, a resolution and maybe a unit.
        before = rf"\s+{re.escape(label)}\s*\d+\s+[\d.,e-]+" if earlier_headings.strip() else ""
        if "Unit" in earlier_headings:
            before += r"(?: [^\s\d]\S*)?"
        if row := re.search(rf"(?im)^{number}{before}[ \t]+{_CUTOFF}[ \t]+{_CUTOFF}(?!\S)", rows):
            stated = cutoff_in(row[1], high_unit), cutoff_in(row[2], low_unit) or math.nan
            band = narrowest(band, stated)
    return band


class Part(NamedTuple):
    """The file of samples or of markers. ``key`` is the header's word for it."""

    key: str
    named: Path
    of_same_stem: Path | None

    @property
    def file(self) -> Path | None:
        """The file to read, or None if there is none.

        Renaming a recording's three files leaves the old names in its header, so the file of the
        header's own stem stands in for a missing one.
        """
        return self.named if self.named.is_file() else self.of_same_stem


def parts_of(header: Path) -> list[Part]:
    """List the files that the header names, if it can be read."""
    try:
        text = read_text(header)
    except RescompError:
        return []
    parts = []
    for key, suffixes in _USUAL_SUFFIXES.items():
        if line := re.search(rf"(?im)^{key}=(\S.*?)\s*$", text):
            named = header.parent / line[1].replace("$b", header.stem)  # the format's placeholder
            others = (header.with_name(header.stem + end) for end in (named.suffix, *suffixes))
            parts.append(Part(key, named, next(filter(Path.is_file, others), None)))
    return parts


def warn_of_parts(header: Path, warn: Warn) -> None:
    for part in parts_of(header):
        stated = f"its header names {part.named.name}"
        if part.file is None:
            warn(f"{stated}, which is missing, so its start and its markers are unknown")
        elif part.file != part.named:
            warn(
                f"{stated}, which is missing; using {part.file.name}, as the files seem to have "
                f"been renamed (correct {part.key}= in the header to confirm it)"
            )
        elif part.of_same_stem and not part.of_same_stem.samefile(part.named):
            warn(
                f"{stated}, so {part.of_same_stem.name} is not read; if the files were renamed, "
                f"correct {part.key}= in the header"
            )


@contextmanager
def header_for_mne(header: Path) -> Iterator[Path]:
    """Yield the header, or a temporary copy that names the files which are really there."""
    parts = parts_of(header)
    for part in parts:
        if part.key == "DataFile" and part.file is None:
            raise RescompError(
                f"{header}: its samples are in {part.named.name}, which is missing; "
                "copy that file here, or correct DataFile= in the header"
            )
    text = read_text(header)
    if "$b" not in text and all(part.file == part.named for part in parts):
        yield header
        return
    with TemporaryDirectory() as folder:
        no_markers = Path(folder, "none.vmrk")  # older versions of mne insist on such a file
        no_markers.write_text(
            "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
        )
        values = {part.key: str((part.file or no_markers).absolute()) for part in parts}
        for key, value in (values | {"Codepage": "UTF-8"}).items():
            text = re.sub(rf"(?im)^{key}=.*", f"{key}={value}".replace("\\", r"\\"), text)
        copy = Path(folder, header.name)
        copy.write_text(text, encoding="utf-8")
        yield copy
