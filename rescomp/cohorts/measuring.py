"""The grouping that a user asks for, and a night's table with where its figures came from."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any, Self

import numpy as np

from rescomp.arrays import Table, inserted, table_from_rows
from rescomp.cohorts.intervals import Within, intervals, listings_for
from rescomp.errors import UsageError, Warn, ignore
from rescomp.measures.sleep_statistics import sleep_statistics
from rescomp.results.events import with_derivation
from rescomp.results.measuring import DIVISIONS, Rows, spectra_of, summary_of
from rescomp.results.stored import Stored
from rescomp.scoring.formats.in_memory import Given
from rescomp.scoring.search import expand
from rescomp.settings.comparing import short_hash, value_of
from rescomp.tables.description import Description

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
        if unknown := [name for name in names if name not in (*DIVISIONS, "type")]:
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
        ordered = tuple(name for name in (*DIVISIONS, "type") if name in names)
        pair = None if span is None else (span[0], span[1])
        if within is not None and not isinstance(within, str | os.PathLike):
            within = Given.of(within, "within")  # once, and not for each night
        return cls(bool(pool), ordered, within, pair, within_table, step, fast_from)

    def refuse_types(self) -> None:
        if "type" in self.by:
            raise UsageError("--by type divides spindles, and no spectrum; leave it out")

    @property
    def has_a_file_each(self) -> bool:
        """Whether ``within`` is a folder or a pattern, which promises each night its own file."""
        if not isinstance(self.within, str | os.PathLike):
            return False
        return Path(self.within).is_dir() or expand(Path(self.within), Path("a")) != Path(
            self.within
        )

    @property
    def is_by_stage(self) -> bool:
        return not (self.pool or self.by) and self.within is None and self.fast_from is None


def is_biased(attributes: Mapping[str, Any]) -> bool:
    """The score of 0.1 took no account of slow waves."""
    like_scorers = value_of(attributes["config"], "spindles.like_scorers")
    return bool(like_scorers) and not attributes["rescomp_version"].startswith("0.1.")


def by_stage(stored: Stored) -> Table:
    return summary(stored, Grouping(), ignore)


def summary(stored: Stored, grouping: Grouping, warn: Warn) -> Table:
    table = summary_of(stored, _rows_of(stored, grouping, warn), warn)
    places = [stored.channels.index(label) for label in table["channel"].tolist()]
    recorded = {f"recorded_{name}": values[places] for name, values in stored.recorders.items()}
    table = with_derivation(table) | recorded
    return released_first(_with_origin(stored, table, after="coupling_p"))


def spectra(stored: Stored, grouping: Grouping, warn: Warn) -> Table:
    grouping.refuse_types()
    table = spectra_of(stored, _rows_of(stored, grouping, warn), warn)
    return released_first(with_derivation(table))


def _rows_of(stored: Stored, grouping: Grouping, warn: Warn) -> Rows:
    """Put the intervals that were asked for on this night's clock."""
    labelled = None
    if grouping.within is not None:
        listings = listings_for(stored, grouping.within, grouping.within_table)
        labelled = intervals(stored, listings, grouping.span, grouping.step, warn)
    return Rows(grouping.pool, grouping.by, labelled, grouping.fast_from)


def released_first(table: Table, joined: Table | None = None) -> Table:
    """Put the newest columns last, also after those that an option adds or that are ``joined``."""
    older = {name: own for name, own in table.items() if name not in _NEWEST}
    return older | (joined or {}) | {name: table[name] for name in _NEWEST if name in table}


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
