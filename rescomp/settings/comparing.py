"""Comparing the settings that results have stored, also across versions."""

import hashlib
import tomllib
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from rescomp.settings.config import Config
from rescomp.settings.loading import load_config
from rescomp.version import is_before

_KEYS_ADDED_AFTER_HASHES = (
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
_BEFORE_THEIR_KEYS = {"spindles.like_scorers": True, "artifacts.tones": False, "model.refit": False}
"""What was done before there was a key for it, where that is not today's default."""


def changes(stored: str, version: str, config: Config) -> list[str]:
    """Describe each setting of ``config`` that differs from those that ``version`` has ``stored``.

    An upgrade alone is no change. So a key that is newer than the stored settings, or whose default
    has moved since, does not count while it keeps the value that rescomp comes with.
    """
    stored_keys, moved = _flat(stored), moved_defaults(stored, version)
    descriptions = []
    for key, value in _flat(_toml_of(config)).items():
        before = _filled(stored)[key]
        unchanged = [before]
        if key in moved or key not in stored_keys:
            unchanged += [_shipped("sleep")[key], _shipped("paper")[key]]
        if value not in unchanged:
            descriptions.append(f"{key} was {before!r} and is now {value!r}")
    return descriptions


def moved_defaults(stored: str, version: str) -> list[str]:
    """List the keys that were left at a default of that ``version`` which has changed since."""
    if not is_before(version, "0.5"):
        return []
    return [key for key, value in _DEFAULTS_UP_TO_0_4.items() if _filled(stored)[key] == value]


@lru_cache(maxsize=256)
def short_hash(stored: str) -> str:
    """Return a short name for the ``stored`` settings.

    It begins with a letter, so that spreadsheets do not read it as a number. Keys that were added
    after the first release of these names count only if changed, so that the old names hold.
    """
    settings = _shipped("sleep") | _DEFAULTS_UP_TO_0_4 | _flat(stored)
    counted = [
        (key, value)
        for key, value in sorted(settings.items())
        if not key.startswith(_KEYS_ADDED_AFTER_HASHES) or value != _shipped("sleep")[key]
    ]
    return "s" + hashlib.sha256(repr(counted).encode()).hexdigest()[:7]


def differing(stored: Iterable[str]) -> dict[str, list[Any]]:
    """Return the values of each key on which the configs disagree."""
    values: dict[str, list[Any]] = {}
    for text in dict.fromkeys(stored):
        for key, value in _filled(text).items():
            if value not in values.setdefault(key, []):
                values[key].append(value)
    return {key: distinct for key, distinct in values.items() if len(distinct) > 1}


def value_of(stored: str, key: str) -> Any:
    """Return the value of a ``key``, such as "model.refit", in the ``stored`` settings."""
    return _filled(stored)[key]


@lru_cache(maxsize=256)
def _filled(stored: str) -> dict[str, Any]:
    """Return the ``stored`` settings. A key that they lack gets the value in use back then."""
    return _shipped("sleep") | _DEFAULTS_UP_TO_0_4 | _BEFORE_THEIR_KEYS | _flat(stored)


@lru_cache(maxsize=8)
def _toml_of(config: Config) -> str:
    return config.to_toml()


@lru_cache
def _shipped(name: str) -> dict[str, Any]:
    """Return the settings of a config that comes with rescomp."""
    return _flat(load_config(name).to_toml())


@lru_cache(maxsize=256)
def _flat(text: str) -> dict[str, Any]:
    """Return a TOML config by "section.key", without [output], which changes no result."""
    return {
        f"{section}.{key}": value
        for section, settings in tomllib.loads(text).items()
        if section != "output"
        for key, value in settings.items()
    }
