"""Writing the HDF5 result. docs/result-file.md describes the layout."""

import math
import os
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from io import BytesIO
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from rescomp.arrays import Table
from rescomp.errors import RescompError
from rescomp.files.atomic import draft_of
from rescomp.results.columns import EVENT_COLUMNS
from rescomp.version import __version__

FORMAT_VERSION = 1
RESULT_SUFFIX = ".rescomp.h5"
COMPONENTS = ("transient", "oscillatory", "residual")

_CHUNK_BYTES = 32_000
_COMPACT_BYTES = 60_000  # a header holds at most 64 KiB of data
_UNITS = {
    "background": "uV",
    "channel_positions": "m",
    "windows/onset": "s",
    "windows/lambda": "uV",
    "windows/heartbeat": "uV",
    "windows/tone": "uV",
    "windows/detection_limit": "uV",
    "windows/k_complex_limit": "uV",
    "spectra/frequency": "Hz",
    "spectra/highest": "Hz",
    "spectra/peak": "uV^2/Hz",
    "spectrogram/onset": "s",
    "spectrogram/frequency": "Hz",
    "spectrogram/density": "uV^2/Hz",
    "hypnogram/onset": "s",
    "hypnogram/duration": "s",
    "marked/onset": "s",
    "marked/duration": "s",
    "segments/onset": "s",
    "segments/duration": "s",
    "segments/stored": "s",
    "recorded/rate": "Hz",
    "recorded/highpass": "Hz",
    "recorded/lowpass": "Hz",
} | {
    f"{kind}/{name}": column.unit
    for kind, columns in EVENT_COLUMNS.items()
    for name, column in columns.items()
    if column.unit
}


@contextmanager
def new_result(where: Path | BytesIO, source: Mapping[str, str]) -> Iterator[h5py.File]:
    """Open an empty result whose root attributes say what it is made from."""
    file = (
        _create(where)
        if isinstance(where, Path)
        else h5py.File(where, "w", libver=("v108", "v108"))
    )
    try:
        file.attrs.update(format_version=FORMAT_VERSION, rescomp_version=__version__)
        write_attributes(file, source)
        yield file
        file.close()
    except RuntimeError as error:  # how h5py reports that its bookkeeping could not be written
        if code := re.search(r"errno = (\d+)", str(error)):
            raise OSError(int(code[1]), os.strerror(int(code[1]))) from None
        raise
    finally:
        with suppress(OSError, RuntimeError):  # a full disk fails again, and would hide the cause
            file.close()


def _create(path: Path) -> h5py.File:
    access = h5py.h5p.create(h5py.h5p.FILE_ACCESS)
    access.set_file_locking(False, True)  # the draft's own lock covers it
    # With a buffer, a full disk shows only as a dataset is freed, where HDF5 crashes on it.
    access.set_sieve_buf_size(0)
    access.set_cache(0, 0, 0, 0)  # the same holds for chunks
    # The layout of HDF5 1.8 is the oldest that has checksums on its bookkeeping.
    access.set_libver_bounds(h5py.h5f.LIBVER_V18, h5py.h5f.LIBVER_V18)
    return h5py.File(h5py.h5f.create(os.fsencode(path), h5py.h5f.ACC_TRUNC, fapl=access))


