"""Reading a result file."""

import os
from datetime import date, time
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import h5py
import numpy as np

from rescomp.arrays import Array, Table
from rescomp.columns import EVENT_COLUMNS
from rescomp.errors import RescompError
from rescomp.inputs.recording import Start
from rescomp.outputs.writer import COMPONENTS, FORMAT_VERSION

_REQUIRED = (*COMPONENTS, *EVENT_COLUMNS, "channels", "windows", "hypnogram", "warnings")


class Result:
    """A decomposed recording. Nothing is read until it is asked for; close it, or use ``with``.

    There are W windows of n samples on K channels. Times are seconds from the recording's first
    sample, and signals are microvolts. ``transient``, ``oscillatory`` and ``residual`` are
    (W, K, n) datasets that slice like arrays; a common transient is (W, 1, n).
    """

    def __init__(self, file: h5py.File) -> None:
        self._file = file
        self.transient: h5py.Dataset = file["transient"]
        self.oscillatory: h5py.Dataset = file["oscillatory"]
        self.residual: h5py.Dataset = file["residual"]

    @property
    def attributes(self) -> dict[str, Any]:
        """The file's root attributes, among them ``config``, ``source_name``, ``stage_source``."""
        return dict(self._file.attrs)

    @property
    def channels(self) -> list[str]:
        """The K labels."""
        return list(_read(self._file["channels"]).tolist())

    @property
    def sampling_rate(self) -> float:
        """Of the components, in Hz."""
        return float(self._file.attrs["sampling_rate"])

    @property
    def window_seconds(self) -> float:
        """The length of one window."""
        return float(self.residual.shape[2] / self.sampling_rate)

    @property
    def duration(self) -> float:
        """The length of the recording in seconds, gaps included."""
        return float(self._file["segments/onset"][-1] + self._file["segments/duration"][-1])

    @property
    def warnings(self) -> list[str]:
        """Every warning of the run."""
        return list(_read(self._file["warnings"]).tolist())

    @property
    def windows(self) -> Table:
        """Columns of W rows; ``artifact`` and ``explained_variance`` are (W, K)."""
        return self._table("windows")

    @property
    def hypnogram(self) -> Table:
        """``onset`` (s), ``duration`` (s) and ``stage`` of each scored stretch."""
        return self._table("hypnogram")

    @property
    def spindles(self) -> Table:
        """A row per spindle and channel, as columns that ``pandas.DataFrame`` accepts."""
        return self._table("spindles")

    @property
    def k_complexes(self) -> Table:
        """A row per K-complex and channel, as columns that ``pandas.DataFrame`` accepts."""
        return self._table("k_complexes")

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.close()

    def _table(self, name: str) -> Table:
        group = self._file[name]
        return {column: _read(group[column]) for column in EVENT_COLUMNS.get(name, group)}


def load(path: str | os.PathLike[str]) -> Result:
    """Open a result file without reading its signals. Raises RescompError if it is none."""
    path = Path(path)
    if not path.is_file():
        raise RescompError(f"{path}: no such file; check the path")
    if not is_hdf5(path):
        raise RescompError(f"{path}: not a rescomp result; make one with rescomp decompose")
    damaged = RescompError(
        f"{path}: damaged, or not a rescomp result; make it again with rescomp decompose --force"
    )
    try:
        file = _open(path)
    except OSError:
        raise damaged from None
    version = file.attrs.get("format_version") if "rescomp_version" in file.attrs else None
    if version == FORMAT_VERSION and all(name in file for name in _REQUIRED):
        return Result(file)
    file.close()
    if version in (None, FORMAT_VERSION):
        raise damaged
    raise RescompError(f"{path}: its format version {version} is too new; upgrade rescomp")


def previous_attributes(path: Path, *, force: bool) -> dict[str, Any]:
    """Return the attributes of a result that is about to be replaced, and protect other files."""
    if not path.exists():
        return {}
    try:
        with load(path) as result:
            return result.attributes
    except RescompError:
        if force:
            return {}
        raise RescompError(
            f"{path}: exists, and is not a result that this version can read; "
            "give another output path, or --force to overwrite it"
        ) from None


def start_of(result: Result) -> Start:
    day, clock = result.attributes["start_date"], result.attributes["start_time"]
    return Start(
        date.fromisoformat(day) if day else None, time.fromisoformat(clock) if clock else None
    )


def is_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(8) == b"\x89HDF\r\n\x1a\n"


def _open(path: Path) -> h5py.File:
    try:
        return h5py.File(path)  # must lock as any other h5py handle to it in this process does
    except OSError:
        return h5py.File(path, locking=False)  # safe, since results are never changed in place


def _read(dataset: h5py.Dataset) -> Array:
    if h5py.check_string_dtype(dataset.dtype):
        return np.array(dataset.asstr()[()].tolist(), str).reshape(dataset.shape)
    return np.asarray(dataset[()])
