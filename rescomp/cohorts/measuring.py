"""Handing a result's tables to ``measures``, and saying where the figures came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from rescomp.arrays import Array, Table, inserted, table_from_rows
from rescomp.cohorts.intervals import Within, intervals, listings_for
from rescomp.errors import UsageError, Warn, ignore
from rescomp.measures.cycles import sleep_cycles
from rescomp.measures.grouping import Parts, TimeSet, numbered, time_sets
from rescomp.measures.sleep_statistics import sleep_statistics, within
from rescomp.measures.summary import NEEDED, Channels, spectra_table, summarize
from rescomp.results.columns import EVENT_TYPES
from rescomp.results.stored import Columns, Stored
from rescomp.settings.comparing import short_hash, value_of
from rescomp.tables.description import Description

_DIVISIONS = ("hour", "cycle")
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

    @classmethod
    def of(
        cls,
        pool: bool,
        by: str | Sequence[str],
        within: Within | None,
        span: Sequence[float] | None,
        within_table: str | None,
    ) -> Self:
        """Check what a user asks for."""
        names = [by] if isinstance(by, str) else list(by or ())
        if unknown := [name for name in names if name not in _DIVISIONS]:
            raise UsageError(f"--by {unknown[0]!r} is unknown; give hour or cycle")
        if span is not None and within is None:
            raise UsageError("--span is seconds around the rows of --within; give that too")
        if span is not None and not (
            np.shape(span) == (2,) and -np.inf < span[0] < span[1] < np.inf
        ):
            raise UsageError("--span must be a start and a later stop, in seconds")
        if Description.parse(within_table, "--within-table") != Description() and within is None:
            raise UsageError("--within-table describes the table of --within; give that too")
        ordered = tuple(name for name in _DIVISIONS if name in names)
        return cls(
            bool(pool), ordered, within, None if span is None else (span[0], span[1]), within_table
        )

    @property
    def is_by_stage(self) -> bool:
        return not (self.pool or self.by) and self.within is None


def is_biased(attributes: Mapping[str, Any]) -> bool:
    """The score of 0.1 took no account of slow waves."""
    like_scorers = value_of(attributes["config"], "spindles.like_scorers")
    return bool(like_scorers) and not attributes["rescomp_version"].startswith("0.1.")


def by_stage(stored: Stored) -> Table:
    return summary(stored, Grouping(), ignore)


def summary(stored: Stored, grouping: Grouping, warn: Warn) -> Table:
    """Reading a night's events takes ten times as long as reading the stored rows."""
    rows = stored.file["summary"][()] if grouping.is_by_stage and "summary" in stored.file else None
    if rows is not None and "spindle_extent" in rows.dtype.names:
        decoded = {name: np.char.decode(rows[name], "utf-8") for name in ("channel", "stage")}
        table = {name: rows[name] for name in rows.dtype.names} | decoded
    else:
        table = computed_summary(stored, grouping, warn)
    return _with_origin(stored, table, after="coupling_p")


def computed_summary(
    stored: Stored, grouping: Grouping | None = None, warn: Warn = ignore
) -> Table:
    events = {
        name: stored.table(kind, NEEDED[name]) if kind in stored.file else None
        for kind, name in EVENT_TYPES.items()
    }
    config = stored.attributes["config"]
    channels, sets = _grouped(stored, grouping or Grouping(), warn)
    fast_from, seed = (value_of(config, key) for key in ("spindles.fast_from", "selection.seed"))
    return summarize(channels, events, sets, fast_from=fast_from, seed=seed)


def spectra(stored: Stored, grouping: Grouping, warn: Warn) -> Table:
    if "spectra" not in stored.file:
        warn("it has no spectra, as an older rescomp wrote it; decompose --force adds them")
    return spectra_table(*_grouped(stored, grouping, warn))


def night_statistics(stored: Stored, between_lights: bool, warn: Warn) -> Table:
    lights = dict(zip(("lights_off", "lights_on"), stored.lights, strict=True))
    if between_lights and (missing := [name for name, own in lights.items() if np.isnan(own)]):
        why = f"it has no mark for {' or '.join(missing)}"
        why = why if "marked" in stored.file else "an older rescomp wrote it, without the lights"
        warn(f"{why}, so the figures that need one are n/a")
    bed = stored.lights if between_lights else None
    figures = sleep_statistics(stored.table("hypnogram"), stored.recorded, bed)
    later = {name: figures.pop(name) for name in ("cycles", "persistent_sleep_latency")}
    return _with_origin(stored, table_from_rows([figures | lights | later]), after="percent_r")


def cycles(stored: Stored) -> Table:
    onset, stop = sleep_cycles(*_scored(stored)).T
    return {"cycle": np.arange(len(onset)) + 1, "onset": onset, "duration": stop - onset}


def _scored(stored: Stored) -> tuple[Array, Array, Array]:
    return within(stored.table("hypnogram"), stored.recorded)


def _grouped(stored: Stored, grouping: Grouping, warn: Warn) -> tuple[Channels, list[TimeSet]]:
    windows, divisions = Columns(stored.file["windows"]), dict[str, Parts]()
    for name in grouping.by:
        divisions[name] = numbered(name, _scored(stored), stored.recorded[-1, 1])
        if len(divisions[name]) == 1:
            warn(f"it has too little scored sleep for a first {name}, so its {name} is n/a")
    if grouping.within is not None:
        listings = listings_for(stored, grouping.within, grouping.within_table)
        divisions["interval"] = intervals(stored, listings, grouping.span, warn)
    # A night that lacks a stage keeps the name of the others' rows. An unstaged one does not.
    asked = () if "?" in windows["stage"] else value_of(stored.attributes["config"], "input.stages")
    limits = windows.get("detection_limit")  # NaN where rejected, and quicker to read than reasons
    channels = Channels(
        labels=stored.channels,
        window_seconds=stored.window_seconds,
        usable=windows["artifact"] == "" if limits is None else np.isfinite(limits),
        limits=limits,
        spectra=stored.spectra,
    )
    return channels, time_sets(
        windows, stored.window_seconds, asked if grouping.pool else None, divisions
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
