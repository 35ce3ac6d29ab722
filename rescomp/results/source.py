"""Which recording a result was made from."""

import hashlib
from functools import cached_property
from pathlib import Path
from typing import Any

from rescomp.results.writer import storable


class Source:
    """Samples that came from no file of ours to check, so that no result is up to date."""

    files: tuple[Path, ...] = ()
    location = stamp = fingerprint = ""

    def __init__(self, name: str) -> None:
        self.name = name

    def attributes(self) -> dict[str, str]:
        return {
            "source_name": self.name,
            "source_path": self.location,
            "source_stamp": self.stamp,
            "source_fingerprint": self.fingerprint,
        }

    def is_that_of(self, result: dict[str, Any]) -> bool:
        return False

    def differs_from_that_of(self, result: dict[str, Any]) -> bool:
        return False

    def has_changed(self) -> bool:
        return False


class FileSource(Source):
    """A recording's identity. Taken before it is read, so that one still growing is redone."""

    def __init__(self, path: Path) -> None:
        status = path.stat()
        self.name, self.path, self.files = path.name, path, (path,)
        self.location = storable(str(path.parent.resolve() / path.name))
        self.stamp = f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"

    @cached_property
    def fingerprint(self) -> str:  # type: ignore[override]
        with self.path.open("rb") as file:
            return f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()}"

    def has_changed(self) -> bool:
        return self.stamp != FileSource(self.path).stamp

    def is_that_of(self, result: dict[str, Any]) -> bool:
        """An untouched file need not be read again to know that."""
        untouched = (result["source_path"], result["source_stamp"]) == (self.location, self.stamp)
        return untouched or result["source_fingerprint"] == self.fingerprint

    def differs_from_that_of(self, result: dict[str, Any]) -> bool:
        """Tell another recording from this one after it has been changed, or has been moved."""
        if result["source_path"] == self.location:
            return False
        other = Path(result["source_path"])
        return not other.samefile(self.path) if other.is_file() else not self.is_that_of(result)
