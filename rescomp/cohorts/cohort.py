"""Reading many results, each night once, with warnings where nights should not be mixed."""

import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from rescomp.cohorts.measuring import bias_warning, is_biased
from rescomp.errors import RescompError, describe
from rescomp.files.finding import files_under
from rescomp.parallel import available_cpus, in_order
from rescomp.recordings.files import stem_of, suffix_of
from rescomp.results.clock import recording_of
from rescomp.results.damage import decompose_again
from rescomp.results.notes import warning_about
from rescomp.results.opening import open_result
from rescomp.results.stored import Stored
from rescomp.results.writer import RESULT_SUFFIX
from rescomp.settings.comparing import differing, value_of
from rescomp.spelling import either

_T = TypeVar("_T")
_WORTH_A_PROCESS = 150  # results; starting a worker costs as much as reading this many
_RECORDERS = {"rate": "sampling rate", "highpass": "high-pass", "lowpass": "low-pass"}

READING_ERRORS = RescompError, OSError, KeyError, ValueError, IndexError, TypeError, RuntimeError
"""What one bad result may raise, which must stop no others."""

ResultSource = Path | Stored
"""A result's file or a folder of them, or a result that is open already."""


@dataclass(frozen=True)
class Member(Generic[_T]):
    """One result of a cohort, with the ``content`` that was read from it.

    ``recorders`` has the sampling rates and the filters that its channels are known to have.
    """

    source: ResultSource
    path: Path
    attributes: dict[str, Any]
    recorders: dict[str, tuple[float, ...]]
    content: _T


