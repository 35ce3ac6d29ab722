"""From the command line's files and folders to one job a recording."""

import hashlib
import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

from rescomp.batch.attempt import Outcome, failure
from rescomp.batch.discovery import is_recording, serves_all
from rescomp.errors import RescompError, UsageError, describe
from rescomp.files.finding import files_under, is_folder
from rescomp.pipeline.job import FileJob, Waiting
from rescomp.recordings.files import RECORDING_SUFFIXES, stem_of, suffix_of
from rescomp.results.writer import RESULT_SUFFIX
from rescomp.scoring.search import expand
from rescomp.settings.config import Config
from rescomp.spelling import option

_NOT_IN_BIDS = ("derivatives", "sourcedata")


class Shard(NamedTuple):
    """Part ``number`` of ``parts``. Parts 0 and ``parts`` are the same, so either range works."""

    number: int
    parts: int

    def holds(self, key: Path) -> bool:
        """Whether a recording belongs to this part.

        That depends on its ``key`` alone, so adding recordings moves no other to a different part.
        """
        digest = int.from_bytes(hashlib.sha256(os.fsencode(key)).digest()[:8])
        return digest % self.parts == self.number % self.parts


@dataclass(frozen=True, kw_only=True)
class Batch:
    """What a run of ``decompose`` or ``status`` was asked to do."""

    paths: Sequence[Path]
    config: Config
    output: Path | None = None
    output_dir: Path | None = None
    hypnogram: Path | None = None
    annotations: Sequence[Path] = ()
    shard: Shard | None = None
    force: bool = False
    waiting: Waiting | None = None


class _Found(NamedTuple):
    """What the given files and folders hold.

    ``shard_keys`` maps each recording to its path as it was given, or within the given folder.
    ``unreadable`` maps folders to the reason why they cannot be read. The ``empty`` folders were
    given, and hold no recording.
    """

    shard_keys: dict[Path, Path]
    unreadable: dict[Path, str]
    empty: list[Path]


def plan_jobs(batch: Batch, *, empty_is_fine: bool = False) -> tuple[list[FileJob], list[Outcome]]:
    """Return this shard's jobs, and the failures of folders that hold no recording."""
    found = _gather(batch.paths)
    recordings = list(found.shard_keys)
    failures = []
    if not empty_is_fine:
        problem = f"no recording ({', '.join(RECORDING_SUFFIXES)}) in this folder; check the path"
        failures = [failure(folder, RescompError(problem)) for folder in found.empty]
    _check_usage(batch, recordings)
    mirrored = _subfolders(batch.paths, [*recordings, *found.unreadable])

    refusals = dict(found.unreadable)
    side_files = []  # for each side option: the file or folder that it gives each recording
    for keyword, given in _side_options(batch):
        files = {path: _side_file(given, path, mirrored[path.parent]) for path in recordings}
        for path in _contested(files, keyword, batch.config):
            refusals[path] = (
                f"{files[path]} would give another recording the same {keyword}; put these files "
                "in subfolders that mirror the recordings' folders, or use {folder} and {stem} in "
                "a pattern"
            )
        side_files.append(dict.fromkeys(found.unreadable, given) | files)

    jobs = []
    for path, key in (found.shard_keys | {folder: folder for folder in found.unreadable}).items():
        if batch.shard and not batch.shard.holds(key):
            continue
        if path in found.unreadable and path in batch.paths:
            failures.append(failure(path, RescompError(found.unreadable[path])))
            continue
        beside = [files[path] for files in side_files]
        hypnogram = beside.pop(0) if batch.hypnogram else None
        folder = batch.output_dir / mirrored[path.parent] if batch.output_dir else path.parent
        job = FileJob(
            recording=path,
            output=batch.output or folder / result_name(path),
            config=batch.config,
            hypnogram=hypnogram,
            annotations=beside,
            force=batch.force,
            shared_folder=batch.output_dir is not None,
            waiting=batch.waiting,
            refusal=refusals.get(path, ""),
        )
        jobs.append(job)
    return jobs, failures


