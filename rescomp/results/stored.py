"""What an open result file holds, whichever version wrote it."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date, time
from functools import cached_property, partial
from typing import Any, Self

import h5py
import numpy as np

from rescomp.arrays import Array, Table
from rescomp.detection.relations import extents
from rescomp.errors import RescompError
from rescomp.measures.spectra import Spectra
from rescomp.recordings.recording import Pause, Start
from rescomp.results.columns import EVENT_COLUMNS, FLAG_COLUMNS, RECORDED
from rescomp.results.damage import damaged
from rescomp.spans import spans_of
from rescomp.spelling import option
from rescomp.stages import Stage
from rescomp.version import is_before

_LATER = ("slow_waves", "flags", "candidates", "marked", "spectra")


class Stored:
    """An open result file, as the package reads it. It hides how older versions differ."""

    def __init__(self, file: h5py.File) -> None:
        self._file = file
        self.attributes = _OnDemand(list(file.attrs), file.attrs.__getitem__)
        self.name = self.attributes["source_name"]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        if self.is_open:
            self._file.close()

    @property
    def is_open(self) -> bool:
        return bool(self._file)

    @property
    def file(self) -> h5py.File:
        if not self._file.id.valid:
            raise RescompError(
                f"the result of {self.name} is closed; use it in its with block, or load it again"
            )
        return self._file

    @property
    def has_components(self) -> bool:
        return not self.attributes.get("events_only")

    def require_components(self) -> None:
        if not self.has_components:
            raise RescompError(
                f"the result of {self.name} holds no signal, since it was made with "
                f"{option('events_only')}; decompose the recording again without that option"
            )

    def component(self, name: str) -> h5py.Dataset:
        self.require_components()
        return self.file[name]

    @cached_property
    def first_samples(self) -> Array:
        onsets = read(self.file, "windows/onset")
        return np.rint(onsets * self.attributes["sampling_rate"]).astype(int)

    @cached_property
    def channels(self) -> list[str]:
        return list(read(self.file, "channels").tolist())

    @cached_property
    def window_seconds(self) -> float:
        samples = self.attributes.get("window_samples") or self.file["residual"].shape[2]
        return float(samples / self.attributes["sampling_rate"])

    @property
    def sampling_rate(self) -> float:
        return float(self.attributes["sampling_rate"])

    @property
    def duration(self) -> float:
        return float(self.recorded[-1, 1])

    @property
    def lacks(self) -> list[str]:
        return [name for name in _LATER if name not in self.file]

    @property
    def warnings(self) -> list[str]:
        return list(read(self.file, "warnings").tolist())

    @property
    def marked(self) -> Table:
        empty = {"onset": float, "duration": float, "name": str, "channels": str, "source": str}
        stored = self.table("marked")
        return {name: stored.get(name, np.empty(0, kind)) for name, kind in empty.items()}

    @property
    def common_part(self) -> str | None:
        """The component that several channels have in common, if any."""
        parts = {"transient": "transient", "oscillation": "oscillatory"}
        return parts.get(self.attributes["common_component"]) if len(self.channels) > 1 else None

    @property
    def sources(self) -> dict[str, list[str]]:
        """The labels in the recording that each channel was made from."""
        if "channel_sources" not in self.file:
            return {label: [label] for label in self.channels}
        pairs = zip(self.channels, read(self.file, "channel_sources").tolist(), strict=True)
        return {label: list(filter(None, sources)) or [label] for label, sources in pairs}

    @cached_property
    def recorders(self) -> Table:
        """Each channel's ``rate``, ``highpass`` and ``lowpass`` in its file, in Hz, or NaN."""
        stored = self.table("recorded")
        return {name: stored.get(name, np.full(len(self.channels), np.nan)) for name in RECORDED}

    @property
    def positions(self) -> Array:
        """The electrodes' positions (K, 3) as the recording gave them, or NaN."""
        if "channel_positions" not in self.file:
            return np.full((len(self.channels), 3), np.nan)
        return read(self.file, "channel_positions")

    @property
    def start(self) -> Start:
        day, clock = self.attributes["start_date"], self.attributes["start_time"]
        zone = self.attributes.get("start_zone", np.nan)
        pauses = json.loads(self.attributes.get("start_pauses", "[]"))
        return Start(
            day=date.fromisoformat(day) if day else None,
            clock=time.fromisoformat(clock) if clock else None,
            lead=float(self.attributes.get("start_lead", 0)),
            zone=None if np.isnan(zone) else float(zone),
            cropped=float(self.attributes.get("start_cropped", 0)),
            pauses=tuple(Pause(*pause) for pause in pauses),
        )

    @property
    def lights(self) -> tuple[float, float]:
        """The seconds of lights off and on, or NaN."""
        off, on = (
            float(self.attributes.get(f"lights_{switch}", np.nan)) for switch in ("off", "on")
        )
        return off, on

    @cached_property
    def recorded(self) -> Array:
        """The spans that have samples. Up to 0.2, what mne calls bad was stored as a gap too."""
        segments = self.table("segments")
        spans = spans_of(segments["onset"], segments["duration"])
        if "marked" in self.file or not any("annotated as bad" in line for line in self.warnings):
            return spans
        return np.array([[0, spans[-1, 1]]])

    @cached_property
    def flags(self) -> Table:
        """The table of flags.

        Before 0.5, a recording that was cut short gave only a warning, which becomes a flag here.
        """
        stored = self.columns("flags")
        rows = []
        if stored and len(stored["code"]):
            rows = list(zip(*(stored[name] for name in FLAG_COLUMNS), strict=True))
        if is_before(self.attributes["rescomp_version"], "0.5"):
            cut = [line for line in self.warnings if line.startswith("the file was cut short")]
            rows += [("cut_short", "", line) for line in cut]
        return dict(zip(FLAG_COLUMNS, np.array(rows, str).reshape(-1, 3).T, strict=True))

    @property
    def spectra(self) -> Spectra | None:
        if (group := self.file.get("spectra")) is None:
            return None
        frequency, highest, peak = (read(group, name) for name in ("frequency", "highest", "peak"))
        return Spectra(frequency, highest, peak, group["steps"])

    def columns(self, name: str) -> "Columns | None":
        return Columns(self.file[name]) if name in self.file else None

    def table(self, name: str, only: Iterable[str] | None = None) -> Table:
        """Read a table, or ``only`` some columns of a table of events.

        A column that an older result lacks is NaN, and a table that it lacks is empty.
        """
        stored: Mapping[str, Array] = Columns(self.file[name]) if name in self.file else {}
        if name not in EVENT_COLUMNS:
            return dict(stored)
        table: Table = {}
        is_empty = not stored
        for column in only or EVENT_COLUMNS[name]:
            if is_empty:
                table[column] = np.empty(0, EVENT_COLUMNS[name][column].kind)
            elif column in stored:
                table[column] = stored[column]
            elif column == "extent":
                table[column] = extents(stored)
            else:
                table[column] = np.full(len(stored["onset"]), np.nan)
        return table