@dataclass
class Cohort(Generic[_T]):
    members: list[Member[_T]] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Workers:
    """The processes that share the nights. ``progress`` is called with (done, total)."""

    jobs: int | None = 1
    progress: Callable[[int, int], None] = lambda done, total: None

    def each(
        self,
        work: Callable[[Any], _T],
        items: Sequence[Any],
        worth: int = _WORTH_A_PROCESS,
        result_of: Callable[[Any], ResultSource] = lambda item: item,
    ) -> Iterator[_T | str]:
        """Yield what ``work`` makes of each item, in order.

        An item that keeps killing its worker gives an error line, which names ``result_of(item)``.
        ``worth`` is the number of items that repays the start of a process.
        """

        def lost(item: Any) -> _T | str:
            problem = (
                f"{result_of(item)}: its worker process kept dying, perhaps for lack of memory; "
                f"try it alone, or make it again with {decompose_again()}"
            )
            return describe(RescompError(problem))

        workers = min(self.jobs or available_cpus(), len(items) // worth)
        outcomes = in_order(work, items, workers, max(worth // 10, 1), lost)
        for done, outcome in enumerate(outcomes, 1):
            yield outcome
            self.progress(done, len(items))

    def for_sources(self, sources: Sequence[ResultSource]) -> "Workers":
        """Return a single worker if any result is open, since it cannot go to another process."""
        if any(isinstance(source, Stored) for source in sources):
            return replace(self, jobs=1)
        return self


def read_cohort(
    sources: Sequence[ResultSource], read: Callable[[Stored], _T], workers: Workers | None = None
) -> Cohort[_T]:
    """Apply ``read`` to each result. A bad one stops no others."""
    cohort: Cohort[_T] = Cohort()

    def note_error(error: Exception) -> None:
        cohort.errors.append(describe(error))

    distinct: dict[str, ResultSource] = {}
    for source in sources:
        found = [source]
        if isinstance(source, Path) and source.is_dir():
            found = list(files_under(source, (RESULT_SUFFIX,), note_error))
        for result in found:
            distinct[os.path.realpath(path_of(result) or str(id(result)))] = result
        if not found:
            note_error(RescompError(f"{source}: holds no *{RESULT_SUFFIX} file; check the path"))
    workers = (workers or Workers()).for_sources(sources)
    members: list[Member[_T]] = []
    outcomes = workers.each(partial(read_member, read), [*distinct.values()])
    for place, outcome in enumerate(outcomes):
        if isinstance(outcome, str):
            cohort.errors.append(outcome)
        else:
            members.append(
                replace(outcome, path=path_of(outcome.source) or Path(f"results[{place}]"))
            )
    _admit(cohort, members)
    for member in cohort.members:
        if outdated := warning_about(member.path):
            cohort.warnings.append(f"{member.path}: {outdated}")
    cohort.warnings += _converted_copies(cohort.members)
    cohort.warnings += _mixtures([member.attributes for member in cohort.members])
    cohort.warnings += _mixed_recorders(cohort.members)
    return cohort


def opened(source: ResultSource) -> AbstractContextManager[Stored]:
    """Open a result for a ``with`` block. One that came open stays open after the block."""
    return nullcontext(source) if isinstance(source, Stored) else open_result(source)


def path_of(source: ResultSource) -> Path | None:
    """Return a result's path, or None for a result in memory."""
    if isinstance(source, Path):
        return source
    return None if source.file.driver == "fileobj" else Path(source.file.filename)


def bias_warnings(cohort: Cohort[Any]) -> list[str]:
    """Say once for all nights that their coupling, and their response to cues, are biased."""
    count = sum(is_biased(member.attributes) for member in cohort.members)
    if not count:
        return []
    which = "this result" if len(cohort.members) == 1 else f"{count} of these results"
    return [f"in {which}, {bias_warning()}"]


def read_member(read: Callable[[Stored], _T], source: ResultSource) -> Member[_T] | str:
    """Return a result with what ``read`` makes of it, or a line that says what went wrong."""

    def member(result: Stored) -> Member[_T]:
        known = {
            name: tuple(sorted({round(value, 3) for value in values[np.isfinite(values)].tolist()}))
            for name, values in result.recorders.items()
        }
        path = path_of(source) or Path("result")
        return Member(source, path, dict(result.attributes), known, read(result))

    return attempted(member, source)


def attempted(read: Callable[[Stored], _T], source: ResultSource) -> _T | str:
    """Return what ``read`` makes of a result, or a line that says what went wrong."""
    try:
        with opened(source) as result:
            return read(result)
    except READING_ERRORS as error:
        return unreadable(source, error)


def unreadable(source: ResultSource, error: Exception) -> str:
    """Describe one of the ``READING_ERRORS``."""
    if not isinstance(error, RescompError):
        error = RescompError(
            f"{path_of(source) or 'result'}: cannot be read ({error}); check its permissions, or "
            f"make it again with {decompose_again()}"
        )
    return describe(error)


def _admit(cohort: Cohort[_T], members: list[Member[_T]]) -> None:
    """Add the members to the cohort, but leave out the same analysis of a copied recording.

    Any other second result of a recording is kept, with a warning.
    """
    analyses: dict[tuple[str, ...], Member[_T]] = {}
    nights: dict[str, Path] = {}
    keys = (
        "source_fingerprint", "source_name", "stage_fingerprint", "annotation_fingerprint",
        "config", "rescomp_version",
    )  # fmt: skip
    # Of two results, the one whose name has no tag is kept.
    for member in sorted(members, key=lambda member: len(member.path.name)):
        attributes = member.attributes
        twin = analyses.setdefault(tuple(attributes.get(key, "") for key in keys), member)
        if twin.attributes["source_path"] != attributes["source_path"]:
            cohort.warnings.append(
                f"{member.path} is left out: it is {twin.path} again, made from a copy of the same "
                "recording"
            )
            continue
        identities = filter(None, [attributes["source_path"], attributes["source_fingerprint"]])
        if others := {nights.setdefault(key, member.path) for key in identities} - {member.path}:
            cohort.warnings.append(f"{member.path} is of the same recording as {min(others)}")
        cohort.members.append(member)
    order = {member.path: place for place, member in enumerate(members)}
    cohort.members.sort(key=lambda member: order[member.path])


def _converted_copies(members: list[Member[_T]]) -> list[str]:
    """Warn of nights that seem to be one recording in two formats.

    Such files have no byte in common, but their spindles are at the same times.
    """
    recordings = [recording_of(member.attributes) for member in members]
    if len({suffix_of(path).lower() for path in recordings}) < 2:
        return []
    warnings = []
    owners: dict[Any, list[tuple[str, Path]]] = defaultdict(list)
    for member, recording in zip(members, recordings, strict=True):
        if isinstance(peaks := attempted(_landmarks, member.source), str):
            continue
        # With too few spindles, go by the name.
        landmarks = peaks if len(peaks) >= 3 else [recording.with_name(stem_of(recording))]
        form = suffix_of(recording).lower()
        shared = Counter(
            path
            for landmark in landmarks
            for other_form, path in owners[landmark]
            if other_form != form
        )
        for twin, count in shared.most_common(1):
            if 2 * count > len(landmarks):
                warnings.append(
                    f"{member.path} seems to be {twin} again, in another format; keep one"
                )
        for landmark in landmarks:
            owners[landmark].append((form, member.path))
    return warnings


def _landmarks(result: Stored) -> list[Any]:
    """Return the times at which the largest spindles peak, in tenths of a second."""
    spindles = result.table("spindles", ["peak_time", "amplitude"])
    largest = spindles["peak_time"][np.argsort(spindles["amplitude"])[-30:]]
    return list(set(np.floor(10 * largest + 0.05).tolist()))


def _mixtures(results: list[dict[str, Any]]) -> list[str]:
    """Warn if the results, given by their attributes, differ in version or in settings."""
    warnings = []
    versions = Counter(attributes["rescomp_version"] for attributes in results)
    if len(versions) > 1:
        counts = ", ".join(f"{count} of {version}" for version, count in sorted(versions.items()))
        again = either("decompose --force", decompose_again())
        warnings.append(
            f"these results are of different rescomp versions ({counts}), whose events may differ; "
            f"{again} updates the older"
        )
    configs = [attributes["config"] for attributes in results]
    if keys := differing(configs):
        named = "; ".join(
            f"{key} is {' or '.join(map(str, values[:4]))}" for key, values in keys.items()
        )
        kinds = {repr([value_of(config, key) for key in keys]) for config in configs}
        warnings.append(f"these results have {len(kinds)} different settings: {named}")
    return warnings


def _mixed_recorders(members: list[Member[_T]]) -> list[str]:
    """Warn if the nights were recorded at different rates, or with different filters."""
    differences = []
    for name, title in _RECORDERS.items():
        counts = Counter(member.recorders[name] for member in members if member.recorders[name])
        if len(counts) < 2:
            continue
        uses = []
        for values, count in counts.most_common(4):
            hertz = "/".join(f"{value:g}" for value in values)
            uses.append(f"{hertz} Hz in {count}")
        if len(counts) > 4:
            uses.append("...")
        differences.append(f"the {title} is {', '.join(uses)}")
    if not differences:
        return []
    advice = "check that your groups do not differ in this"
    return [f"these nights were recorded differently: {'; '.join(differences)}; {advice}"]
