"""Which person, and which of their sessions, a recording's path names."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations_with_replacement
from pathlib import Path
from typing import NamedTuple

from rescomp.errors import RescompError, Warn, listing
from rescomp.recordings.files import stem_of


class Key(NamedTuple):
    """A person and a session, as ``key_of`` spells them. An empty session stands for any."""

    person: str
    session: str


class _Fit(NamedTuple):
    """A ``person`` whom a path may name, and the ``name`` in the path that says so.

    A bare number may also count nights, so its ``level`` is kept: a folder's is counted upwards
    from the file, and the file's own is -1. Any other name has the level 0.
    """

    person: str
    name: str
    level: int


def key_of(name: str, prefix: str = "sub-") -> str:
    """Spell an identifier so that ``sub-007``, ``007`` and the ``7`` of Excel are one person."""
    bare = re.sub(r"^(\d+)\.0$", r"\1", _folded(name).removeprefix(prefix))
    return str(int(bare)) if _is_number(bare) else bare


def rows_of_nights(
    source: str,
    written: Mapping[Key, str],
    paths: Sequence[Path],
    nights: Sequence[str],
    warn: Warn,
) -> list[Key | None]:
    """Return the key of each night's row in the table ``source``, or None if it has no row.

    ``written`` has each row's participant_id as the table spells it.
    """
    sessions: dict[str, set[str]] = defaultdict(set)
    for person, session in written:
        sessions[person].add(session)
    people = {person: _folded(text).removesuffix(".0") for (person, _), text in written.items()}
    shared = _shared_depth(paths)
    possible_fits = []
    for path, night in zip(paths, nights, strict=True):
        depth = len(path.parent.parts)
        found = _by_name(path, night, sessions) + _by_folder(path, shared, depth, people)
        # The folders above all the nights count only if nothing else fits.
        possible_fits.append(found or _by_folder(path, max(shared - 3, 0), shared, people))
    levels = _levels_of_people(possible_fits, people)
    fits = [
        _person(source, path, found, levels)
        for path, found in zip(paths, possible_fits, strict=True)
    ]
    known = set().union(*sessions.values()) - {""}
    named_by_path = [
        _sessions_named(path, shared, fit, known) if fit else set()
        for path, fit in zip(paths, fits, strict=True)
    ]
    distinct_nights = {(fit.person, night) for fit, night in zip(fits, nights, strict=True) if fit}
    night_counts = Counter(person for person, _ in distinct_nights)
    any_named = any(named_by_path)
    rows: list[Key | None] = []
    assumed = []
    for path, night, fit, named in zip(paths, nights, fits, named_by_path, strict=True):
        if fit is None:
            rows.append(None)
            continue
        listed = sessions[fit.person]
        chosen = _session(source, path, named, listed)
        # Where no path names a session, a person's only night has their only row.
        is_alone = not any_named and night_counts[fit.person] == len(listed) == 1
        if chosen is None and is_alone and not _has_a_session(path, min(listed)):
            chosen = min(listed)
            assumed.append(f"{night} ({chosen})")
        rows.append(None if chosen is None else Key(fit.person, chosen))
    if assumed:
        warn(
            f"no path names a session of {source}, so {len(assumed)} night(s) get their person's "
            f"only row; check its session_id: {listing(assumed)}"
        )
    return rows


def _shared_depth(paths: Sequence[Path]) -> int:
    """Count the folders, from the root down, that all the paths have in common."""
    folders = [path.parent.parts for path in paths]
    for depth, names in enumerate(zip(*folders, strict=False)):
        if len(set(names)) > 1:
            return depth
    return min(map(len, folders), default=0)


def _person(source: str, path: Path, fits: list[_Fit], levels: set[int]) -> _Fit | None:
    """Return the one person whom a path names, if any. A path that fits several is refused."""
    fits = [fit for fit in fits if not fit.level or fit.level in levels]
    if len(fitting := sorted({fit.person for fit in fits})) > 1:
        raise RescompError(
            f"{source}: {path} fits the rows {' and '.join(fitting)}; identify all participants "
            "in one way, by file name or by folder, and write sub-1 there if others are numbered"
        )
    return fits[0] if fits else None


def _by_name(path: Path, night: str, sessions: Mapping[str, set[str]]) -> list[_Fit]:
    """List the people whom the recording's file name may name."""
    stem = stem_of(path)
    names = [night, path.name, stem, *re.findall(r"^sub-[^_.]+", path.name)]
    if any(map(any, sessions.values())):  # as in p1_night2; of several, the longest
        starts = [stem[: cut.start()] for cut in re.finditer(r"[-_. ]", stem)]
        fitting = [start for start in starts if key_of(start) in sessions][-1:]
        is_whole = any(key_of(name) in sessions for name in names)
        names += [
            start
            for start in ([] if is_whole else fitting)
            if not _is_number(start)
            or _sessions_in(stem[len(start) + 1 :], sessions[key_of(start)])
        ]
    # A file that is called 1 or 2 may be a night too, in a person's folder.
    return [
        _Fit(key_of(name), name, -1 if _is_number(name) else 0)
        for name in names
        if key_of(name) in sessions and not (_is_number(name) and _entity(path, "sub-"))
    ]


