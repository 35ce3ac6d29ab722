"""Handing a result's tables to ``measures``, and saying where the figures came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np

from rescomp.arrays import Array, Table, inserted, selected, table_from_rows
from rescomp.cohorts.intervals import Within, intervals, listings_for
from rescomp.errors import UsageError, Warn, ignore
from rescomp.measures.cycles import sleep_cycles
from rescomp.measures.grouping import TimeSet, numbered, time_sets
from rescomp.measures.sleep_statistics import sleep_statistics, within
from rescomp.measures.spindle_types import Peaks, peaks_of
from rescomp.measures.summary import NEEDED, Channels, Types, spectra_table, summarize
from rescomp.results.columns import EVENT_TYPES, LIMITS
from rescomp.results.events import with_derivation
from rescomp.results.stored import Columns, Stored, usable_of
from rescomp.scoring.annotations.gathering import Listing
from rescomp.settings.comparing import short_hash, value_of
from rescomp.stages import NREM_OR_UNSCORED
from rescomp.tables.description import Description
from rescomp.version import __version__

_DIVISIONS = ("hour", "cycle")
_MOST_BINS = 1000
_NEWEST = (
    "spindle_type", "bin_start", "spindle_chirp", "spindle_area", "coupling_chance",
    "locking_phase", "locking_strength", "locking_p",
    "slow_sigma_peak", "fast_sigma_peak", "fast_from", "slow_phase", "chirp", "area",
    "derivation", "recorded_rate", "recorded_highpass", "recorded_lowpass", "k_complex_limit",
)  # fmt: skip
BIAS = (
    "coupling and the response to cues are biased, since the score of --like-scorers, as that of "
    "0.2 and 0.3, misses spindles on slow waves; for those figures, decompose --force without it"
)


@dataclass(frozen=True)
class Grouping:
    pool: bool = False
    by: tuple[str, ...] = ()
    within: Within | None = None
    span: tuple[float, float] | None = None
    within_table: str | None = None
    step: float | None = None
    fast_from: float | str | None = None

    @classmethod
    def of(
        cls,
        pool: bool,
        by: str | Sequence[str],
        within: Within | None,
        span: Sequence[float] | None,
        within_table: str | None,
        step: float | None,
        fast_from: float | str | None = None,
    ) -> Self:
        """Check what a user asks for."""
        names = [by] if isinstance(by, str) else list(by or ())
        if unknown := [name for name in names if name not in (*_DIVISIONS, "type")]:
            raise UsageError(f"--by {unknown[0]!r} is unknown; give hour, cycle or type")
        if span is not None and within is None:
            raise UsageError("--span is seconds around the rows of --within; give that too")
        if Description.parse(within_table, "--within-table") != Description() and within is None:
            raise UsageError("--within-table describes the table of --within; give that too")
        if span is not None and not (
            np.shape(span) == (2,) and -np.inf < span[0] < span[1] < np.inf
        ):
            raise UsageError("--span must be a start and a later stop, in seconds")
        if step is not None and span is None:
            raise UsageError("--step cuts --span into bins; give that too")
        if (
            step is not None
            and span is not None
            and not (isinstance(step, Real) and (span[1] - span[0]) / _MOST_BINS <= step < np.inf)
        ):
            raise UsageError(
                f"--step must be seconds that cut --span into at most {_MOST_BINS} bins"
            )
        if fast_from not in (None, "auto") and not (
            isinstance(fast_from, Real) and 7 <= float(fast_from) <= 20
        ):
            raise UsageError(f"--fast-from is {fast_from!r}; give auto, or Hz from 7 to 20")
        ordered = tuple(name for name in (*_DIVISIONS, "type") if name in names)
        pair = None if span is None else (span[0], span[1])
        return cls(bool(pool), ordered, within, pair, within_table, step, fast_from)

    def refuse_types(self) -> None:
        if "type" in self.by:
            raise UsageError("--by type divides spindles, and no spectrum; leave it out")

    @property
    def is_by_stage(self) -> bool:
        return not (self.pool or self.by) and self.within is None and self.fast_from is None


_STORED = {Grouping(): "summary", Grouping(by=("cycle",)): "summary_by_cycle"}


def rows_to_store(stored: Stored) -> dict[str, Table]:
    """A night's events take five times as long to read and measure as its usual rows to read."""
    has_cycles = len(cycles(stored)["cycle"]) > 0  # or else its rows must come with a warning
    return {
        name: _computed(stored, grouping, ignore, None)
        for grouping, name in _STORED.items()
        if has_cycles or "cycle" not in grouping.by
    }


