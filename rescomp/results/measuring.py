"""Handing one result's stored tables to ``measures``, and the rows that a result stores itself."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from rescomp.arrays import Array, Table, joined, selected
from rescomp.errors import Warn, ignore
from rescomp.measures.cycles import sleep_cycles
from rescomp.measures.grouping import Parts, TimeSet, Trial, epochs, numbered, time_sets, trial_sets
from rescomp.measures.sleep_statistics import within
from rescomp.measures.spectra import Bands
from rescomp.measures.spindle_types import Peaks, peaks_of
from rescomp.measures.summary import NEEDED, Channels, Choices, spectra_table, summarize
from rescomp.results.clock import epoch_seconds
from rescomp.results.columns import EVENT_TYPES, LIMITS
from rescomp.results.damage import decompose_again
from rescomp.results.stored import Columns, Stored, usable_of
from rescomp.settings.comparing import value_of
from rescomp.spelling import option
from rescomp.stages import NREM_OR_UNSCORED
from rescomp.version import __version__

DIVISIONS = ("hour", "cycle", "epoch")
"""The ways in which ``--by`` divides a night's time."""


@dataclass(frozen=True)
class Rows:
    """Which rows a night's table has. Any ``intervals`` or ``trials`` are on its clock already."""

    pool: bool = False
    by: tuple[str, ...] = ()
    intervals: Parts | None = None
    trials: Sequence[Trial] | None = None
    fast_from: float | str | None = None
    bands: Bands = ()


_STORED = {"summary": Rows(), "summary_by_cycle": Rows(by=("cycle",))}


def rows_to_store(stored: Stored) -> dict[str, Table]:
    """Compute the usual summaries, to be stored in the result.

    Reading them back is five times as fast as reading and measuring the night's events.
    """
    has_cycles = len(cycles(stored)["cycle"]) > 0  # or else its rows must come with a warning
    return {
        name: joined(list(_computed(stored, rows, ignore)))
        for name, rows in _STORED.items()
        if has_cycles or "cycle" not in rows.by
    }


def summary_of(stored: Stored, rows: Rows, warn: Warn) -> Iterable[Table]:
    """Return the summary in one piece or more."""
    for name, usual in _STORED.items():
        if rows.intervals is None and rows == usual and (table := _stored_rows(stored, name)):
            return [table]
    return _computed(stored, rows, warn)


def spectra_of(stored: Stored, rows: Rows, warn: Warn) -> Iterable[Table]:
    if "spectra" not in stored.file:
        warn(f"it has no spectra, because an older rescomp wrote it; {decompose_again()} adds them")
    return spectra_table(_channels(stored), _time_sets(stored, rows, warn))


def cycles(stored: Stored) -> Table:
    onset, stop = sleep_cycles(*_scored(stored)).T
    return {"cycle": np.arange(len(onset)) + 1, "onset": onset, "duration": stop - onset}


def _stored_rows(stored: Stored, name: str) -> Table | None:
    """Return a summary that the result stores, if this version of rescomp wrote it.

    The rows of another version are computed again, so that a correction reaches every table.
    """
    if stored.attributes["rescomp_version"] != __version__ or name not in stored.file:
        return None
    rows = stored.file[name][()]
    texts = {column: np.char.decode(rows[column], "utf-8") for column in ("channel", "stage")}
    return {column: rows[column] for column in rows.dtype.names} | texts


def _computed(stored: Stored, rows: Rows, warn: Warn) -> Iterable[Table]:
    events = {
        name: stored.table(kind, NEEDED[name]) if kind in stored.file else None
        for kind, name in EVENT_TYPES.items()
    }
    channels, sets = _channels(stored), _time_sets(stored, rows, warn)
    peaks = _peaks(stored, channels, events["spindle"] or {})
    choices = Choices(
        peaks=peaks,
        fast_from=_split(stored, peaks, rows, warn),
        by_type="type" in rows.by,
        bands=rows.bands,
        seed=value_of(stored.attributes["config"], "selection.seed"),
    )
    return summarize(channels, events, sets, choices)


def _peaks(stored: Stored, channels: Channels, spindles: Table) -> Peaks:
    """Return the frequencies at which the night's slow and fast spindles peak."""
    if table := _stored_rows(stored, "summary"):
        return Peaks(float(table["slow_sigma_peak"][0]), float(table["fast_sigma_peak"][0]))
    asleep = np.isin(Columns(stored.file["windows"])["stage"], NREM_OR_UNSCORED)
    windows = np.searchsorted(channels.onsets, spindles["onset"] + spindles["duration"] / 2) - 1
    spindles = selected(spindles | stored.table("spindles", ["score"]), asleep[windows])
    lowest = value_of(stored.attributes["config"], "spindles.band")[0]
    return peaks_of(spindles, lowest, channels.spectra, channels.usable & asleep[:, None])


def _split(stored: Stored, peaks: Peaks, rows: Rows, warn: Warn) -> float:
    """Return the frequency from which spindles count as fast."""
    config = stored.attributes["config"]
    split = value_of(config, "spindles.fast_from")
    if rows.fast_from == "auto":
        split = peaks.split(split)
        if np.isnan(peaks).any():
            found = "no peak"
            if not np.isnan(peaks).all():
                found = f"only one peak, at {np.nanmax(peaks):.1f} Hz"
            warn(
                f"its spindles have {found}, so {option('fast_from', 'auto')} splits at "
                f"{split:.1f} Hz"
            )
    elif rows.fast_from is not None:
        split = float(rows.fast_from)
    is_below_band = peaks.slow < value_of(config, "spindles.band")[0]
    if is_below_band and ("type" in rows.by or rows.fast_from == "auto"):
        warn(
            f"its slow spindles peak at {peaks.slow:.1f} Hz, below the band, so most were not "
            f"counted; decompose with {option('spindle_band', (9, 16))}"
        )
    return float(split)


def _scored(stored: Stored) -> tuple[Array, Array, Array]:
    return within(stored.table("hypnogram"), stored.recorded)


def _channels(stored: Stored) -> Channels:
    windows = Columns(stored.file["windows"])
    return Channels(
        labels=stored.channels,
        onsets=windows["onset"],
        phases=stored.file.get("slow_phases"),
        window_seconds=stored.window_seconds,
        rate=stored.sampling_rate,
        usable=usable_of(windows),
        limits={name: windows[name] for name in LIMITS if name in windows},
        spectra=stored.spectra,
    )


def _time_sets(stored: Stored, rows: Rows, warn: Warn) -> list[TimeSet]:
    windows, divisions = Columns(stored.file["windows"]), []
    for name in rows.by:
        if name not in DIVISIONS:
            continue
        if name == "epoch":
            seconds = epoch_seconds(stored)
            divisions.append(epochs(stored.table("hypnogram"), seconds, stored.duration))
            continue
        divisions.append(numbered(name, _scored(stored), stored.duration))
        if len(divisions[-1]) == 1:
            warn(f"it has too little scored sleep for a first {name}, so its {name} is n/a")
    # A night that lacks a stage keeps the name of the others' rows. An unstaged one does not.
    asked = () if "?" in windows["stage"] else value_of(stored.attributes["config"], "input.stages")
    pooled = asked if rows.pool else None
    if rows.trials is not None:
        return trial_sets(windows, stored.window_seconds, pooled, divisions, rows.trials)
    return time_sets(windows, stored.window_seconds, pooled, divisions, rows.intervals)
