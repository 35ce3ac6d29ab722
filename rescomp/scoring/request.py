"""What a reader is told besides its file: a description, and the night that it is read for."""

import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from rescomp.arrays import Array
from rescomp.errors import RescompError
from rescomp.recordings.files import stem_of
from rescomp.scoring.clock import Clock
from rescomp.scoring.rows import Owner
from rescomp.settings.config import HypnogramSettings
from rescomp.spelling import option
from rescomp.tables.description import Description, keyword_of
from rescomp.tables.times import Ruler


@dataclass(frozen=True)
class Target:
    """The night that files are read for. Its ``clock`` is made only if it is needed."""

    path: Path
    clock: Callable[[], Clock]
    fingerprint: str = ""
    epoch: float | str = "auto"
    owns_all: bool = False  # the file is known to be this night's, whatever name it gives
    alias: str = ""  # what marks from the review page call a recording that had no file

    def among(self, owners: Collection[Owner], *, loosely: bool = False) -> set[Owner]:
        """Pick the owners that mean this recording: by fingerprint if both have one, or by name.

        With ``loosely``, a single owner with the right file name counts in whatever folder, since
        files of marks travel between computers.
        """
        if self.owns_all:
            return set(owners)
        with_fingerprint = {
            owner
            for owner in owners
            if self.fingerprint and owner.fingerprint.startswith("sha256:")
        }
        by_name = [owner for owner in owners if owner not in with_fingerprint]
        found = owners_naming(by_name, self.path)
        found |= {owner for owner in with_fingerprint if owner.fingerprint == self.fingerprint}
        if found or not loosely:
            return found
        endings = _endings(self.path) | ({self.alias} - {""})
        elsewhere = {owner for owner in by_name if _file_name(owner) in endings}
        return elsewhere if len(elsewhere) == 1 else set()


class OwnerIndex:
    """Finds a night's owners among those of a whole study, without going through them all."""

    def __init__(self, owners: Iterable[Owner]) -> None:
        self._places = {owner: place for place, owner in enumerate(owners)}
        self._by_key: dict[str, list[Owner]] = defaultdict(list)
        for owner in self._places:
            self._by_key[_file_name(owner)].append(owner)
            if owner.fingerprint:
                self._by_key[owner.fingerprint].append(owner)

    def meaning(self, target: Target, *, loosely: bool = False) -> list[Owner]:
        """List the owners that mean this night, in the table's order."""
        if target.owns_all:
            return list(self._places)
        likely = self._under({*_endings(target.path), target.alias, target.fingerprint})
        return sorted(target.among(likely, loosely=loosely), key=self._places.__getitem__)

    def naming(self, recording: Path) -> set[Owner]:
        return owners_naming(self._under(_endings(recording)), recording)

    def _under(self, keys: Iterable[str]) -> set[Owner]:
        return {owner for key in keys for owner in self._by_key.get(key, ())}


def owners_naming(owners: Iterable[Owner], recording: Path) -> set[Owner]:
    """Pick the owners that give the recording's name, with any number of its folders."""
    endings = _endings(recording)
    return {owner for owner in owners if _spelled(owner) in endings}


def _endings(recording: Path) -> set[str]:
    """List the ways to name a recording: with or without its suffix, and each of its folders."""
    return {
        _spelled(Owner("/".join(path.parts[-depth:])))
        for whole in (recording.parent.resolve() / recording.name, recording.absolute())
        for path in (whole, whole.with_name(stem_of(whole)))
        for depth in range(1, len(path.parts) + 1)
    }


def _file_name(owner: Owner) -> str:
    return _spelled(owner).rpartition("/")[2]


def _spelled(owner: Owner) -> str:
    return unicodedata.normalize("NFC", owner.name).replace("\\", "/").lower().strip("./")


@dataclass(frozen=True)
class Request:
    """What a reader is asked for. Without a ``target``, the rows of all nights are read.

    ``table`` is the user's description, and ``option`` is the keyword or the flag that gave it.
    ``column`` and ``coding`` are the hypnogram's settings.
    """

    option: str = "hypnogram_table"
    table: Description = field(default_factory=Description)
    target: Target | None = None
    column: str | int = "auto"
    coding: str = "auto"

    @classmethod
    def of(cls, option: str, text: str | None, target: Target | None = None) -> "Request":
        return cls(option, Description.parse(text, option), target)

    @classmethod
    def for_stages(cls, settings: HypnogramSettings, target: Target | None = None) -> "Request":
        table = Description.parse(settings.table)
        return cls(table=table, target=target, column=settings.column, coding=settings.coding)

    @property
    def is_for_stages(self) -> bool:
        return keyword_of(self.option) == "hypnogram_table"

    def spell_option(self, description: str | None = None) -> str:
        """Name the table's option for a message, with a ``description`` as its value if given."""
        return option(keyword_of(self.option), description)

    @property
    def purpose(self) -> str:
        """What the timed rows of a table are read as, unless they are marks."""
        return "intervals" if keyword_of(self.option) == "within_table" else "annotations"

    def unheeded(self, what: str) -> list[str]:
        """Return the warning, if one is due, that a description was given for ``what``."""
        if self.table == Description():
            return []
        return [f"it is {what} and no table, so {self.spell_option()} is not used"]

    def ruler(self, source: Path) -> Ruler:
        """Return what turns the epochs and samples of the table ``source`` into seconds."""
        target, rate = self.target, self.table.rate

        def seconds(samples: Array) -> Array:
            if target is None:
                return samples / (rate or 1)
            clock = target.clock()
            rates = {rate} if rate else set(clock.rates)
            if len(rates) != 1:
                why = "the analysed signals differ in rate" if rates else "the result has no rate"
                raise RescompError(
                    f"{source}: counts samples, but {why}; add rate=HZ to {self.spell_option()}"
                )
            stored = samples / rates.pop()
            return stored + clock.gaps_before(stored)

        epoch = target.epoch if target and not isinstance(target.epoch, str) else 30
        return Ruler(epoch, seconds)