def is_biased(attributes: Mapping[str, Any]) -> bool:
    """The score of 0.1 took no account of slow waves."""
    like_scorers = value_of(attributes["config"], "spindles.like_scorers")
    return bool(like_scorers) and not attributes["rescomp_version"].startswith("0.1.")


def by_stage(stored: Stored) -> Table:
    return summary(stored, Grouping(), ignore)


def summary(
    stored: Stored, grouping: Grouping, warn: Warn, listings: list[Listing] | None = None
) -> Table:
    name = None if grouping.within is not None else _STORED.get(grouping)
    if name and (rows := _stored_rows(stored, name)) is not None:
        decoded = {name: np.char.decode(rows[name], "utf-8") for name in ("channel", "stage")}
        table = {name: rows[name] for name in rows.dtype.names or ()} | decoded
    else:
        table = _computed(stored, grouping, warn, listings)
    places = [stored.channels.index(label) for label in table["channel"].tolist()]
    recorded = {f"recorded_{name}": own[places] for name, own in stored.recorders.items()}
    table = with_derivation(table) | recorded
    return released_first(_with_origin(stored, table, after="coupling_p"))


def _computed(
    stored: Stored, grouping: Grouping, warn: Warn, listings: list[Listing] | None
) -> Table:
    events = {
        name: stored.table(kind, NEEDED[name]) if kind in stored.file else None
        for kind, name in EVENT_TYPES.items()
    }
    channels, sets = _grouped(stored, grouping, warn, listings)
    types = _types(stored, channels, events["spindle"] or {}, grouping, warn)
    return summarize(
        channels, events, sets, types, value_of(stored.attributes["config"], "selection.seed")
    )


def spectra(
    stored: Stored, grouping: Grouping, warn: Warn, listings: list[Listing] | None = None
) -> Table:
    grouping.refuse_types()
    if "spectra" not in stored.file:
        warn("it has no spectra, as an older rescomp wrote it; decompose --force adds them")
    return released_first(
        with_derivation(spectra_table(*_grouped(stored, grouping, warn, listings)))
    )


def released_first(table: Table, joined: Table | None = None) -> Table:
    """Put the newest columns last, also after those that an option adds or that are ``joined``."""
    older = {name: own for name, own in table.items() if name not in _NEWEST}
    return older | (joined or {}) | {name: table[name] for name in _NEWEST if name in table}


def _stored_rows(stored: Stored, name: str = "summary") -> Array | None:
    """Only the version that stored the rows uses them, so a correction reaches every table."""
    if stored.attributes["rescomp_version"] != __version__ or name not in stored.file:
        return None
    return np.asarray(stored.file[name][()])


def _types(
    stored: Stored, channels: Channels, spindles: Table, grouping: Grouping, warn: Warn
) -> Types:
    config, rows = stored.attributes["config"], _stored_rows(stored)
    lowest = value_of(config, "spindles.band")[0]
    if rows is not None:
        peaks = Peaks(float(rows["slow_sigma_peak"][0]), float(rows["fast_sigma_peak"][0]))
    else:
        asleep = np.isin(Columns(stored.file["windows"])["stage"], NREM_OR_UNSCORED)
        windows = np.searchsorted(channels.onsets, spindles["onset"] + spindles["duration"] / 2) - 1
        usable = channels.usable & asleep[:, None]
        spindles = spindles | stored.table("spindles", ["score"])
        peaks = peaks_of(selected(spindles, asleep[windows]), lowest, channels.spectra, usable)
    split = value_of(config, "spindles.fast_from")
    if grouping.fast_from == "auto":
        split = peaks.split(split)
        if np.isnan(peaks).any():
            found = (
                "no peak"
                if np.isnan(peaks).all()
                else f"only one peak, at {np.nanmax(peaks):.1f} Hz"
            )
            warn(f"its spindles have {found}, so --fast-from auto splits at {split:.1f} Hz")
    elif grouping.fast_from is not None:
        split = float(grouping.fast_from)
    if peaks.slow < lowest and ("type" in grouping.by or grouping.fast_from == "auto"):
        warn(
            f"its slow spindles peak at {peaks.slow:.1f} Hz, below the band, so most were not "
            "counted; decompose with --spindle-band 9,16"
        )
    return Types(peaks, split, "type" in grouping.by)


