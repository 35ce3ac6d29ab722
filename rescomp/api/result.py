"""A result, as Python's users have it."""

import os
from collections.abc import Callable, Sequence
from functools import cached_property, wraps
from types import TracebackType
from typing import TYPE_CHECKING, Any, ParamSpec, Self, TypeVar, cast

import h5py
import numpy as np

from rescomp.arrays import Array, Table
from rescomp.cohorts import measuring
from rescomp.cohorts.grouping import AskedBands, Grouping
from rescomp.cohorts.intervals import Within
from rescomp.errors import listing
from rescomp.log import Warnings
from rescomp.results.columns import EVENT_TYPES
from rescomp.results.components import as_raw, stitched
from rescomp.results.damage import noticing_damage
from rescomp.results.events import events_of, has_phases
from rescomp.results.measuring import cycles
from rescomp.results.opening import open_result
from rescomp.results.stored import Stored
from rescomp.spelling import for_python

if TYPE_CHECKING:
    import mne
    from matplotlib.figure import Figure


_P = ParamSpec("_P")
_T = TypeVar("_T")


def _reading(method: Callable[_P, _T]) -> Callable[_P, _T]:
    """Let a method of Result raise RescompError if what it reads is damaged.

    Its messages name Python's arguments, and no options of the command line.
    """

    @for_python
    @wraps(method)
    def called(*arguments: _P.args, **keywords: _P.kwargs) -> _T:
        with noticing_damage(cast("Result", arguments[0])._name):
            return method(*arguments, **keywords)

    return called


