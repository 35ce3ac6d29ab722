"""Which recording a result was made from."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from rescomp.files.versions import sha256_of
from rescomp.results.writer import storable

Attributes = Mapping[str, Any]
_MOST_COPIES = 20


class RecordingIdentity:
    """What identifies a recording: its place, the sizes and times of its files, and their hash.

    It is taken before the recording is read, so that one which is still growing is analysed again.
    The first of the ``files`` names the recording. Samples from memory have no files, so no result
    is ever up to date with them.
    """

    def __init__(self, name: str, files: Sequence[Path] = ()) -> None:
        self.name, self.files = name, tuple(files)
        self.location = storable(str(files[0].parent.resolve() / files[0].name)) if files else ""
        statuses = (file.stat() for file in files if not file.is_dir())
        self.stamp = " ".join(
            f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}" for status in statuses
        )

    @cached_property
    def fingerprint(self) -> str:
        """The SHA-256 of the file, or for several files the SHA-256 of their hashes."""
        digests = [sha256_of(path) for path in self.files if path.is_file()]
        if len(digests) > 1:
            digests = [hashlib.sha256(" ".join(digests).encode()).hexdigest()]
        return "".join(f"sha256:{digest}" for digest in digests)

    def attributes(self) -> dict[str, str]:
        return {
            "source_name": self.name,
            "source_path": self.location,
            "source_stamp": self.stamp,
            "source_fingerprint": self.fingerprint,
        }

    def has_changed(self) -> bool:
        return self.stamp != RecordingIdentity(self.name, self.files).stamp

    def is_known_to(self, result: Attributes) -> bool:
        """Whether the result has seen these very files, which then need not be read again."""
        seen = [f"{result['source_stamp']}:{result['source_path']}", *_copies(result)]
        stamps = self.stamp, self._as_read_by(result).stamp
        return bool(self.files) and any(f"{stamp}:{self.location}" in seen for stamp in stamps)

    def is_that_of(self, result: Attributes) -> bool:
        """Whether the result was made from a recording with this content."""
        if self.is_known_to(result):
            return True
        if not self.files:
            return False
        return bool(result["source_fingerprint"] == self._as_read_by(result).fingerprint)

    def _as_read_by(self, result: Attributes) -> "RecordingIdentity":
        """Return the identity of only those files that the result's version read.

        rescomp 0.1 read the recording's own file alone, and no ``channels.tsv`` beside it.
        """
        alone = result["rescomp_version"].startswith("0.1.") and len(self.files) > 1
        return RecordingIdentity(self.name, self.files[:1]) if alone else self

    def took_the_place_of(self, result: Attributes) -> bool:
        """Whether the result's recording is this one, perhaps changed, linked or moved since."""
        other = Path(result["source_path"])
        if result["source_path"] == self.location:
            return True
        return other.samefile(self.files[0]) if other.exists() else self.is_that_of(result)

    def acknowledgement(self, result: Attributes) -> dict[str, str]:
        """Return the attributes that make these files known to a result of the same content."""
        if self.took_the_place_of(result):
            return {"source_path": self.location, "source_stamp": self.stamp}
        others = [copy for copy in _copies(result) if copy.partition(":")[2] != self.location]
        return {
            "source_copies": "\n".join([*others, f"{self.stamp}:{self.location}"][-_MOST_COPIES:])
        }


def places_of(result: Attributes) -> list[str]:
    """List the paths at which the result's recording has been seen; none for an array."""
    copies = [copy.partition(":")[2] for copy in _copies(result)]
    return list(filter(None, [result["source_path"], *copies]))


def _copies(result: Attributes) -> list[str]:
    return str(result.get("source_copies", "")).splitlines()