def create_components(file: h5py.File, shape: tuple[int, int, int], *, one_transient: bool) -> None:
    """Make room for the three parts of ``shape`` (windows, channels, samples)."""
    windows, channels, samples = shape
    for name in COMPONENTS:
        rows = 1 if name == "transient" and one_transient else channels
        chunk = (max(_CHUNK_BYTES // (4 * samples), 1), 1, samples)
        dataset = create_checked(file, name, (windows, rows, samples), np.float32, chunk)
        dataset.attrs["unit"] = "uV"


def create_checked(
    file: h5py.File,
    path: str,
    shape: tuple[int, ...],
    dtype: DTypeLike,
    chunk: tuple[int, ...] | None = None,
) -> h5py.Dataset:
    """Make a dataset whose damage HDF5 notices. ``chunk`` is what is read or written at once."""
    return h5py.Dataset(_checked(file, path, shape, np.dtype(dtype), chunk))


def _checked(
    file: h5py.File,
    path: str,
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
    chunk: tuple[int, ...] | None = None,
) -> h5py.h5d.DatasetID:
    """Do that with HDF5's own calls. h5py's would take a third of a short recording's time."""
    creation, link = h5py.h5p.create(h5py.h5p.DATASET_CREATE), h5py.h5p.create(h5py.h5p.LINK_CREATE)
    creation.set_obj_track_times(False)
    link.set_create_intermediate_group(True)
    can_be_checked = shape and 0 not in shape and not dtype.hasobject
    if can_be_checked and math.prod(shape) * dtype.itemsize <= _COMPACT_BYTES:
        # It lies in its header, under that one's checksum, and needs no index of chunks.
        creation.set_layout(h5py.h5d.COMPACT)
    elif can_be_checked:
        creation.set_chunk(tuple(map(min, chunk or shape, shape)))
        # A chunk of zeros passes Fletcher32, but is no deflate stream, even one that only stores.
        creation.set_deflate(0)
        creation.set_fletcher32()
    kind, space = h5py.h5t.py_create(dtype, logical=True), h5py.h5s.create_simple(shape)
    return h5py.h5d.create(file.id, path.encode(), kind, space, dcpl=creation, lcpl=link)


def write_attributes(file: h5py.File, attributes: Mapping[str, Any]) -> None:
    file.attrs.update(
        {
            name: storable(value) if isinstance(value, str) else value
            for name, value in attributes.items()
        }
    )


def amend_attributes(path: Path, attributes: Mapping[str, Any]) -> None:
    """Replace a result by a copy with these attributes and the same date, if we may."""
    before = path.stat()
    with suppress(RescompError, OSError, RuntimeError), draft_of(path) as draft:
        if os.path.samestat(before, path.stat()):  # or else another run has redone it
            shutil.copyfile(path, draft.path)
            with h5py.File(draft.path, "r+", locking=False) as file:
                write_attributes(file, attributes)
            os.utime(draft.path, ns=(before.st_atime_ns, before.st_mtime_ns))
            draft.publish()


def write_table(file: h5py.File, group: str, table: Table) -> None:
    for name, values in table.items():
        write_dataset(file, f"{group}/{name}", values)


def write_rows(file: h5py.File, path: str, table: Table) -> None:
    """Store a small table as one dataset, which is one read."""
    columns = [
        np.char.encode(column, "utf-8") if column.dtype.kind == "U" else column
        for column in table.values()
    ]
    fields = [(name, column.dtype) for name, column in zip(table, columns, strict=True)]
    rows = np.rec.fromarrays(columns, fields)
    write_dataset(file, path, rows)


def write_dataset(file: h5py.File, path: str, values: ArrayLike) -> None:
    array = np.asarray(values)
    if array.dtype.kind == "U":
        texts = array.ravel().tolist()
        escaped = {text: storable(text) for text in set(texts)}
        array = np.array([escaped[text] for text in texts], h5py.string_dtype()).reshape(
            array.shape
        )
    dataset = _checked(file, path, array.shape, array.dtype)
    if array.size:
        dataset.write(h5py.h5s.ALL, h5py.h5s.ALL, np.ascontiguousarray(array))
    if path in _UNITS:
        unit = np.array(_UNITS[path], h5py.string_dtype())
        kind, space = h5py.h5t.py_create(unit.dtype, logical=True), h5py.h5s.create_simple(())
        h5py.h5a.create(dataset, b"unit", kind, space).write(unit)


def storable(text: str) -> str:
    """Escape what HDF5 text cannot hold: NUL, and the undecodable bytes of a file name."""
    return text.encode("utf-8", "backslashreplace").decode().replace("\0", r"\x00")
