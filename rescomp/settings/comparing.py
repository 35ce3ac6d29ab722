"""Comparing the settings that results have stored, also across versions."""

import hashlib
import tomllib
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from rescomp.settings.config import Config
from rescomp.settings.loading import load_config
from rescomp.version import is_before

_LATER = (
    "annotations.",
    "hypnogram.table",
    "spindles.like_scorers",
    "artifacts.tones",
    "model.refit",
)
_DEFAULTS_UP_TO_0_4 = {
    "k_complexes.amplitude": 75,
    "slow_waves.negative_amplitude": [40, 200],
    "slow_waves.positive_amplitude": [10, 150],
    "slow_waves.amplitude": [75, 350],
}
_BEFORE = {"spindles.like_scorers": True, "artifacts.tones": False, "model.refit": False}
"""What was done before there was a key for it, where that is not today's default."""


def changes(stored: str, version: str, config: Config) -> list[str]:
    """Say what ``config`` asks otherwise than the settings that a ``version`` has ``stored``.

    An upgrade alone changes nothing. So a key that is newer than the stored settings asks nothing
    while it is left as shipped, and neither does a default that has moved since.
    """
    old, moved = _flat(stored), moved_defaults(stored, version)
    found = []
    for key, value in _flat(_toml_of(config)).items():
        same = [_filled(stored)[key]]
        if key in moved or key not in old:
            same += [_shipped("sleep")[key], _shipped("paper")[key]]
        if value not in same:
            found.append(f"{key} was {same[0]!r} and is now {value!r}")
    return found


def moved_defaults(stored: str, version: str) -> list[str]:
    """List the keys that were left at a default of that ``version`` which has changed since."""
    if not is_before(version, "0.5"):
        return []
    return [key for key, value in _DEFAULTS_UP_TO_0_4.items() if _filled(stored)[key] == value]


@lru_cache(maxsize=256)
def short_hash(stored: str) -> str:
    """Name the settings. The letter in front stops spreadsheets from reading it as a number.

    Keys that came after the first such names count only if changed, so that those names hold.
    """
    telling = [
        (key, value)
        for key, value in sorted((_shipped("sleep") | _DEFAULTS_UP_TO_0_4 | _flat(stored)).items())
        if not key.startswith(_LATER) or value != _shipped("sleep")[key]
    ]
    return "s" + hashlib.sha256(repr(telling).encode()).hexdigest()[:7]


def differing(stored: Iterable[str]) -> dict[str, list[Any]]:
    """Return the values of each key on which the configs disagree."""
    values: dict[str, list[Any]] = {}
    for text in dict.fromkeys(stored):
        for key, value in _filled(text).items():
            if value not in values.setdefault(key, []):
                values[key].append(value)
    return {key: own for key, own in values.items() if len(own) > 1}


def value_of(stored: str, key: str) -> Any:
    return _filled(stored)[key]


@lru_cache(maxsize=256)
def _filled(stored: str) -> dict[str, Any]:
    return _shipped("sleep") | _DEFAULTS_UP_TO_0_4 | _BEFORE | _flat(stored)


@lru_cache(maxsize=8)
def _toml_of(config: Config) -> str:
    return config.to_toml()


@lru_cache
def _shipped(name: str) -> dict[str, Any]:
    return _flat(load_config(name).to_toml())


@lru_cache(maxsize=256)
def _flat(text: str) -> dict[str, Any]:
    """Leave out what only says how much is stored."""
    sections = {name: keys for name, keys in tomllib.loads(text).items() if name != "output"}
    return {f"{s}.{key}": v for s, keys in sections.items() for key, v in keys.items()}