class Result:
    """A decomposed recording. Nothing is read until it is asked for; close it, or use ``with``.

    There are W windows of n samples on K channels. Times are seconds from the recording's first
    sample, and signals are microvolts. ``transient``, ``oscillatory`` and ``residual`` are
    (W, K, n) datasets that slice like arrays; a common transient is (W, 1, n).
    """

    def __init__(self, file: h5py.File) -> None:
        self._stored = Stored(file)
        self._name = self._stored.name if file.driver == "fileobj" else file.filename
        self._attributes = dict(self._stored.attributes)  # they outlast the open file

    def __repr__(self) -> str:
        name = self._stored.name
        if not self._stored.is_open:
            return f"<rescomp.Result of {name!r}, closed>"
        stages = self._stored.table("windows")["stage"]
        minutes = len(stages) * self.window_seconds / 60
        counts = [
            f"{len(getattr(self, kind)['onset'])} {kind}"
            for kind in EVENT_TYPES
            if kind not in self.lacks
        ]
        flags = ", ".join(dict.fromkeys(self.flags["code"].tolist()))
        flags = flags or ("n/a" if "flags" in self.lacks else "none")
        named = "+".join(np.unique(stages)) or "nothing"
        return (
            f"<rescomp.Result of {name!r}: {minutes:.1f} min of {named} "
            f"on {listing(self.channels)}; {', '.join(counts)}; flags: {flags}>"
        )

    @property
    def has_components(self) -> bool:
        """Whether the components are stored.

        After ``events_only`` they are not, and whatever needs the signal raises RescompError.
        """
        return self._stored.has_components

    @property
    @_reading
    def transient(self) -> h5py.Dataset:
        """The transient component. If the channels have it in common, it is (W, 1, n)."""
        return self._stored.component("transient")

    @property
    @_reading
    def oscillatory(self) -> h5py.Dataset:
        """The oscillatory component."""
        return self._stored.component("oscillatory")

    @property
    @_reading
    def residual(self) -> h5py.Dataset:
        """What the two components leave of the signal."""
        return self._stored.component("residual")

    @property
    def attributes(self) -> dict[str, Any]:
        """The file's root attributes, among them ``config``, ``source_name``, ``stage_source``."""
        return dict(self._attributes)

    @cached_property
    @_reading
    def channels(self) -> list[str]:
        """The labels of the K channels."""
        return list(self._stored.channels)

    @cached_property
    def sampling_rate(self) -> float:
        """The sampling rate of the components, in Hz."""
        return self._stored.sampling_rate

    @property
    @_reading
    def window_seconds(self) -> float:
        """The length of one window, in seconds."""
        return self._stored.window_seconds

    @property
    @_reading
    def duration(self) -> float:
        """The length of the recording in seconds, gaps included."""
        return self._stored.duration

    @property
    @_reading
    def warnings(self) -> list[str]:
        """Every warning of the run."""
        return self._stored.warnings

    @property
    @_reading
    def flags(self) -> Table:
        """The flags and notes, as the columns ``code``, ``channel`` and ``detail``.

        An empty ``channel`` means the whole night.
        """
        return {name: values.copy() for name, values in self._stored.flags.items()}

    @property
    @_reading
    def windows(self) -> Table:
        """A row for each window. ``artifact`` and ``explained_variance`` are (W, K)."""
        return self._stored.table("windows")

    @property
    @_reading
    def hypnogram(self) -> Table:
        """``onset`` (s), ``duration`` (s) and ``stage`` of each scored stretch."""
        return self._stored.table("hypnogram")

    @property
    @_reading
    def segments(self) -> Table:
        """``onset`` (s) and ``duration`` (s) of each stretch of the recording between gaps."""
        return self._stored.table("segments")

    @property
    @_reading
    def marked(self) -> Table:
        """The annotations by which time was left out.

        The columns are ``onset``, ``duration``, ``name``, ``channels`` (empty for all) and
        ``source``.
        """
        return self._stored.marked

    @property
    @_reading
    def spindles(self) -> Table:
        """A row per spindle and channel, as columns that ``pandas.DataFrame`` accepts."""
        return self._stored.table("spindles")

    @property
    @_reading
    def k_complexes(self) -> Table:
        """A row per K-complex and channel, as columns that ``pandas.DataFrame`` accepts."""
        return self._stored.table("k_complexes")

    @property
    @_reading
    def slow_waves(self) -> Table:
        """A row per slow wave and channel. It is empty for an old result that ``lacks`` them."""
        return self._stored.table("slow_waves")

    @property
    def lacks(self) -> list[str]:
        """The tables that were never looked for, because the result is older than they are."""
        return self._stored.lacks

    @_reading
    def events(self, kind: str | None = None) -> Table:
        """Events in one table, by onset, as columns that ``pandas.DataFrame`` accepts.

        ``kind`` is "spindles", "k_complexes", "slow_waves" or "all"; by default it is the first
        two. ``trial_type`` is "spindle", "k_complex" or "slow_wave". Another kind's column is NaN.
        """
        if has_phases(kind) and measuring.is_biased(self.attributes):
            self._warn(measuring.bias_warning())
        return events_of(self._stored, kind)

    @_reading
    def annotations(self, kind: str | None = None) -> "mne.Annotations":
        """The events for ``raw.set_annotations``, from the first sample.

        Each is tied to its channel, or to the signals that a derived channel was made from.
        ``kind`` is as for ``events``.
        """
        import mne

        events = events_of(self._stored, kind)
        sources = self._stored.sources
        channels = [sources[label] for label in events["channel"].tolist()]
        return mne.Annotations(
            events["onset"], events["duration"], events["trial_type"], ch_names=channels
        )

    @_reading
    def summary(
        self,
        *,
        pool: bool = False,
        by: str | Sequence[str] = (),
        within: Within | None = None,
        span: tuple[float, float] | None = None,
        within_table: str | None = None,
        step: float | None = None,
        anchor: str = "onset",
        fast_from: float | str | None = None,
        bands: AskedBands = None,
    ) -> Table:
        """Minutes, counts, densities (per minute), means and powers, a row per channel and stage.

        ``pool`` joins the stages, and ``by`` is any of "hour", "cycle", "epoch", "type" and
        "trial". ``within`` is labelled intervals: a file, a data frame, ``mne.Annotations``, or
        "recording" for its own cues; ``within_table`` describes their columns. ``span`` makes them
        (start, stop) seconds from each one's ``anchor``, "onset" or "end", and ``step`` cuts that
        into bins. ``fast_from`` is Hz or "auto". ``bands`` adds powers, as {"swa": (0.5, 4.5)}.
        """
        grouping = Grouping.of(pool, by, within, span, within_table, step, anchor, fast_from, bands)
        if measuring.is_biased(self.attributes):
            self._warn(measuring.bias_warning())
        return measuring.summary(self._stored, grouping, self._warn)

    @_reading
    def spectra(
        self,
        *,
        pool: bool = False,
        by: str | Sequence[str] = (),
        within: Within | None = None,
        span: tuple[float, float] | None = None,
        within_table: str | None = None,
        step: float | None = None,
        anchor: str = "onset",
    ) -> Table:
        """The mean ``density`` (µV²/Hz) at each ``frequency``, for the rows of ``summary``."""
        return measuring.spectra(
            self._stored,
            Grouping.of(pool, by, within, span, within_table, step, anchor),
            self._warn,
        )

    @_reading
    def sleep_statistics(self, *, between_lights: bool = False) -> Table:
        """One row: time in bed, total sleep time, latencies, and each stage's minutes and share.

        With ``between_lights``, time in bed is from lights off to lights on.
        """
        return measuring.night_statistics(self._stored, between_lights, self._warn)

    @property
    @_reading
    def cycles(self) -> Table:
        """``cycle`` (from 1), ``onset`` (s) and ``duration`` (s) of each sleep cycle."""
        return cycles(self._stored)

    @_reading
    def components(self, start: float, stop: float) -> dict[str, Array]:
        """Read from ``start`` to ``stop`` (s), with the windows stitched.

        Returns ``time`` (samples,) in s, and ``signal``, ``transient``, ``oscillatory`` and
        ``residual`` as (K, samples) in µV. Time that was not analysed is NaN.
        """
        return stitched(self._stored, start, stop)

    @_reading
    def to_raw(self, part: str = "signal") -> "mne.io.BaseRaw":
        """Return "signal", "transient", "oscillatory" or "residual" on the recording's clock.

        Time that was not analysed is zero. It is annotated as BAD, as is what was rejected, so that
        mne leaves both out of a spectrum. A common component is repeated on every channel.
        """
        return as_raw(self._stored, part)

    @_reading
    def plot(
        self,
        at: float | str | None = None,
        duration: float = 10,
        *,
        channels: Sequence[str] | None = None,
        negative_up: bool = False,
    ) -> "Figure":
        """Draw the signal and its components, as ``rescomp plot`` does.

        ``at`` is seconds or a clock time such as "23:41:30"; by default it is the first window.
        """
        from rescomp.pages.plot import notebook_figure  # matplotlib is slow to import

        return notebook_figure(self._stored, at, duration, channels, negative_up)

    def close(self) -> None:
        """Release the file."""
        self._stored.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.close()

    @property
    def _warn(self) -> Warnings:
        return Warnings(self._stored.name)


@for_python
def load(path: str | os.PathLike[str]) -> Result:
    """Open a result file without reading its signals. Raises RescompError if it is none."""
    with noticing_damage(path):
        return Result(open_result(path).file)


def stored_in(result: Result) -> Stored:
    """Return the file behind a result, for use within the package."""
    return result._stored
