"""The rows and the further columns that a user asks of a table, checked once for all nights."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Self

import numpy as np

from rescomp.cohorts.intervals import Around, Within
from rescomp.errors import UsageError
from rescomp.measures.spectra import BANDS, HIGHEST, Bands
from rescomp.results.measuring import DIVISIONS
from rescomp.scoring.formats.in_memory import Given
from rescomp.scoring.search import expand
from rescomp.spelling import option
from rescomp.tables.description import Description

AskedBands = str | Mapping[str, Sequence[float]] | None
"""Text such as "swa=0.5-4.5,slow=0.5-1", or a dict such as {"swa": (0.5, 4.5)}."""

_WAYS = (*DIVISIONS, "type", "trial")
_MOST_BINS = 1000
_LOWEST = 0.25  # Hz; the first frequency of a spectrum


@dataclass(frozen=True)
class Grouping:
    """How a user wants the rows of a summary or of spectra divided, and which bands are added."""

    pool: bool = False
    by: tuple[str, ...] = ()
    within: Within | None = None
    within_table: str | None = None
    around: Around = field(default_factory=Around)
    fast_from: float | str | None = None
    bands: Bands = ()

    @classmethod
    def of(
        cls,
        pool: bool,
        by: str | Sequence[str],
        within: Within | None,
        span: Sequence[float] | None,
        within_table: str | None,
        step: float | None,
        anchor: str = "onset",
        fast_from: float | str | None = None,
        bands: AskedBands = None,
    ) -> Self:
        """Check what a user asks for."""
        names = [by] if isinstance(by, str) else list(by or ())
        if unknown := [name for name in names if name not in _WAYS]:
            raise UsageError(
                f"{option('by')} {unknown[0]!r} is unknown; give any of {', '.join(_WAYS)}"
            )
        if "trial" in names and within is None:
            raise UsageError(
                f"{option('by', 'trial')} gives a row for each cue of {option('within')}; give "
                "that too"
            )
        if span is not None and within is None:
            raise UsageError(
                f"{option('span')} is the seconds around each row of {option('within')}; give that "
                "too"
            )
        if Description.parse(within_table, "within_table") != Description() and within is None:
            raise UsageError(
                f"{option('within_table')} describes the table of {option('within')}; give that too"
            )
        is_frequency = isinstance(fast_from, Real) and 7 <= float(fast_from) <= 20
        if fast_from not in (None, "auto") and not is_frequency:
            raise UsageError(
                f"{option('fast_from')} is {fast_from!r}; give auto, or a frequency from 7 to 20 Hz"
            )
        if within is not None and not isinstance(within, str | os.PathLike):
            within = Given.of(within, "within")  # once, and not for each night
        ordered = tuple(name for name in _WAYS if name in names)
        around = _around(span, step, anchor)
        return cls(bool(pool), ordered, within, within_table, around, fast_from, _bands(bands))

    def refuse_types(self) -> None:
        if "type" in self.by:
            raise UsageError(
                f"{option('by', 'type')} divides spindles, and cannot divide a spectrum; leave it "
                "out"
            )

    @property
    def has_a_file_each(self) -> bool:
        """Whether ``within`` is a folder or a pattern, which promises each night its own file."""
        if not isinstance(self.within, str | os.PathLike):
            return False
        path = Path(self.within)
        return path.is_dir() or expand(path, Path("night")) != path

    @property
    def is_by_stage(self) -> bool:
        """Whether this is the default table, with a row for each stage and no further column."""
        is_divided = self.pool or self.by or self.within is not None
        return not (is_divided or self.bands) and self.fast_from is None


def _around(span: Sequence[float] | None, step: float | None, anchor: str) -> Around:
    if anchor not in ("onset", "end"):
        raise UsageError(f"{option('anchor')} is {anchor!r}; give onset or end")
    if span is None:
        if step is not None:
            raise UsageError(f"{option('step')} cuts {option('span')} into bins; give that too")
        if anchor == "end":
            raise UsageError(
                f"{option('anchor')} says where {option('span')} counts from; give that too"
            )
        return Around()
    if not (np.shape(span) == (2,) and -np.inf < span[0] < span[1] < np.inf):
        raise UsageError(f"{option('span')} must be a start and a later stop, in seconds")
    start, stop = span[0], span[1]
    shortest = (stop - start) / _MOST_BINS
    if step is not None and not (isinstance(step, Real) and shortest <= step < np.inf):
        raise UsageError(
            f"{option('step')} must be a number of seconds that cuts {option('span')} into at most "
            f"{_MOST_BINS} bins"
        )
    return Around((start, stop), step, anchor)


def _bands(asked: AskedBands) -> Bands:
    try:
        if isinstance(asked, str):
            pairs = [part.split("=") for part in asked.split(",")]
            listed = [(name.strip(), edges.split("-")) for name, edges in pairs]
            bands = [(name, (float(low), float(high))) for name, (low, high) in listed]
        else:
            bands = [
                (name, (float(low), float(high))) for name, (low, high) in (asked or {}).items()
            ]
    except (ValueError, TypeError, AttributeError):
        raise UsageError(
            f"{option('bands')} is {asked!r}; give each band a name and its limits in Hz, as in "
            "'swa=0.5-4.5,slow=0.5-1'"
        ) from None
    taken = {*BANDS, "total"}
    for name, (low, high) in bands:
        if not re.fullmatch(r"[^\W\d]\w*", str(name)):
            raise UsageError(
                f"{option('bands')} names {name!r}; use a word of letters, digits and _"
            )
        if name in taken:
            raise UsageError(
                f"{option('bands')}: the table has a {name}_power already; choose another name"
            )
        if not _LOWEST <= low < high <= HIGHEST:
            raise UsageError(
                f"{option('bands')}: {name} is {low:g} to {high:g} Hz; give two rising frequencies "
                f"from {_LOWEST:g} to {HIGHEST:g}"
            )
        taken.add(name)
    return tuple(bands)
