"""Decoding a text file in any of the encodings that editors and spreadsheets save."""

import codecs
import re
from functools import lru_cache
from pathlib import Path

from rescomp.errors import RescompError, Warn
from rescomp.files.versions import digest_of

MAX_TEXT_BYTES = 16 * 2**20

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_INVISIBLE = {0xFEFF: None, 0x200B: None, 0x1A: None, 0xA0: " ", 0x202F: " ", 0x2212: "-"}
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}


class TooLargeError(RescompError):
    """The file is larger than any file of stages, marks or settings would be."""


def read_text(path: Path) -> str:
    """Decode a file, with plain line feeds and without invisible characters."""
    if not path.is_file():
        fault = "a folder, where a file is wanted" if path.is_dir() else "no such file"
        raise RescompError(f"{path}: {fault}; check the path")
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise TooLargeError(
            f"{path}: larger than the limit of {MAX_TEXT_BYTES >> 20} MiB for a text file; "
            "check that it is the file you meant"
        )
    return _decoded(path.read_bytes())


def read_start(path: Path) -> str:
    """Decode the first whole lines of a file of any size."""
    with path.open("rb") as file:
        text = _decoded(file.read(2**16))
    return text.rpartition("\n")[0] or text


def _decoded(raw: bytes) -> str:
    encoding = _wide_encoding(raw)
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:  # stages and numbers are ASCII in every Windows code page
        text = raw.decode(encoding or "cp1252", errors="replace")
    return tidied(text)


def _wide_encoding(raw: bytes) -> str | None:
    """Recognise UTF-16 and UTF-32 by a byte order mark, or UTF-16 by its many zero bytes."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return encoding
    start = raw[:400]
    if start.count(0) > len(start) / 3:
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return None


def tidied(text: str) -> str:
    """Drop invisible characters, and make line ends and full-width letters the usual ones."""
    return re.sub(r"\r+\n?", "\n", text.translate(_INVISIBLE | _FULL_WIDTH)).rstrip("\0")


def doubt_encoding(path: Path, warn: Warn) -> None:
    """Warn if a file whose words matter is not UTF-8, since its code page cannot be known."""
    is_small = path.is_file() and path.stat().st_size <= MAX_TEXT_BYTES
    if is_small and _is_in_a_code_page(path, digest_of(path)):
        warn(f"{path} is not UTF-8; reading it as Western European, so check its letters")


@lru_cache(maxsize=16)
def _is_in_a_code_page(path: Path, version: str) -> bool:
    raw = path.read_bytes()
    try:
        raw.decode()
    except UnicodeDecodeError:
        return b"\0" not in raw  # which UTF-16 has, and so has what is no text
    return False