class _OnDemand(Mapping[str, Any]):
    """A mapping that reads each item on first use, since a cohort's table needs few of them."""

    def __init__(self, names: list[str], reader: Callable[[str], Any]) -> None:
        self._names, self._reader, self._read = names, reader, dict[str, Any]()

    def __getitem__(self, name: str) -> Any:
        if name not in self._read:
            if name not in self._names:
                raise KeyError(name)
            self._read[name] = self._reader(name)
        return self._read[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


class Columns(_OnDemand):
    """The datasets of an HDF5 group, each read on first use."""

    def __init__(self, group: h5py.Group) -> None:
        super().__init__(list(group), partial(read, group))


def usable_of(windows: Columns) -> Array:
    """Return whether each window is usable on each channel, as (W, K).

    The detection limits are NaN where a window was rejected, and are quicker to read than the
    reasons.
    """
    limits = windows.get("detection_limit")
    return np.asarray(windows["artifact"] == "" if limits is None else np.isfinite(limits))


def read(group: h5py.Group, name: str) -> Array:
    """Read a whole dataset. For many small ones, h5py's own objects would double the time."""
    dataset = h5py.h5d.open(group.id, name.encode())
    values = np.empty(dataset.shape, dataset.dtype)
    if values.size:
        dataset.read(h5py.h5s.ALL, h5py.h5s.ALL, values)
    if values.dtype != object:
        return values
    encoded = values.astype(bytes)
    try:
        texts = encoded.astype(str)  # several times faster, for the ASCII that most columns hold
    except UnicodeDecodeError:
        texts = np.char.decode(encoded, "utf-8", "replace")
    if not _is_possible(f"{group.name}/{name}", texts):
        raise damaged(group.file.filename)
    return texts


def _is_possible(path: str, texts: Array) -> bool:
    """Whether a column of text has only values that rescomp could have written.

    HDF5 has no checksum for text, so the text that figures are grouped by is checked here.
    """
    table, column = path.split("/")[-2:]
    if column == "stage":
        return bool(np.isin(texts, list(Stage)).all())
    return not (table in EVENT_COLUMNS and column == "channel" and (texts == "").any())
