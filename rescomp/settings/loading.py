"""Reading settings from files and options, and naming what is wrong with them."""

import difflib
import tomllib
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, get_type_hints

import numpy as np

from rescomp.errors import UsageError
from rescomp.files.text import read_text
from rescomp.settings.config import Config, Overrides, sections_of
from rescomp.settings.rules import Rule

_SECTIONS: dict[str, Any] = get_type_hints(Config)
_RULES: dict[str, dict[str, Rule]] = {
    name: {key.name.rstrip("_"): key.metadata["rule"] for key in fields(section)}
    for name, section in _SECTIONS.items()
}


ConfigSource = str | Path | Config | Overrides


def load_config(source: ConfigSource = "sleep", overrides: Overrides | None = None) -> Config:
    """Return checked settings. Raises UsageError, naming any unknown key or bad value.

    ``source`` is "sleep", "paper", the path of a TOML file, a Config, or a dict over "sleep".
    ``overrides`` is laid over it. A dict has the shape of the file:
    ``{"model": {"transient": "per-channel"}}``.
    """
    if isinstance(source, Config):
        layers = [("config", sections_of(source))]
    elif isinstance(source, Mapping):
        layers = [("config", sections_of(load_config())), ("config", source)]
    elif not isinstance(source, str | Path):
        raise UsageError(
            f"config is a {type(source).__name__}; give a name, a path, a dict or a Config"
        )
    else:
        named = _named_configs()
        path = named.get(source, Path(source)) if isinstance(source, str) else source
        if not path.is_file():
            raise UsageError(f"{source}: no such config; give {', '.join(named)} or a TOML file")
        layers = [(str(file), _parse(file)) for file in (named["sleep"], path)]
    return _combine([*layers, ("options", overrides or {})])


def _named_configs() -> dict[str, Path]:
    # A wheel has the folder inside the package, and a checkout beside it.
    package = Path(__file__).parents[1]
    folder = next(f for f in (package / "configs", package.parent / "configs") if f.is_dir())
    return {path.stem: path for path in sorted(folder.glob("*.toml"), reverse=True)}


def _parse(path: Path) -> Overrides:
    try:
        return tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise UsageError(f"{path}: not valid TOML: {error}; correct that line") from None


def _combine(layers: list[tuple[str, Overrides]]) -> Config:
    values: dict[str, dict[str, Any]] = {name: {} for name in _SECTIONS}
    for origin, layer in layers:
        for section, keys in layer.items():
            if section not in _RULES or not isinstance(keys, Mapping):
                inside = [f"{s}.{k}" for s in _RULES for k in _RULES[s] if k == section]
                raise _unknown(origin, section, inside or [f"[{name}]" for name in _RULES])
            for key, value in keys.items():
                values[section][key] = _checked(origin, section, key, value)
    values["model"]["lambda_"] = values["model"].pop("lambda")
    config = Config(**{name: kind(**values[name]) for name, kind in _SECTIONS.items()})
    if config.model.transient == config.model.oscillation == "common":
        raise UsageError(
            "model.transient and model.oscillation are both common; make one of them per-channel"
        )
    if 2 * config.windows.margin > config.windows.length - 0.1:
        raise UsageError("windows.margin must be less than half of windows.length; lower it")
    return config


def _checked(origin: str, section: str, key: str, value: Any) -> Any:
    if key not in _RULES[section]:
        raise _unknown(origin, f"{section}.{key}", [f"{section}.{k}" for k in _RULES[section]])
    rule = _RULES[section][key]
    # One spelling for each value, so that 5 and 5.0 are the same settings to a rerun.
    value = value.tolist() if isinstance(value, np.ndarray) else value
    plain = tuple(map(_plain, value)) if isinstance(value, list | tuple) else _plain(value)
    if key == "weight" and plain == 1:
        plain = str(plain)
    if key == "reference" and str(plain).lower() in (
        "none",
        "contralateral",
        "mastoids",
        "average",
    ):
        plain = str(plain).lower()
    if key == "stages" and isinstance(plain, tuple):
        names = (str(name).upper() for name in plain)
        spelled = {"ALL": ["all"], "REM": ["R"], "NREM": ["N1", "N2", "N3"]}
        plain = tuple(stage for name in names for stage in spelled.get(name, [name]))
    if not rule.accepts(plain):
        raise UsageError(f"{origin}: {section}.{key} is {value!r}; it must be {rule.expected}")
    return plain


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _unknown(origin: str, key: str, known: list[str]) -> UsageError:
    close = difflib.get_close_matches(key, known, n=1, cutoff=0.8)
    remedy = f"did you mean {close[0]}?" if close else f"use {', '.join(known)}"
    return UsageError(f"{origin}: unknown key {key!r}; {remedy}")
