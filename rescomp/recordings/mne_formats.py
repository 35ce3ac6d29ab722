"""BrainVision, EEGLAB, FIF and EGI's MFF, which mne reads."""

import re
import struct
import warnings
from contextlib import nullcontext
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from rescomp.errors import CutShortError, PassingError, RescompError, Warn
from rescomp.recordings.brainvision import (
    as_stated,
    declared_samples,
    marker_files,
    read_markers,
    read_pauses,
)
from rescomp.recordings.brainvision_header import header_for_mne, warn_of_parts
from rescomp.recordings.eeglab import with_bad_intervals
from rescomp.recordings.memory import annotations_of, from_raw, mne_alone
from rescomp.recordings.recording import EPOCHED, Recording

FORMATS = {
    ".vhdr": ("BrainVision", "read_raw_brainvision"),
    ".set": ("EEGLAB", "read_raw_eeglab"),
    ".fif": ("FIF", "read_raw_fif"),
    ".fif.gz": ("FIF", "read_raw_fif"),
    ".mff": ("EGI MFF", "read_raw_egi"),
}
_FIF_BLOCK_END = struct.pack(">iii", 105, 3, 4)  # the tag's kind, type and size
_FIF_TAIL = 4096
_NOT_RAW = "epo|ave|cov|ica|eve|annot|proj|trans|fwd|inv|src|bem|sol|head|fiducials|dig|info"


def open_with_mne(path: Path, suffix: str, warn: Warn) -> Recording:
    raw = _read_raw(path, suffix)
    labels, rate = raw.ch_names, raw.info["sfreq"]
    if suffix == ".set":
        _check_samples_file(path, raw)
        events = with_bad_intervals(annotations_of(raw.annotations), path, labels, rate)
        return from_raw(raw, warn, str(path), events)
    if suffix != ".vhdr":
        return replace(from_raw(raw, warn, str(path)), is_cut_short=_ends_in_a_block(raw))
    warn_of_parts(path, warn)
    recording = from_raw(raw, warn, str(path), read_markers(path, labels, rate))
    missing = max(declared_samples(path) - raw.n_times, 0) / rate
    return replace(
        recording,
        start=replace(recording.start, pauses=tuple(read_pauses(path, warn))),
        signals=as_stated(recording.signals, path),
        missing_seconds=recording.missing_seconds + missing,
        is_cut_short=missing > 0,
    )


def _check_samples_file(path: Path, raw: Any) -> None:
    """Refuse an EEGLAB recording whose .fdt file is too short.

    mne would notice only on reading its end, which the analysed stages may never reach.
    """
    samples = Path(raw.filenames[0])
    needed_bytes = 4 * raw.n_times * len(raw.ch_names)
    if samples.suffix.lower() == ".fdt" and samples.stat().st_size < needed_bytes:
        raise CutShortError(f"{path}: its samples in {samples.name} are cut short; copy them again")


def _ends_in_a_block(raw: Any) -> bool:
    """Whether a FIF file was cut short.

    It declares no length, but a whole file closes its blocks in its last few bytes.
    """
    last = Path(raw.filenames[-1])
    if last.suffix.lower() != ".fif":
        return False
    with last.open("rb") as file:
        file.seek(max(last.stat().st_size - _FIF_TAIL, 0))
        tail = file.read()
    # A directory of the tags may follow the blocks; then its entry for a block's end is found.
    return _FIF_BLOCK_END not in tail


def files_of(path: Path, suffix: str) -> list[Path]:
    if not path.exists():
        raise RescompError(f"{path}: no such file; check the path")
    if suffix == ".mff" and path.is_dir():
        return [
            path,
            *sorted(file for file in path.iterdir() if file.is_file() and file.name[0] != "."),
        ]
    others = [Path(name) for name in _read_raw(path, suffix).filenames]
    if suffix == ".vhdr":
        others += marker_files(path)
    distinct = {other.resolve(): other for other in others if other.is_file()}
    return [path, *(other for real, other in distinct.items() if real != path.resolve())]


def starts_a_recording(path: Path) -> bool:
    """Tell a FIF recording from its later parts, and from the other things that mne saves so."""
    name = path.name.lower()
    if re.search(rf"[-_]({_NOT_RAW})\.fif|_split-(?!0*1_)\d+_", name):
        return False
    part = re.fullmatch(r"(.+)-\d+(\.fif.*)", path.name, re.IGNORECASE)
    if not part:
        return True
    first = path.with_name(part[1] + part[2])
    if not first.exists():
        return True
    try:
        return all(file.name != path.name for file in files_of(first, ".fif"))
    except RescompError:
        return True


def _read_raw(path: Path, suffix: str) -> Any:
    """Read the header. The samples stay on disk, except those inside an EEGLAB file."""
    import defusedxml.ElementTree  # noqa: F401  # mne 1.11 needs it for MFF, but forgets to import
    import mne

    name, reader = FORMATS[suffix]
    readable = header_for_mne(path) if suffix == ".vhdr" else nullcontext(path)
    try:
        with readable as file, mne_alone(), warnings.catch_warnings(action="ignore"):
            return getattr(mne.io, reader)(file, verbose="error")
    except (MemoryError, RescompError):
        raise
    except Exception as error:  # a damaged file fails in any way
        cause = str(error).strip().partition("\n")[0][:300] or type(error).__name__
        if "read_epochs" in str(error) or re.search(r"[-_](epo|ave)\.fif", path.name):
            raise RescompError(f"{path}: {EPOCHED}") from None
        if cause.startswith("No raw data"):
            raise RescompError(
                f"{path}: holds epochs or other derived data; give the continuous recording"
            ) from None
        named = re.search("pymatreader|mffpy", str(error).replace("HDF reader", "pymatreader"))
        if named and not find_spec(library := named[0]):
            raise PassingError(
                f"{path}: reading this {name} file needs {library}; pip install {library}"
            ) from None
        raise RescompError(
            f"{path}: cannot be read as a continuous {name} recording ({cause}); "
            "check that all its files are here and whole"
        ) from None
