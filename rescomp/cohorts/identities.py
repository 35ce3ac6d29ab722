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

Key = tuple[str, str]
"""A person and a session, as ``key_of`` spells them. An empty session is any."""


class _Fit(NamedTuple):
    person: str
    name: str  # the part of the path that says so
    level: int  # of a numbered folder, counted from the file; otherwise 0


def key_of(name: str, prefix: str = "sub-") -> str:
    """``sub-007``, ``007`` and the ``7`` that Excel makes of it are one person."""
    bare = re.sub(r"^(\d+)\.0$", r"\1", _folded(name).removeprefix(prefix))
    return str(int(bare)) if _is_number(bare) else bare


def rows_of_nights(
    source: str,
    written: Mapping[Key, str],
    paths: Sequence[Path],
    nights: Sequence[str],
    warn: Warn,
) -> list[Key | None]:
    """Find each night among the rows of ``source``, whose participant_id is ``written`` so."""
    sessions: dict[str, set[str]] = defaultdict(set)
    for person, session in written:
        sessions[person].add(session)
    people = {person: _folded(text).removesuffix(".0") for (person, _), text in written.items()}
    folders = [path.parent.parts for path in paths]
    shared = next(
        (i for i, own in enumerate(zip(*folders, strict=False)) if len(set(own)) > 1),
        min(map(len, folders), default=0),
    )
    # The folders above all the nights count only if nothing else fits.
    fits = [
        _by_name(path, night, sessions) + _by_folder(path, shared, len(own), people)
        or _by_folder(path, max(shared - 3, 0), shared, people)
        for path, night, own in zip(paths, nights, folders, strict=True)
    ]
    levels = _levels_of_people(fits, people)
    whose = [_person(source, path, own, levels) for path, own in zip(paths, fits, strict=True)]
    known = set().union(*sessions.values()) - {""}
    named = [
        _sessions_named(path, shared, fit, known) if fit else set()
        for path, fit in zip(paths, whose, strict=True)
    ]
    counts = Counter(
        who for who, _ in {(f.person, n) for f, n in zip(whose, nights, strict=True) if f}
    )
    rows: list[Key | None] = []
    assumed, any_named = [], any(named)
    for path, night, fit, own in zip(paths, nights, whose, named, strict=True):
        listed = sessions[fit.person] if fit else set()
        which = _session(source, path, own, listed)
        # Where no path names a session, a person's only night has their only row.
        alone = fit and which is None and not any_named and counts[fit.person] == len(listed) == 1
        if alone and not _has_a_session(path, min(listed)):
            which = min(listed)
            assumed.append(f"{night} ({which})")
        rows.append((fit.person, which) if fit and which is not None else None)
    if assumed:
        warn(
            f"no path names a session of {source}, so {len(assumed)} night(s) get their person's "
            f"only row; check its session_id: {listing(assumed)}"
        )
    return rows


def _person(source: str, path: Path, fits: list[_Fit], levels: set[int]) -> _Fit | None:
    fits = [fit for fit in fits if not fit.level or fit.level in levels]
    if len(fitting := sorted({fit.person for fit in fits})) > 1:
        raise RescompError(
            f"{source}: {path} fits the rows {' and '.join(fitting)}; identify all participants "
            "in one way, by file name or by folder, and write sub-1 there if others are numbered"
        )
    return fits[0] if fits else None


def _by_name(path: Path, night: str, sessions: Mapping[str, set[str]]) -> list[_Fit]:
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
    """Folders are numbered for nights, years and sites too, so a number must fit to the digit."""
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
    """Of several levels with numbers, the outermost is the people's if it fits them best."""
    found: dict[int, set[tuple[str, bool]]] = defaultdict(set)
    for fit in (fit for own in fits for fit in own if fit.level):
        found[fit.level].add((fit.person, people[fit.person].removeprefix("sub-") == fit.name))
    merit = {level: (len(own), sum(exact for _, exact in own)) for level, own in found.items()}
    outermost = max(merit, default=0)
    is_best = all(own < merit[outermost] for level, own in merit.items() if level != outermost)
    return {outermost} if is_best else set(merit)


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
    named = (named or {key_of(name, "ses-") for name in folders} | _sessions_in(stem, known)) - {""}
    if not named & known and not _entity(path, "ses-"):
        above = path.parent.parts[:shared][-2:]  # all the nights may be of one session
        named = {key_of(name, "ses-") for name in above if name != fit.name}
    return named & known


def _session(source: str, path: Path, named: set[str], listed: set[str]) -> str | None:
    if len(fitting := sorted(named & listed)) > 1:
        raise RescompError(
            f"{source}: {path} fits the sessions {' and '.join(fitting)}; "
            "name its session once, as in ses-1"
        )
    return fitting[0] if fitting else "" if "" in listed else None


def _sessions_in(name: str, known: set[str]) -> set[str]:
    """Return the ``known`` sessions in a name, but not the sleep in no_sleep if both are known.

    A number must stand alone, or it may be part of a date.
    """
    if key_of(name, "ses-") in known:
        return {key_of(name, "ses-")}
    found = {}
    for first, last in combinations_with_replacement(list(re.finditer(r"[^-_. ]+", name)), 2):
        run = name[first.start() : last.end()]
        if not _is_number(run) and key_of(run, "ses-") in known:
            found[first.start(), last.end()] = key_of(run, "ses-")
    return {
        session
        for (start, stop), session in found.items()
        if sum(a <= start and stop <= b for a, b in found) == 1
    }


def _has_a_session(path: Path, like: str) -> bool:
    """Whether the path names some session, as BIDS does or as night2 is ``like`` night1."""
    letters = like.rstrip("0123456789")
    similar = letters not in ("", like) and re.search(
        rf"{re.escape(letters)}\d", _folded(str(path))
    )
    return bool(similar or _entity(path, "ses-"))


def _entity(path: Path, prefix: str) -> list[str]:
    """What BIDS would call the subject or the session, from the name or the nearest folder."""
    parts = [*stem_of(path).split("_"), *path.parent.parts[::-1][:3]]
    return [part for part in parts if part.lower().startswith(prefix)][:1]


def _is_number(name: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,18}", name))


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name.strip().lower())