def _by_folder(path: Path, first: int, stop: int, people: Mapping[str, str]) -> list[_Fit]:
    """List the people whom the path's folders ``first:stop`` may name.

    Folders are also numbered for nights, years and sites, so a number must fit to the digit.
    """
    fits, folders = [], path.parent.parts
    for place, name in list(enumerate(folders))[first:stop]:
        if (person := key_of(name)) not in people:
            continue
        if not _is_number(name):
            fits.append(_Fit(person, name, 0))
        elif people[person] in (name, f"sub-{name}", person) and not _entity(path, "sub-"):
            fits.append(_Fit(person, name, len(folders) - place))
    return fits


def _levels_of_people(fits: list[list[_Fit]], people: Mapping[str, str]) -> set[int]:
    """Return the levels of the paths whose numbers may count people.

    That is the outermost alone if it fits the table better than every other, and otherwise all.
    """
    found: dict[int, set[tuple[str, bool]]] = defaultdict(set)
    for fits_of_night in fits:
        for fit in fits_of_night:
            if fit.level:
                is_exact = people[fit.person].removeprefix("sub-") == fit.name
                found[fit.level].add((fit.person, is_exact))
    merits = {
        level: (len(matches), sum(is_exact for _, is_exact in matches))
        for level, matches in found.items()
    }
    outermost = max(merits, default=0)
    is_best = all(
        merit < merits[outermost] for level, merit in merits.items() if level != outermost
    )
    return {outermost} if is_best else set(merits)


def _sessions_named(path: Path, shared: int, fit: _Fit, known: set[str]) -> set[str]:
    """Return those of anyone's ``known`` sessions that the path names, beside its person."""
    stem, folders = stem_of(path), list(path.parent.parts[shared:])
    if fit.name in folders:
        folders.remove(fit.name)
    elif stem == fit.name:
        stem = ""
    if re.match(rf"{re.escape(fit.name)}[-_. ]", stem):
        stem = stem[len(fit.name) + 1 :]
    named = {key_of(name, "ses-") for name in _entity(path, "ses-")}
    if not named:
        named = {key_of(name, "ses-") for name in folders} | _sessions_in(stem, known)
    named.discard("")
    if not named & known and not _entity(path, "ses-"):
        above = path.parent.parts[:shared][-2:]  # all the nights may be of one session
        named = {key_of(name, "ses-") for name in above if name != fit.name}
    return named & known


def _session(source: str, path: Path, named: set[str], listed: set[str]) -> str | None:
    """Choose among a person's ``listed`` sessions by those that the path has ``named``."""
    if len(fitting := sorted(named & listed)) > 1:
        raise RescompError(
            f"{source}: {path} fits the sessions {' and '.join(fitting)}; "
            "name its session once, as in ses-1"
        )
    if fitting:
        return fitting[0]
    return "" if "" in listed else None


def _sessions_in(name: str, known: set[str]) -> set[str]:
    """Return the ``known`` sessions that occur in a name.

    If both 'sleep' and 'no_sleep' are known, the name no_sleep gives only the longer. A number
    counts only if it is the whole name, since it may be part of a date.
    """
    if key_of(name, "ses-") in known:
        return {key_of(name, "ses-")}
    found = {}
    for first, last in combinations_with_replacement(list(re.finditer(r"[^-_. ]+", name)), 2):
        run = name[first.start() : last.end()]
        if not _is_number(run) and key_of(run, "ses-") in known:
            found[first.start(), last.end()] = key_of(run, "ses-")
    longest = set()
    for (start, stop), session in found.items():
        enclosing = sum(left <= start and stop <= right for left, right in found)
        if enclosing == 1:  # only itself
            longest.add(session)
    return longest


def _has_a_session(path: Path, like: str) -> bool:
    """Whether the path names some session, as BIDS does or as night2 is ``like`` night1."""
    letters = like.rstrip("0123456789")
    similar = letters not in ("", like) and re.search(
        rf"{re.escape(letters)}\d", _folded(str(path))
    )
    return bool(similar or _entity(path, "ses-"))


def _entity(path: Path, prefix: str) -> list[str]:
    """Return the BIDS subject or session of a path, in a list that is empty if it has none.

    It is taken from the file's name, or else from the nearest folder.
    """
    parts = [*stem_of(path).split("_"), *path.parent.parts[::-1][:3]]
    return [part for part in parts if part.lower().startswith(prefix)][:1]


def _is_number(name: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,18}", name))


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name.strip().lower())