def night_statistics(stored: Stored, between_lights: bool, warn: Warn) -> Table:
    lights = dict(zip(("lights_off", "lights_on"), stored.lights, strict=True))
    if between_lights and (missing := [name for name, own in lights.items() if np.isnan(own)]):
        why = f"it has no mark for {' or '.join(missing)}"
        why = why if "marked" in stored.file else "an older rescomp wrote it, without the lights"
        warn(f"{why}, so the figures that need one are n/a")
    outside = np.nansum(np.abs(stored.lights - np.clip(stored.lights, 0, stored.duration)))
    if between_lights and outside >= 1:
        warn(
            f"{outside / 60:.1f} min between the lights were not recorded, and are left out of "
            "time in bed, the sleep latency and the efficiency"
        )
    bed = stored.lights if between_lights else None
    figures = sleep_statistics(stored.table("hypnogram"), stored.recorded, bed)
    later = {name: figures.pop(name) for name in ("cycles", "persistent_sleep_latency")}
    return _with_origin(stored, table_from_rows([figures | lights | later]), after="percent_r")


def cycles(stored: Stored) -> Table:
    onset, stop = sleep_cycles(*_scored(stored)).T
    return {"cycle": np.arange(len(onset)) + 1, "onset": onset, "duration": stop - onset}


def _scored(stored: Stored) -> tuple[Array, Array, Array]:
    return within(stored.table("hypnogram"), stored.recorded)


def _grouped(
    stored: Stored, grouping: Grouping, warn: Warn, listings: list[Listing] | None
) -> tuple[Channels, list[TimeSet]]:
    """``listings`` are those of ``within``, if they have been read."""
    windows, divisions, labelled = Columns(stored.file["windows"]), [], None
    for name in (name for name in grouping.by if name in _DIVISIONS):
        divisions.append(numbered(name, _scored(stored), stored.duration))
        if len(divisions[-1]) == 1:
            warn(f"it has too little scored sleep for a first {name}, so its {name} is n/a")
    if grouping.within is not None:
        listings = listings or listings_for(stored, grouping.within, grouping.within_table)
        labelled = intervals(stored, listings, grouping.span, grouping.step, warn)
    # A night that lacks a stage keeps the name of the others' rows. An unstaged one does not.
    asked = () if "?" in windows["stage"] else value_of(stored.attributes["config"], "input.stages")
    channels = Channels(
        labels=stored.channels,
        onsets=windows["onset"],
        phases=stored.file.get("slow_phases"),
        window_seconds=stored.window_seconds,
        usable=usable_of(windows),
        limits={name: windows[name] for name in LIMITS if name in windows},
        spectra=stored.spectra,
    )
    return channels, time_sets(
        windows, stored.window_seconds, asked if grouping.pool else None, divisions, labelled
    )


def _with_origin(stored: Stored, table: Table, *, after: str) -> Table:
    """Insert the flags, the version and the settings where they were first released."""
    rows, codes = len(table[after]), ["n/a"] * len(table[after])
    if "flags" in stored.file:  # a row of one channel has its own, and those of the night
        listed = list(
            zip(stored.flags["code"].tolist(), stored.flags["channel"].tolist(), strict=True)
        )
        codes = [
            ";".join(
                dict.fromkeys(c for c, own in listed if channel is None or own in ("", channel))
            )
            for channel in table.get("channel", [None])
        ]
    origin = {
        "flags": np.array(codes, str),
        "rescomp_version": np.full(rows, stored.attributes["rescomp_version"]),
        "settings": np.full(rows, short_hash(stored.attributes["config"])),
    }
    return inserted(table, origin, after)
