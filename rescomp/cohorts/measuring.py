"""A night's tables as they are printed, with where their figures came from."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rescomp.arrays import Table, inserted, joined, table_from_rows
from rescomp.cohorts.grouping import Grouping
from rescomp.cohorts.intervals import intervals, listings_for, placed_rows, trials
from rescomp.errors import Warn, ignore
from rescomp.measures.sleep_statistics import sleep_statistics
from rescomp.measures.spectra import BANDS
from rescomp.results.damage import decompose_again
from rescomp.results.events import with_derivation
from rescomp.results.measuring import Rows, spectra_of, summary_of
from rescomp.results.stored import Stored
from rescomp.settings.comparing import short_hash, value_of
from rescomp.spelling import either, option

_NEWEST = (
    "spindle_type", "bin_start", "spindle_chirp", "spindle_area", "coupling_chance",
    "locking_phase", "locking_strength", "locking_p",
    "slow_sigma_peak", "fast_sigma_peak", "fast_from", "slow_phase", "chirp", "area",
    "derivation", "recorded_rate", "recorded_highpass", "recorded_lowpass",
    "k_complex_limit", "locking_chance", "total_power", "aperiodic_slope", "aperiodic_offset",
    "epoch", "epoch_onset", "trial", "trial_onset", "spindle_latency", "k_complex_latency",
    "has_spindle", "has_k_complex",
)  # fmt: skip
_BIAS = (
    "coupling and the response to cues are biased, since the spindle score of {like_scorers}, "
    "and that of versions 0.2 and 0.3, misses spindles on slow waves; for those figures, "
    "run {decompose} without that option"
)
BIAS = _BIAS.format(like_scorers="--like-scorers", decompose="decompose --force")
"""The warning as it stands on a page, whose reader need not be the one who asked for it."""


def bias_warning() -> str:
    return either(
        BIAS, _BIAS.format(like_scorers=option("like_scorers"), decompose=decompose_again())
    )


def is_biased(attributes: Mapping[str, Any]) -> bool:
    """Whether a result's spindle score misses spindles on slow waves.

    The score of version 0.1 took no account of slow waves, and so does not.
    """
    like_scorers = value_of(attributes["config"], "spindles.like_scorers")
    return bool(like_scorers) and not attributes["rescomp_version"].startswith("0.1.")


def by_stage(stored: Stored) -> Table:
    return summary(stored, Grouping(), ignore)


def summary(stored: Stored, grouping: Grouping, warn: Warn) -> Table:
    return joined(list(summary_pieces(grouping, stored, warn)))


def spectra(stored: Stored, grouping: Grouping, warn: Warn) -> Table:
    return joined(list(spectra_pieces(grouping, stored, warn)))


def summary_pieces(grouping: Grouping, stored: Stored, warn: Warn) -> Iterator[Table]:
    for table in summary_of(stored, _rows_of(stored, grouping, warn), warn):
        places = [stored.channels.index(label) for label in table["channel"].tolist()]
        recorded = {f"recorded_{name}": values[places] for name, values in stored.recorders.items()}
        table = with_derivation(table) | recorded
        yield released_first(_with_origin(stored, table, after="coupling_p"))


def spectra_pieces(grouping: Grouping, stored: Stored, warn: Warn) -> Iterator[Table]:
    grouping.refuse_types()
    for table in spectra_of(stored, _rows_of(stored, grouping, warn), warn):
        yield released_first(with_derivation(table))


def _rows_of(stored: Stored, grouping: Grouping, warn: Warn) -> Rows:
    """Put the intervals that were asked for on this night's clock."""
    rows = Rows(grouping.pool, grouping.by, fast_from=grouping.fast_from, bands=grouping.bands)
    if grouping.within is None:
        return rows
    listings = listings_for(stored, grouping.within, grouping.within_table)
    placed = placed_rows(stored, listings, grouping.around, warn)
    if "trial" in grouping.by:
        return replace(rows, trials=trials(placed, grouping.around))
    return replace(rows, intervals=intervals(placed, grouping.around, warn))


def released_first(table: Table, participant: Table | None = None) -> Table:
    """Order the columns so that those of earlier releases keep their places.

    The newest come last, even after the columns of an option or of the ``participant``.
    """
    newest = [name for name in _NEWEST if name in table]
    powers = (name for name in table if name.endswith("_power") and name not in newest)
    newest += [name for name in powers if name.removesuffix("_power") not in BANDS]
    older = {name: values for name, values in table.items() if name not in newest}
    return older | (participant or {}) | {name: table[name] for name in newest}


def night_statistics(stored: Stored, between_lights: bool, warn: Warn) -> Table:
    lights = dict(zip(("lights_off", "lights_on"), stored.lights, strict=True))
    if between_lights and (
        missing := [name for name, second in lights.items() if np.isnan(second)]
    ):
        if "marked" in stored.file:
            why = f"it has no annotation for {' or '.join(missing)}"
        else:
            why = "an older rescomp wrote it, without the lights"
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
    rows = len(table[after])
    codes = ["n/a"] * rows
    if "flags" in stored.file:
        codes = [_flag_codes(stored.flags, channel) for channel in table.get("channel", [None])]
    origin = {
        "flags": np.array(codes, str),
        "rescomp_version": np.full(rows, stored.attributes["rescomp_version"]),
        "settings": np.full(rows, short_hash(stored.attributes["config"])),
    }
    return inserted(table, origin, after)


def _flag_codes(flags: Table, channel: str | None) -> str:
    """Join the codes of a channel's flags and the whole night's; with no channel, of all flags."""
    pairs = zip(flags["code"].tolist(), flags["channel"].tolist(), strict=True)
    codes = [code for code, flagged in pairs if channel is None or flagged in ("", channel)]
    return ";".join(dict.fromkeys(codes))