def _subfolders(given: Sequence[Path], found: Sequence[Path]) -> dict[Path, Path]:
    """Map the folder of each path that was ``found`` to its place under all that was ``given``."""
    folders = [path if is_folder(path) else path.parent for path in given if path.exists()]
    root = Path(os.path.commonpath([_plain(folder) for folder in folders or [Path()]]))
    parents = {path.parent for path in found}
    return {parent: Path(os.path.relpath(_plain(parent), root)) for parent in parents}


def _gather(paths: Sequence[Path]) -> _Found:
    """Find the recordings among some files and folders, each of them once."""
    found: dict[Path, tuple[Path, Path]] = {}
    unreadable, empty = {}, []
    resolved = cache(Path.resolve)

    def note_unreadable(error: OSError) -> None:
        unreadable[Path(error.filename)] = describe(error, about=error.filename)

    for given in paths:
        if not is_folder(given):
            found.setdefault(resolved(given.parent) / given.name, (given, given))
            continue
        files = files_under(given, RECORDING_SUFFIXES, note_unreadable, _NOT_IN_BIDS)
        inside = list(filter(is_recording, files))
        for path in inside:
            found.setdefault(resolved(path.parent) / path.name, (path, path.relative_to(given)))
        if not inside and given not in unreadable:
            empty.append(given)
    return _Found(dict(found.values()), unreadable, empty)


def _check_usage(batch: Batch, recordings: list[Path]) -> None:
    count = len(recordings)
    if batch.output and batch.output_dir:
        raise UsageError(f"give either {option('output')} or {option('output_dir')}, not both")
    if batch.output and count > 1:
        raise UsageError(
            f"{option('output')} names one result, but there are {count} recordings; use "
            f"{option('output_dir')}"
        )
    for keyword, given in _side_options(batch):
        single = count > 1 and not given.is_dir() and "{" not in str(given)
        if single and not serves_all(given, keyword, recordings, batch.config):
            raise UsageError(
                f"{option(keyword)} {given} is no folder, and cannot serve {count} recordings; "
                f"give a folder, or a pattern such as 'scores/{{stem}}.txt'. One file can serve a "
                "whole study only if its column 'recording' names each row's night. It can serve "
                "the parts of one night if it has times of day"
            )


def _side_options(batch: Batch) -> list[tuple[str, Path]]:
    """List the options that give each recording a further file, by keyword and with their value.

    The hypnogram comes first, if there is one.
    """
    hypnogram = [("hypnogram", batch.hypnogram)] if batch.hypnogram else []
    return hypnogram + [("annotations", path) for path in batch.annotations]


def _side_file(given: Path, recording: Path, mirrored: Path) -> Path:
    path = expand(given, recording)
    return path / mirrored if (path / mirrored).is_dir() else path


def _contested(files: dict[Path, Path], keyword: str, config: Config) -> list[Path]:
    """Return the recordings that would take the same file as another night."""
    claimants = defaultdict(list)
    for recording, file in files.items():
        claimants[file / stem_of(recording).lower() if file.is_dir() else file].append(recording)
    return [
        recording
        for claim, sharing in claimants.items()
        if len(sharing) > 1 and not serves_all(claim, keyword, sharing, config)
        for recording in sharing
    ]


def result_name(recording: Path) -> str:
    """Return the file name of a recording's result.

    It keeps the recording's suffix if that may be all that tells two recordings apart, as with
    night.bdf beside night.edf, or night.002.
    """
    if suffix_of(recording).lower() not in RECORDING_SUFFIXES:
        return recording.name + RESULT_SUFFIX
    spellings = (str.lower, str.upper, str.title)
    for suffix in (spell(known) for known in RECORDING_SUFFIXES for spell in spellings):
        if suffix == suffix_of(recording):
            break
        twin = recording.parent / f"{stem_of(recording)}{suffix}"
        if twin.exists() and recording.exists() and not twin.samefile(recording):
            return recording.name + RESULT_SUFFIX
    return stem_of(recording) + RESULT_SUFFIX


def _plain(path: Path) -> Path:
    """Make a path absolute and free of "..", but leave its links as the user sees them."""
    return Path(os.path.normpath(path.absolute()))
