"""Reading many results: each night once, and a word where they should not be mixed."""

import os
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from rescomp.arrays import Table
from rescomp.cohorts.measuring import BIAS, by_stage, is_biased
from rescomp.errors import RescompError, describe
from rescomp.files.finding import files_under
from rescomp.parallel import available_cpus, process_pool
from rescomp.recordings.files import stem_of, suffix_of
from rescomp.results.opening import open_result
from rescomp.results.stored import Stored
from rescomp.results.writer import RESULT_SUFFIX
from rescomp.settings.comparing import differing, value_of

_T = TypeVar("_T")
_WORTH_A_PROCESS = 150  # results; starting a worker costs as much as reading this many


@dataclass(frozen=True)
class Member(Generic[_T]):
    path: Path
    attributes: dict[str, Any]
    content: _T


@dataclass
class Cohort(Generic[_T]):
    members: list[Member[_T]] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_cohort(
    paths: Sequence[Path], read: Callable[[Stored], _T], jobs: int | None = None
) -> Cohort[_T]:
    """Apply ``read`` to the results in these files and folders. A bad one stops no others."""
    cohort: Cohort[_T] = Cohort()
    files: dict[str, Path] = {}
    for path in paths:
        found = [path]
        if path.is_dir():
            found = list(
                files_under(path, (RESULT_SUFFIX,), lambda e: cohort.errors.append(describe(e)))
            )
        files |= {os.path.realpath(file): file for file in found}
        if not found:
            cohort.errors.append(
                describe(RescompError(f"{path}: holds no *{RESULT_SUFFIX} file; check the path"))
            )
    workers = min(jobs or available_cpus(), len(files) // _WORTH_A_PROCESS)
    if workers > 1:
        with process_pool(workers) as pool:
            outcomes = list(pool.map(partial(read_member, read), files.values(), chunksize=25))
    else:
        outcomes = [read_member(read, file) for file in files.values()]
    cohort.errors += [outcome for outcome in outcomes if isinstance(outcome, str)]
    _admit(cohort, [outcome for outcome in outcomes if not isinstance(outcome, str)])
    cohort.warnings += _converted_copies(cohort.members)
    cohort.warnings += _mixtures([member.attributes for member in cohort.members])
    return cohort


def bias_warnings(cohort: Cohort[Any]) -> list[str]:
    """Say once for all nights that their coupling, and their response to cues, are biased."""
    count = sum(is_biased(member.attributes) for member in cohort.members)
    which = "this result" if len(cohort.members) == 1 else f"{count} of these results"
    return [f"in {which}, {BIAS}"] * bool(count)


def read_member(read: Callable[[Stored], _T], path: Path) -> Member[_T] | str:
    try:
        with open_result(path) as result:
            return Member(path, result.attributes, read(result))
    except RescompError as error:
        return describe(error)
    except (OSError, KeyError, ValueError, IndexError, TypeError, RuntimeError) as error:
        problem = f"{path}: cannot be read ({error}); check its permissions, or make it again"
        return describe(RescompError(problem))


def _admit(cohort: Cohort[_T], members: list[Member[_T]]) -> None:
    """Leave out the same analysis of a recording's copy. Keep any other second result."""
    analyses: dict[tuple[str, ...], Member[_T]] = {}
    nights: dict[str, Path] = {}
    keys = ("source_fingerprint", "source_name", "stage_fingerprint", "config", "rescomp_version")
    for member in sorted(members, key=lambda m: len(m.path.name)):  # an untagged name first
        own = member.attributes
        twin = analyses.setdefault(tuple(own[key] for key in keys), member)
        if twin.attributes["source_path"] != own["source_path"]:
            cohort.warnings.append(
                f"{member.path} is left out: it is {twin.path} again, from a copy"
            )
            continue
        identities = filter(None, [own["source_path"], own["source_fingerprint"]])
        if others := {nights.setdefault(key, member.path) for key in identities} - {member.path}:
            cohort.warnings.append(f"{member.path} is of the same recording as {min(others)}")
        cohort.members.append(member)
    order = {member.path: place for place, member in enumerate(members)}
    cohort.members.sort(key=lambda member: order[member.path])


def _converted_copies(members: list[Member[_T]]) -> list[str]:
    """Two formats have no byte in common, but one night has its spindles at the same times."""
    recordings = [Path(m.attributes["source_path"] or m.attributes["source_name"]) for m in members]
    if len({suffix_of(path).lower() for path in recordings}) < 2:
        return []
    warnings = []
    owners: dict[Any, list[tuple[str, Path]]] = defaultdict(list)
    for member, recording in zip(members, recordings, strict=True):
        if isinstance(read := read_member(_landmarks, member.path), str):
            continue
        # With too few spindles, go by the name.
        marks = (
            read.content if len(read.content) >= 3 else [recording.with_name(stem_of(recording))]
        )
        form = suffix_of(recording).lower()
        shared = Counter(path for mark in marks for its, path in owners[mark] if its != form)
        for twin, count in shared.most_common(1):
            if 2 * count > len(marks):
                warnings.append(
                    f"{member.path} seems to be {twin} again, in another format; keep one"
                )
        for mark in marks:
            owners[mark].append((form, member.path))
    return warnings


def _landmarks(result: Stored) -> list[Any]:
    """When the largest spindles peak, in tenths of a second."""
    spindles = result.table("spindles", ["peak_time", "amplitude"])
    largest = spindles["peak_time"][np.argsort(spindles["amplitude"])[-30:]]
    return list(set(np.floor(10 * largest + 0.05).tolist()))


def _mixtures(results: list[dict[str, Any]]) -> list[str]:
    warnings = []
    versions = Counter(own["rescomp_version"] for own in results)
    if len(versions) > 1:
        counts = ", ".join(f"{count} of {version}" for version, count in sorted(versions.items()))
        warnings.append(
            f"these results are of different rescomp versions ({counts}), whose events may "
            "differ; decompose --force updates the older"
        )
    if keys := differing(own["config"] for own in results):
        named = "; ".join(f"{key} is {' or '.join(map(str, own[:4]))}" for key, own in keys.items())
        kinds = {repr([value_of(own["config"], key) for key in keys]) for own in results}
        warnings.append(f"these results have {len(kinds)} different settings: {named}")
    return warnings


class Digest(NamedTuple):
    """What the cohort page needs of a night."""

    summary: Table
    flags: Table


def digest(result: Stored) -> Digest:
    return Digest(by_stage(result), result.flags)
