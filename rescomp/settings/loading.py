"""Reading settings from files and options, and naming what is wrong with them."""

import difflib
import tomllib
from collections.abc import Mapping
from dataclasses import fields
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, get_type_hints

import numpy as np

from rescomp.errors import RescompError, UsageError
from rescomp.files.text import read_text
from rescomp.options import KEYS
from rescomp.settings.config import Config, Overrides, sections_of
from rescomp.settings.rules import Rule
from rescomp.spelling import either

_SECTIONS: dict[str, Any] = get_type_hints(Config)
_RULES: dict[str, dict[str, Rule]] = {
    name: {key.name.rstrip("_"): key.metadata["rule"] for key in fields(section)}
    for name, section in _SECTIONS.items()
}
_NAMED_REFERENCES = ("none", "contralateral", "mastoids", "average")
_STAGE_SPELLINGS = {"ALL": ["all"], "REM": ["R"], "NREM": ["N1", "N2", "N3"]}

ConfigSource = str | Path | Config | Overrides


class _Layer(NamedTuple):
    """Settings that replace those of earlier layers, and their ``origin`` for messages."""

    origin: str
    sections: Overrides


def load_config(source: ConfigSource = "sleep", overrides: Overrides | None = None) -> Config:
    """Return checked settings. Raises UsageError, naming any unknown key or bad value.

    ``source`` is "sleep", "paper", the path of a TOML file, a Config, or a dict over "sleep".
    ``overrides`` is laid over it. A dict has the shape of the file:
    ``{"model": {"transient": "per-channel"}}``.
    """
    if isinstance(source, Config):
        layers = [_Layer("config", sections_of(source))]
    elif isinstance(source, Mapping):
        layers = [_Layer("config", sections_of(load_config())), _Layer("config", source)]
    elif not isinstance(source, str | Path):
        raise UsageError(
            f"config is a {type(source).__name__}; give a name, a path, a dict or a Config"
        )
    else:
        named = _named_configs()
        path = named.get(source, Path(source)) if isinstance(source, str) else source
        if not path.is_file():
            raise UsageError(
                f"{source}: there is no such config; give the path of a TOML file, "
                f"or one of the names {', '.join(named)}"
            )
        layers = [_Layer(str(file), _parse(file)) for file in (named["sleep"], path)]
    return _combine([*layers, _Layer("options", overrides or {})])


def _named_configs() -> dict[str, Path]:
    """Return the config files that come with rescomp, by name."""
    package = Path(__file__).parents[1]
    folder = package / "configs"
    if not folder.is_dir():  # a wheel has the folder inside the package, and a checkout beside it
        folder = package.parent / "configs"
    if not (folder / "sleep.toml").is_file():
        raise RescompError(f"{folder}: the default settings are missing; install rescomp again")
    return {path.stem: path for path in sorted(folder.glob("*.toml"), reverse=True)}


def _parse(path: Path) -> Overrides:
    try:
        return _sections_in(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise UsageError(
            f"{path}: the file is not valid TOML: {error}; correct that line"
        ) from None


@lru_cache(maxsize=8)
def _sections_in(text: str) -> Overrides:
    """Parse a config once, since every call from Python loads the defaults again."""
    return tomllib.loads(text)


def _combine(layers: list[_Layer]) -> Config:
    """Check every setting of the ``layers``, and let the later ones win."""
    values: dict[str, dict[str, Any]] = {name: {} for name in _SECTIONS}
    for layer in layers:
        for section, keys in layer.sections.items():
            if section not in _RULES or not isinstance(keys, Mapping):
                raise _not_a_section(layer.origin, section)
            for key, value in keys.items():
                values[section][key] = _checked(layer.origin, section, key, value)
    values["model"]["lambda_"] = values["model"].pop("lambda")
    config = Config(**{name: kind(**values[name]) for name, kind in _SECTIONS.items()})
    if config.model.transient == config.model.oscillation == "common":
        raise UsageError(
            "model.transient and model.oscillation are both common; make one of them per-channel"
        )
    if 2 * config.windows.margin > config.windows.length - 0.1:
        raise UsageError(
            f"windows.margin is {config.windows.margin:g} s, and must be less than half of "
            f"windows.length, which is {config.windows.length:g} s; lower the margin"
        )
    return config


def _checked(origin: str, section: str, key: str, value: Any) -> Any:
    """Return the ``value`` in its standard spelling, if the key exists and its rule accepts it."""
    if key not in _RULES[section]:
        known = [f"{section}.{name}" for name in _RULES[section]]
        raise _unknown(origin, f"{section}.{key}", known)
    rule = _RULES[section][key]
    if isinstance(value, np.ndarray):
        value = value.tolist()
    standard = _standard_spelling(key, value)
    if not rule.accepts(standard):
        name = f"{origin}: {section}.{key}"
        keywords = [keyword for keyword, place in KEYS.items() if place == f"{section}.{key}"]
        if origin == "options" and keywords:
            name = either(name, f"{keywords[0]} ({section}.{key})")
        raise UsageError(f"{name} is {value!r}; it must be {rule.expected}")
    return standard


def _standard_spelling(key: str, value: Any) -> Any:
    """Give each value one spelling, so that a rerun takes 5 and 5.0 for the same setting."""
    plain = tuple(map(_plain, value)) if isinstance(value, list | tuple) else _plain(value)
    if key == "weight" and plain == 1:
        return str(plain)
    if key == "reference" and str(plain).lower() in _NAMED_REFERENCES:
        return str(plain).lower()
    if key == "stages" and isinstance(plain, tuple):
        names = (str(name).upper() for name in plain)
        return tuple(stage for name in names for stage in _STAGE_SPELLINGS.get(name, [name]))
    return plain


def _plain(value: Any) -> Any:
    """Turn a NumPy scalar into Python's, and a whole float into an int."""
    value = value.item() if isinstance(value, np.generic) else value
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _not_a_section(origin: str, name: str) -> UsageError:
    """Return the error for a misspelt section, or for a key that stands outside its section."""
    as_a_key = [f"{section}.{name}" for section, rules in _RULES.items() if name in rules]
    return _unknown(origin, name, as_a_key or [f"[{section}]" for section in _RULES])


def _unknown(origin: str, key: str, known: list[str]) -> UsageError:
    close = difflib.get_close_matches(key, known, n=1, cutoff=0.8)
    remedy = f"did you mean {close[0]}?" if close else f"the valid ones are {', '.join(known)}"
    return UsageError(f"{origin}: unknown key {key!r}; {remedy}")
