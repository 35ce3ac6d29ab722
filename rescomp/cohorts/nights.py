"""Naming a cohort's nights."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rescomp.cohorts.cohort import Member
from rescomp.recordings.files import stem_of
from rescomp.results.clock import recording_of
from rescomp.results.writer import RESULT_SUFFIX


def night_names(members: Sequence[Member[Any]]) -> list[str]:
    """Name each night by its recording, with as many of its folders as it takes to differ.

    Several results of one recording share its name.
    """
    identities = [
        (
            recording_of(member.attributes),
            member.attributes["source_fingerprint"] or str(member.path),
        )
        for member in members
    ]
    recordings = [recording for recording, _ in identities]
    results = [
        member.path.absolute().with_name(member.path.name.removesuffix(RESULT_SUFFIX))
        for member in members
    ]
    nights = len(set(identities))
    for paths in (
        [recording.with_name(stem_of(recording)) for recording in recordings],
        recordings,
        results,
    ):
        for depth in range(1, max((len(path.parts) for path in paths), default=0) + 1):
            names = [Path(*path.parts[-depth:]).as_posix() for path in paths]
            if len(set(names)) == len(set(zip(names, identities, strict=True))) >= nights:
                return names
    return [str(member.path) for member in members]
