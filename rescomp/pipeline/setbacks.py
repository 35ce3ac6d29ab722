"""Keeping a night's failure, or its waiting, in the note beside its result."""

import hashlib
import os
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from rescomp.errors import describe, is_interruption, may_pass
from rescomp.pipeline.job import Job, spare_output
from rescomp.pipeline.watching import given_files, have_same_content, last_arrived, stamps_of
from rescomp.results.notes import Cause, Note, Stamps, read_note, remove_note, update_note
from rescomp.results.opening import attributes_of
from rescomp.results.writer import RESULT_SUFFIX
from rescomp.tables.moments import DAY
from rescomp.version import __version__


class Setbacks:
    """The note of one job, whose files had these ``stamps``. An array or a Raw has no note."""

    def __init__(self, job: Job[Any, Path], stamps: Stamps) -> None:
        self._job, self._stamps = job, stamps
        self._recording = str(job.recording.absolute()) if stamps else ""

    @cached_property
    def result(self) -> Path:
        """The path beside which the note lies: the usual one, unless another night has that."""
        usual, spare = self._job.output, spare_output(self._job)
        if spare == usual or spare.exists() or read_note(spare):
            return spare
        return spare if self._is_anothers(usual) else usual

    def _is_anothers(self, result: Path) -> bool:
        """Whether the result, or else the note in its place, is of another recording."""
        note = read_note(result)
        holder = attributes_of(result).get("source_path") or (note.recording if note else "")
        with suppress(OSError):
            return bool(holder) and not Path(holder).samefile(self._recording)
        return False

    def unchanged_note(self) -> Note | None:
        """Return the note if the files, the settings and the result are all as they were."""
        note = read_note(self.result) if self._recording else None
        now = self._request, self._stamps, stamps_of([self.result])
        return note if note and (note.request, note.files, note.result) == now else None

    def note_of_waiting(self, cause: Cause, reason: str) -> Note:
        """A night waits from its arrival, however often its files change meanwhile."""
        old, now = read_note(self.result), time.time()
        if (
            old
            and old.is_waiting
            and (not old.overdue or have_same_content(old.files, self._stamps))
        ):
            since = old.since
        elif old or self.result.exists():
            since = now
        else:
            since = min(last_arrived(self._stamps), now)
        waiting = self._job.waiting
        overdue = waiting is not None and now - since >= waiting.patience_days * DAY
        return replace(self._note(cause, reason, since), overdue=overdue)

    def keep_failure(self, error: BaseException) -> None:
        """Note a failure, unless it is an interruption or nobody would ever read the note."""
        is_in_a_cohort = self.result.name.endswith(RESULT_SUFFIX) or self.result.exists()
        has_readers = self._job.waiting or (is_in_a_cohort and not self._is_anothers(self.result))
        if is_interruption(error) or not has_readers:
            return
        cause = Cause.PASSING if may_pass(error) else Cause.LASTING
        self.keep(self._note(cause, describe(error, about=self._job.recording), time.time()))

    def keep(self, note: Note) -> None:
        """Write the note. If it only repeats the last one, it keeps its date and stays told."""

        def merged(old: Note | None) -> Note:
            if old and _says_the_same(old, note):
                return replace(note, since=old.since, told=old.told)
            return note

        if not os.path.lexists(self._recording):  # a mistyped path is no night
            return
        if (old := read_note(self.result)) and merged(old) == old:
            return
        if self._job.shared_folder:
            with suppress(OSError):
                self.result.parent.mkdir(parents=True, exist_ok=True)
        update_note(self.result, merged)

    def clear(self, output: Path) -> None:
        """Remove the notes of a night whose ``output`` is up to date."""
        for result in {self._job.output, output}:
            note = read_note(result)
            if result == output or (note and note.recording == self._recording):
                remove_note(result)

    def tell_once(self, reason: str, tell: Callable[[], None]) -> bool:
        """Call ``tell`` unless an earlier run has told this failure. Returns whether it did."""
        old, told = read_note(self.result), []
        if old and old.told and old.explanation == reason:
            return False

        def telling(note: Note | None) -> Note | None:
            is_ours = note is not None and note.explanation == reason
            told.append(not (note and is_ours and note.told))
            if told[0]:
                tell()  # before the note says so: a kill may repeat a mail, but never lose one
            return replace(note, told=True) if note and is_ours else None

        if old:
            update_note(self.result, telling)
        if not told:
            tell()
        return all(told)

    @cached_property
    def _request(self) -> str:
        asked = __version__, self._job.config.to_toml(), given_files(self._job)
        return hashlib.sha256(ascii(asked).encode()).hexdigest()

    def _note(self, cause: Cause, reason: str, since: float) -> Note:
        return Note(
            recording=self._recording,
            cause=cause,
            reason=reason,
            since=since,
            request=self._request,
            files=self._stamps,
            result=stamps_of([self.result]),
        )


def _says_the_same(old: Note, new: Note) -> bool:
    same_words = (old.reason, old.request, old.overdue) == (new.reason, new.request, new.overdue)
    return same_words and have_same_content(old.files, new.files)
