"""Which files a night depends on, and whether they have changed, without reading any of them."""

import json
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from rescomp.pipeline.job import Job
from rescomp.recordings.bids import description_files, sidecars
from rescomp.recordings.files import likely_parts
from rescomp.results.notes import Stamps
from rescomp.scoring.search import candidates, expand, files_meant, usual_folders


def watched_files(job: Job[Any, Any]) -> list[Path]:
    """List every file that the night may be read from, whether or not it exists yet."""
    recording = job.recording
    if not isinstance(recording, Path):
        return []
    files = [recording]
    with suppress(OSError):  # a folder that cannot be listed is reported when the night is read
        files += likely_parts(recording)
        if job.hypnogram is None or recording.name.startswith("sub-"):
            files += candidates(recording, usual_folders(recording))
        for given in (job.hypnogram, *job.annotations):
            if isinstance(given, Path):
                files += files_meant(recording, expand(given, recording))
        if recording.name.startswith("sub-"):
            files += sidecars(recording, "channels.tsv") + sidecars(recording, "events.tsv")
        files += description_files(recording)
        for table in [file for file in files if file.suffix.lower() == ".tsv"]:
            files += sidecars(table, "events.json")
    return files


def stamps_of(files: Iterable[Path | str]) -> Stamps:
    """A file that does not exist has an empty stamp."""
    stamps: Stamps = {}
    for file in files:
        path = str(Path(file).absolute())
        try:
            status = os.stat(path)  # noqa: PTH116
            stamps[path] = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
        except (OSError, ValueError):
            stamps[path] = []
    return stamps


def last_modified(stamps: Stamps) -> float:
    """Return the Unix time of the latest write. A copy gets an old date only once it is whole."""
    return max((min(stamp[1:]) for stamp in stamps.values() if stamp), default=0) / 1e9


def last_arrived(stamps: Stamps) -> float:
    """Return when the latest file came or changed, whatever date it was given."""
    return max((max(stamp[1:]) for stamp in stamps.values() if stamp), default=0) / 1e9


def have_same_content(first: Stamps, second: Stamps) -> bool:
    """Compare sizes and dates only: a backup or a change of owner makes no file another."""
    return {f: s[:2] for f, s in first.items()} == {f: s[:2] for f, s in second.items()}


def given_files(job: Job[Any, Any]) -> list[str] | None:
    """Name the hypnogram and the annotations that were asked for; None if any is in memory."""
    given = [job.hypnogram, *job.annotations]
    if not all(source is None or isinstance(source, Path) for source in given):
        return None
    return [str(source.absolute()) if isinstance(source, Path) else "" for source in given]


def record_of(job: Job[Any, Any], watched: Stamps, read: Iterable[Path]) -> str:
    """Return what a result stores, so that a rerun can see at a glance that nothing is new."""
    others = stamps_of(file for file in read if str(file.absolute()) not in watched)
    return json.dumps({"given": given_files(job), "watched": watched, "others": others})


def is_as_recorded(record: str, job: Job[Any, Any], watched: Stamps) -> bool:
    given = given_files(job)
    if not watched or given is None:
        return False
    try:
        then = json.loads(record)
        return bool(
            then == {"given": given, "watched": watched, "others": stamps_of(then["others"])}
        )
    except (ValueError, KeyError, TypeError):
        return False
