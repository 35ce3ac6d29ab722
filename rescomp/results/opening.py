"""Opening a result file, and telling one from any other file."""

import os
from pathlib import Path
from typing import Any

import h5py

from rescomp.errors import RescompError
from rescomp.results.columns import SCORED_KINDS
from rescomp.results.damage import damaged, is_damage, noticing_damage
from rescomp.results.stored import Stored
from rescomp.results.writer import COMPONENTS, FORMAT_VERSION, RESULT_SUFFIX
from rescomp.spelling import either

_REQUIRED = (*SCORED_KINDS, "channels", "windows", "hypnogram", "warnings")


def open_result(path: str | os.PathLike[str]) -> Stored:
    """Open a result file without reading its signals. Raises RescompError if it is none."""
    path = Path(path)
    if path.is_dir():
        raise RescompError(
            f"{path}: a folder, but one result is needed here; give a {RESULT_SUFFIX} file in it"
        )
    if not path.is_file():
        raise RescompError(f"{path}: no such file; check the path")
    if not is_hdf5(path):
        command = either("rescomp decompose", "`rescomp.decompose`")
        raise RescompError(f"{path}: not a rescomp result; make one with {command}")
    try:
        file = _open(path)
    except OSError:
        raise damaged(path) from None
    try:
        with noticing_damage(path):
            _check(file, path)
            return _Opened(file)
    except BaseException:
        file.close()
        raise


class _Opened(Stored):
    """A result that turns damage, met within its ``with`` block, into an error naming the file."""

    def __exit__(self, *error: object) -> None:
        _, cause, _ = error
        name = self.file.filename if self.is_open else self.name
        self.close()
        if isinstance(cause, BaseException) and is_damage(cause):
            raise damaged(name) from cause


def _check(file: h5py.File, path: Path) -> None:
    version = file.attrs.get("format_version") if "rescomp_version" in file.attrs else None
    if version not in (None, FORMAT_VERSION):
        raise RescompError(f"{path}: its format version {version} is too new; upgrade rescomp")
    required = _REQUIRED if file.attrs.get("events_only") else (*_REQUIRED, *COMPONENTS)
    if version is None or not all(name in file for name in required):
        raise damaged(path)
    for name in ("spectra", "slow_phases"):  # h5py's get() would take a damaged one for absent
        if name in file:
            h5py.h5o.open(file.id, name.encode())


def attributes_of(path: Path) -> dict[str, Any]:
    """Return a result's attributes, or none if ``path`` is no result that this version reads."""
    try:
        with open_result(path) as result:
            return dict(result.attributes)
    except RescompError:
        return {}


def is_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(8) == b"\x89HDF\r\n\x1a\n"


def _open(path: Path) -> h5py.File:
    try:
        return h5py.File(path)  # must lock as any other h5py handle to it in this process does
    except OSError:
        return h5py.File(path, locking=False)  # safe, since results are never changed in place
