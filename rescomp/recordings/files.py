"""Recordings on disk, whatever their format: their names, their files, and opening them."""

import re
from pathlib import Path

from rescomp.errors import Flag, RescompError, Warn
from rescomp.files.folders import listed
from rescomp.recordings import mne_formats
from rescomp.recordings.bids import channels_file, with_sidecars
from rescomp.recordings.brainvision_header import parts_of
from rescomp.recordings.edf import open_edf
from rescomp.recordings.edf_header import is_edf, is_export, read_header
from rescomp.recordings.recording import Recording
from rescomp.recordings.references import with_recorded_reference

RECORDING_SUFFIXES = (".edf", ".bdf", ".rec", ".edf.gz", ".bdf.gz", *mne_formats.FORMATS)
_PARTS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}


def suffix_of(path: Path) -> str:
    """Return the suffix as it is spelled, with both parts of ``.edf.gz``."""
    return "".join(path.suffixes[-2:]) if path.suffix.lower() == ".gz" else path.suffix


def stem_of(path: Path) -> str:
    return path.name.removesuffix(suffix_of(path))


def open_recording(path: Path, warn: Warn) -> Recording:
    suffix = suffix_of(path).lower()
    by_mne = suffix in mne_formats.FORMATS
    recording = mne_formats.open_with_mne(path, suffix, warn) if by_mne else open_edf(path, warn)
    if recording.is_cut_short:
        held, declared = recording.duration, recording.duration + recording.missing_seconds
        of = f" of the {declared / 60:.1f} that its header declares" if declared > held else ""
        detail = (
            f"the file was cut short after {held / 60:.1f} min{of}, so the night's figures "
            "describe only a part of it; copy or export it again"
        )
        warn(Flag("cut_short", {"": detail}))
    return with_recorded_reference(with_sidecars(recording, path, warn))


def files_of(path: Path) -> list[Path]:
    """List every file that a recording is read from, ``path`` first. Refuses a non-recording."""
    suffix = suffix_of(path).lower()
    if suffix in mne_formats.FORMATS:
        files = mne_formats.files_of(path, suffix)
    elif (main := _main_file(path)) and not is_edf(path):
        raise RescompError(f"{path}: is only a part of a recording; give {main.name}")
    else:
        read_header(path, unpack=False)
        files = [path]
    return [*files, *filter(None, [channels_file(path)])]


def likely_parts(path: Path) -> list[Path]:
    """List the other files of a recording as far as their names tell, which needs no reader."""
    suffix = suffix_of(path).lower()
    if suffix == ".mff":
        return [path / name for name in listed(path).names if name[0] != "."]
    if suffix.startswith(".fif"):
        start = re.sub(r"(?<=_split-)\d+_.*", "", f"{stem_of(path)}-")
        names = listed(path.parent).starting_with(start)
        return [
            path.with_name(name)
            for name in names
            if re.fullmatch(r"\d+(_\w+)?\.fif(\.gz)?", name[len(start) :])
        ]
    parts = [path.with_suffix(part) for part, main in _PARTS.items() if main == suffix]
    if suffix == ".vhdr":
        for part in parts_of(path):
            parts += filter(None, [part.named, part.of_same_stem])
    return parts


def repeats_another(path: Path) -> bool:
    """Whether a folder search meets this recording under another name too."""
    if path.suffix.lower() == ".gz" and path.with_suffix("").exists():
        return True
    return suffix_of(path).lower().startswith(".fif") and not mne_formats.starts_a_recording(path)


def holds_recording(path: Path) -> bool:
    """Whether a file is a recording or a part of one. A damaged one counts."""
    if suffix_of(path).lower() in (*mne_formats.FORMATS, *_PARTS.keys() - {".dat"}):
        return True
    if _main_file(path) or re.search(r"(?i)\.mff$", path.absolute().parent.name):
        return True
    if not is_edf(path):
        return False
    try:
        header = read_header(path, unpack=False)
    except RescompError:
        return True
    return not (header.only_annotations or is_export(header))


def _main_file(path: Path) -> Path | None:
    """Return the header that this file is a part of, such as the .vhdr of an .eeg, if it exists."""
    if path.suffix.lower() not in _PARTS:
        return None
    main = path.with_suffix(_PARTS[path.suffix.lower()])
    return main if main.is_file() else None
