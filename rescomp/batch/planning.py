"""From the command line's files and folders to one job a recording."""

import hashlib
import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from rescomp.batch.attempt import Outcome, failure
from rescomp.batch.discovery import is_recording, serves_all
from rescomp.errors import RescompError, UsageError
from rescomp.files.finding import files_under
from rescomp.pipeline.job import FileJob
from rescomp.recordings.files import RECORDING_SUFFIXES, stem_of, suffix_of
from rescomp.results.writer import RESULT_SUFFIX
from rescomp.scoring.search import expand
from rescomp.settings.config import Config


class Shard(NamedTuple):
    """Part ``number`` of ``parts``. Parts 0 and ``parts`` are the same, so either range works."""

    number: int
    parts: int

    def holds(self, key: Path) -> bool:
        """Depends on this recording's ``key`` alone, so adding others moves none."""
        digest = int.from_bytes(hashlib.sha256(os.fsencode(key)).digest()[:8])
        return digest % self.parts == self.number % self.parts


@dataclass(frozen=True, kw_only=True)
class Request:
    paths: Sequence[Path]
    config: Config
    output: Path | None = None
    output_dir: Path | None = None
    hypnogram: Path | None = None
    annotations: Sequence[Path] = ()
    shard: Shard | None = None
    force: bool = False


def plan_jobs(request: Request) -> tuple[list[FileJob], list[Outcome]]:
    """Return this shard's jobs, and the failures that are certain already."""
    keys, failures = _gather(request.paths)
    _check_usage(request, list(keys))
    folders = [path if _is_folder(path) else path.parent for path in request.paths if path.exists()]
    root = Path(os.path.commonpath([_plain(folder) for folder in folders or [Path()]]))
    mirrored = {path: Path(os.path.relpath(_plain(path).parent, root)) for path in keys}
    options = _side_files(request)
    sides = [{path: _side_file(own, path, mirrored[path]) for path in keys} for _, own in options]
    shared = {
        path: f"{own[path]} would give another recording the same {option}"
        for (option, _), own in zip(options, sides, strict=True)
        for path in _contested(own, option, request.config)
    }
    jobs = []
    for path, key in keys.items():
        if request.shard and not request.shard.holds(key):
            continue
        if path in shared:
            remedy = "mirror the recordings' folders there, or use {folder} and {stem} in a pattern"
            failures.append(failure(path, RescompError(f"{shared[path]}; {remedy}")))
            continue
        files = [own[path] for own in sides]
        folder = request.output_dir / mirrored[path] if request.output_dir else path.parent
        job = FileJob(
            recording=path,
            output=request.output or folder / result_name(path),
            config=request.config,
            hypnogram=files.pop(0) if request.hypnogram else None,
            annotations=files,
            force=request.force,
            shared_folder=request.output_dir is not None,
        )
        jobs.append(job)
    return jobs, failures


def _gather(paths: Sequence[Path]) -> tuple[dict[Path, Path], list[Outcome]]:
    """Return each recording once, with its path as given or within the folder given."""
    found: dict[Path, tuple[Path, Path]] = {}
    failures = []

    def unreadable(error: OSError) -> None:
        failures.append(failure(Path(error.filename), error))

    for given in paths:
        if not _is_folder(given):
            found.setdefault(given.parent.resolve() / given.name, (given, given))
            continue
        files = files_under(given, RECORDING_SUFFIXES, unreadable, ("derivatives", "sourcedata"))
        inside = list(filter(is_recording, files))
        for path in inside:
            found.setdefault(path.parent.resolve() / path.name, (path, path.relative_to(given)))
        if not inside:
            problem = (
                f"no recording ({', '.join(RECORDING_SUFFIXES)}) in this folder; check the path"
            )
            failures.append(failure(given, RescompError(problem)))
    return dict(found.values()), failures


def _check_usage(request: Request, recordings: list[Path]) -> None:
    count = len(recordings)
    if request.output and request.output_dir:
        raise UsageError("give either --output or --output-dir")
    if request.output and count > 1:
        raise UsageError(f"--output names one result, but there are {count}; use --output-dir")
    for option, given in _side_files(request):
        single = count > 1 and not given.is_dir() and "{" not in str(given)
        if single and not serves_all(given, option, recordings, request.config):
            raise UsageError(
                f"--{option} {given} is no folder, and cannot serve {count} recordings; "
                "give a folder, or a pattern such as 'scores/{stem}.txt'. One file serves a "
                "study if a column recording tells its nights apart, and one night's parts if "
                "it has times of day"
            )


def _side_files(request: Request) -> list[tuple[str, Path]]:
    """List what each recording needs its own of, by option. Any hypnogram comes first."""
    hypnogram = [("hypnogram", request.hypnogram)] if request.hypnogram else []
    return hypnogram + [("annotations", path) for path in request.annotations]


def _side_file(given: Path, recording: Path, mirrored: Path) -> Path:
    path = expand(given, recording)
    return path / mirrored if (path / mirrored).is_dir() else path


def _contested(files: dict[Path, Path], option: str, config: Config) -> list[Path]:
    """Return the recordings that would take the same file as another night."""
    claimants = defaultdict(list)
    for recording, file in files.items():
        claimants[file / stem_of(recording).lower() if file.is_dir() else file].append(recording)
    return [
        recording
        for claim, own in claimants.items()
        if len(own) > 1 and not serves_all(claim, option, own, config)
        for recording in own
    ]


def result_name(recording: Path) -> str:
    """Keep the suffix where only that may tell recordings apart: night.bdf, or night.002."""
    if suffix_of(recording).lower() not in RECORDING_SUFFIXES:
        return recording.name + RESULT_SUFFIX
    for suffix in (
        spell(s) for s in RECORDING_SUFFIXES for spell in (str.lower, str.upper, str.title)
    ):
        if suffix == suffix_of(recording):
            break
        twin = recording.parent / f"{stem_of(recording)}{suffix}"
        if twin.exists() and recording.exists() and not twin.samefile(recording):
            return recording.name + RESULT_SUFFIX
    return stem_of(recording) + RESULT_SUFFIX


def _is_folder(path: Path) -> bool:
    return path.is_dir() and path.suffix.lower() != ".mff"


def _plain(path: Path) -> Path:
    """Absolute and without "..", but with links left as the user sees them."""
    return Path(os.path.normpath(path.absolute()))
