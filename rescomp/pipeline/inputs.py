"""All that a result is made from, and whether an existing one was made from the same."""

import hashlib
import uuid
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from rescomp.errors import Warn, ignore
from rescomp.pipeline.prepare import Night, prepare
from rescomp.recordings.channels import choose_channels, rates_of
from rescomp.recordings.files import files_of, open_recording
from rescomp.recordings.recording import Recording
from rescomp.results.opening import attributes_of, open_result
from rescomp.results.source import Attributes, RecordingIdentity
from rescomp.scoring.annotations.gathering import (
    find_listings,
    given_listings,
    unused_neighbours,
)
from rescomp.scoring.annotations.left_out import doubt_listings
from rescomp.scoring.clock import Clock
from rescomp.scoring.formats import EventSource, read_scoring
from rescomp.scoring.request import Request, Target
from rescomp.scoring.rows import Scoring
from rescomp.scoring.stages.choice import LAST_RESORTS, choose_hypnogram, find_scorings
from rescomp.settings.comparing import changes
from rescomp.settings.config import Config
from rescomp.stages import NO_STAGES, Hypnogram
from rescomp.version import __version__


class Inputs:
    """A night's recording, stages and annotations: found and read, but not yet analysed."""

    def __init__(
        self,
        recording: Path | Recording,
        hypnogram: Path | Scoring | None,
        annotations: Sequence[EventSource],
        config: Config,
    ) -> None:
        self._recording, self._config = recording, config
        self._notes: list[str] = []
        self.source = RecordingIdentity(
            recording.name, files_of(recording) if isinstance(recording, Path) else []
        )
        settings, path = config.hypnogram, recording if isinstance(recording, Path) else None
        target = Target(path or Path(recording.name), cache(self._clock), epoch=settings.epoch)
        request = Request.for_stages(settings, target)
        if isinstance(hypnogram, Scoring):
            self.scorings = [hypnogram]
        elif path:
            self.scorings = find_scorings(path, hypnogram, request, self._notes.append)
        else:
            self.scorings = [read_scoring(hypnogram, request)] if hypnogram else []
        request = Request.of("annotation_table", config.annotations.table, target)
        given = [
            listing
            for source in annotations
            for listing in given_listings(source, target.path, request)
        ]
        self._given = bool(given)
        self.listings = find_listings(target, self.scorings, given, settings, self._notes.append)
        sources = [scoring.source for scoring in self.scorings]
        sources += [listing.source for listing in self.listings]
        self.files = [*self.source.files, *map(Path, sources)]
        # Stages inside a recording are in its own fingerprint.
        self._stage_fingerprint = _fingerprint_of(self.scorings)
        self._searched = hypnogram is None

    def attributes(self) -> dict[str, str]:
        return self.source.attributes() | {
            "stage_fingerprint": self._stage_fingerprint,
            "annotation_fingerprint": self._annotation_fingerprint,
        }

    def open(self, warn: Warn) -> Recording:
        recording, warnings = self._opened
        for warning in warnings:
            warn(warning)
        return recording

    @cached_property
    def _opened(self) -> tuple[Recording, list[str]]:
        """Opening may read a whole file, so it is done once, and its warnings are kept."""
        warnings: list[str] = []
        if isinstance(self._recording, Path):
            return open_recording(self._recording, warnings.append), warnings
        return self._recording, warnings

    def prepare(self, recording: Recording, warn: Warn) -> Night:
        for note in self._notes:
            warn(note)
        given, listings = self._recording, self.listings
        unused = unused_neighbours(given, self.files) if isinstance(given, Path) else []
        doubt_listings(listings, unused, self._config.annotations, warn)
        return prepare(recording, self.scorings, listings, self._config, warn)

    def changes_since(self, result: Path) -> list[str] | None:
        """Say what is new since ``result``, whichever version wrote it. None if there is none."""
        if not (previous := attributes_of(result)):
            return None
        found = changes(previous["config"], previous["rescomp_version"], self._config)
        lacking = previous.get("events_only") and not self._config.output.events_only
        if not self.source.is_that_of(previous):
            return [*found, "the recording has changed" if self.source.files else "new samples"]
        if not self._has_our_annotations(previous):
            found.append("the annotations have changed")
        if not found and not self._has_our_stages(result, previous):
            found.append("the stages have changed")
        if lacking:
            found.append("it had no components")
        return found

    def must_leave(self, result: Path) -> bool:
        """Whether ``result`` is another night's. A copy is the same night, unless scored anew."""
        previous = attributes_of(result)
        if not previous or self.source.took_the_place_of(previous):
            return False
        same = self.source.is_that_of(previous) and self._has_our_annotations(previous)
        return not (same and self._has_our_stages(result, previous))

    def _clock(self) -> Clock:
        recording, asked = self.open(ignore), self._config.input
        channels = choose_channels(recording, asked.channels, asked.unit, ignore, asked.reference)
        return Clock.of(recording, rates_of(recording, channels))

    @cached_property
    def _annotation_fingerprint(self) -> str:
        """Hash the files' bytes, which no upgrade changes. What is in memory is always new."""
        files = [Path(listing.source) for listing in self.listings if listing.matters]
        if not all(file.is_file() for file in files):
            return uuid.uuid4().hex
        return RecordingIdentity("", files).fingerprint

    def _has_our_annotations(self, previous: Attributes) -> bool:
        if "annotation_fingerprint" not in previous:  # it is older than they are
            return not self._given
        return bool(previous["annotation_fingerprint"] == self._annotation_fingerprint)

    def _has_our_stages(self, result: Path, previous: Attributes) -> bool:
        same = previous["stage_fingerprint"] == self._stage_fingerprint
        if same or previous["rescomp_version"] == __version__:
            return bool(same)
        if previous["stage_fingerprint"] == _fingerprint_of([]) and self._were_passed_over(result):
            return True
        # Each version hashes its own reading of a file, so compare the stages themselves.
        recording = self.open(ignore)
        read_now = choose_hypnogram(recording, self.scorings, self._config.hypnogram, ignore)
        with open_result(result) as opened:
            table = opened.table("hypnogram")
        stored = Hypnogram(table["onset"], table["onset"] + table["duration"], table["stage"], "")
        seconds = np.arange(0.5, recording.duration)
        return np.array_equal((read_now or NO_STAGES).stage_at(seconds), stored.stage_at(seconds))

    def _were_passed_over(self, result: Path) -> bool:
        """Whether the stages lay beside the recording all along, in a format not yet read then."""
        files, written = [Path(scoring.source) for scoring in self.scorings], result.stat().st_mtime
        return (self._searched and bool(files)) and all(
            file.suffix.lower() in LAST_RESORTS and file.stat().st_mtime < written for file in files
        )


def _fingerprint_of(scorings: Sequence[Scoring]) -> str:
    said = repr([replace(scoring, source="") for scoring in scorings])
    return f"sha256:{hashlib.sha256(said.encode()).hexdigest()}"
