"""The bytes of a file that may be compressed with gzip."""

import gzip
import tempfile
import threading
import weakref
import zlib
from pathlib import Path

from rescomp.errors import RescompError

_PIECE = 2**20


class Bytes:
    """A file's bytes, which any thread can read at any offset.

    A compressed file must be unpacked first.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.size = path, path.stat().st_size
        with path.open("rb") as file:
            self.compressed = file.read(2) == b"\x1f\x8b"

    def start(self, count: int) -> bytes:
        if not self.compressed:
            return self.read(0, count)
        with self.path.open("rb") as file:
            try:
                return zlib.decompressobj(31).decompress(file.read(count + 2**16), count)
            except zlib.error as error:
                raise self._damaged(error) from None

    def unpack(self, most: int) -> None:
        """Unpack up to ``most`` bytes into a nameless file, which no crash leaves behind."""
        self._plain, self._lock = tempfile.TemporaryFile(), threading.Lock()  # noqa: SIM115
        weakref.finalize(self, self._plain.close)
        try:
            with gzip.open(self.path) as packed:
                while self._plain.tell() < most and (piece := packed.read1(_PIECE)):
                    self._plain.write(piece)
            self._plain.flush()
        except EOFError:
            pass  # it is cut short, which the count of its records will show
        except (zlib.error, gzip.BadGzipFile) as error:
            raise self._damaged(error) from None
        except OSError as error:
            raise RescompError(
                f"{self.path}: cannot be unpacked in {tempfile.gettempdir()} ({error.strerror}); "
                "set TMPDIR to a folder with room for it"
            ) from None
        self.size = self._plain.tell()

    def read(self, offset: int, count: int) -> bytes:
        if self.compressed:
            with self._lock:
                self._plain.seek(offset)
                return self._plain.read(count)
        with self.path.open("rb") as file:
            file.seek(offset)
            return file.read(count)

    def _damaged(self, error: Exception) -> RescompError:
        return RescompError(f"{self.path}: its compression is damaged ({error}); copy it again")
