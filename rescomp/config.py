"""The settings, and their checks. Each default stands once, in configs/sleep.toml."""

import difflib
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, Literal, get_type_hints

import numpy as np
import tomli_w

from rescomp.errors import UsageError
from rescomp.inputs.text import read_text
from rescomp.stages import INTEGER_CODINGS, Stage, parse_coding

Overrides = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True)
class _Rule:
    expected: str
    accepts: Callable[[Any], bool]

    def __or__(self, other: "_Rule") -> "_Rule":
        either = f"{self.expected}, or {other.expected}"
        return _Rule(either, lambda value: self.accepts(value) or other.accepts(value))


def _number(low: float, high: float, *, whole: bool = False) -> _Rule:
    kinds = int if whole else (int, float)
    return _Rule(
        f"a {'whole ' * whole}number from {low:g} to {high:g}",
        lambda value: isinstance(value, kinds) and type(value) is not bool and low <= value <= high,
    )


def _one_of(*names: str) -> _Rule:
    return _Rule(" or ".join(f'"{name}"' for name in names), lambda value: value in names)


def _list_of(item: _Rule, *, at_least: int) -> _Rule:
    return _Rule(
        f"a list, each item {item.expected}",
        lambda v: isinstance(v, tuple) and len(v) >= at_least and all(map(item.accepts, v)),
    )


def _span(low: float, high: float) -> _Rule:
    pair = _list_of(_number(low, high), at_least=2)
    return _Rule(
        f"two rising numbers from {low:g} to {high:g}",
        lambda value: pair.accepts(value) and len(value) == 2 and value[0] < value[1],
    )


def _is_coding(value: Any) -> bool:
    try:
        return isinstance(value, str) and bool(parse_coding(value))
    except ValueError:
        return False


_AUTO = _one_of("auto")
_SWITCH = _Rule("true or false", lambda value: isinstance(value, bool))
_LABEL = _Rule("a label", lambda value: isinstance(value, str) and bool(value.strip()))
_CODING = _Rule(f'{_one_of(*INTEGER_CODINGS).expected}, or pairs like "0=W,2=N2"', _is_coding)
_SHARING = _one_of("common", "per-channel")


def _setting(rule: _Rule) -> Any:
    return field(metadata={"rule": rule})


@dataclass(frozen=True)
class InputSettings:
    channels: tuple[str, ...] = _setting(_list_of(_LABEL, at_least=0))
    unit: str = _setting(_one_of("header", "uV", "mV", "V"))
    polarity: str = _setting(_one_of("normal", "inverted"))
    stages: tuple[str, ...] = _setting(_list_of(_one_of(*Stage, "all"), at_least=1))


@dataclass(frozen=True)
class HypnogramSettings:
    epoch: float | Literal["auto"] = _setting(_number(0.5, 300) | _AUTO)
    coding: str = _setting(_AUTO | _CODING)
    offset: float | Literal["auto"] = _setting(_number(-3e6, 3e6) | _AUTO)
    auto_stage: bool = _setting(_SWITCH)


@dataclass(frozen=True)
class WindowSettings:
    rate: float | Literal["native"] = _setting(_number(50, 2048) | _one_of("native"))
    length: float = _setting(_number(1, 30))
    margin: float = _setting(_number(0, 5))
    highpass: float = _setting(_number(0.05, 5) | _Rule("0", _number(0, 0).accepts))
    lowpass: float = _setting(_number(20, 1000) | _Rule("0", _number(0, 0).accepts))


@dataclass(frozen=True)
class FrameSettings:
    p: int = _setting(_number(1, 99, whole=True))
    q: int = _setting(_number(2, 100, whole=True))
    s: int = _setting(_number(1, 100, whole=True))
    levels: int | Literal["auto"] = _setting(_number(1, 500, whole=True) | _AUTO)
    lowest_frequency: float = _setting(_number(0.05, 500))


@dataclass(frozen=True)
class OscillatorySettings(FrameSettings):
    remainder: bool = _setting(_SWITCH)


@dataclass(frozen=True)
class ModelSettings:
    transient: str = _setting(_SHARING)
    oscillation: str = _setting(_SHARING)
    weight: Literal["1", "sqrtK", "K"] = _setting(_one_of("1", "sqrtK", "K"))
    lambda_: float | str = _setting(
        _one_of("noise", "cv", "bic", "aic", "gcv", "theory") | _number(1e-9, 1e9)
    )

    @property
    def common(self) -> Literal["transient", "oscillation", "none"]:
        if self.oscillation == "common":
            return "oscillation"
        return "transient" if self.transient == "common" else "none"


@dataclass(frozen=True)
class SolverSettings:
    tolerance: float = _setting(_number(1e-10, 0.1))
    max_sweeps: int = _setting(_number(1, 1e7, whole=True))


@dataclass(frozen=True)
class SelectionSettings:
    grid_points: int = _setting(_number(2, 1000, whole=True))
    grid_ratio: float = _setting(_number(1e-4, 0.9))
    folds: int = _setting(_number(2, 50, whole=True))
    seed: int = _setting(_number(0, 2**32, whole=True))


@dataclass(frozen=True)
class SpindleSettings:
    band: tuple[float, float] = _setting(_span(7, 20))
    duration: tuple[float, float] = _setting(_span(0.2, 5))
    threshold: float = _setting(_number(0, 10))


@dataclass(frozen=True)
class KComplexSettings:
    duration: tuple[float, float] = _setting(_span(0.2, 5))
    amplitude: float = _setting(_number(1, 1000))
    threshold: float = _setting(_number(0, 1000))


@dataclass(frozen=True)
class ArtifactSettings:
    reject: bool = _setting(_SWITCH)
    amplitude: float = _setting(_number(10, 1e9))
    muscle: float = _setting(_number(0.1, 1e9))
    noisy: float = _setting(_number(0.1, 1e9))


@dataclass(frozen=True)
class Config:
    """The settings, frozen: ``config.windows.length`` is ``length`` under ``[windows]``."""

    input: InputSettings
    hypnogram: HypnogramSettings
    windows: WindowSettings
    transient: FrameSettings
    oscillatory: OscillatorySettings
    model: ModelSettings
    solver: SolverSettings
    selection: SelectionSettings
    spindles: SpindleSettings
    k_complexes: KComplexSettings
    artifacts: ArtifactSettings

    def to_toml(self) -> str:
        """Return every setting, as the text of a file that ``--config`` takes."""
        return tomli_w.dumps(_sections(self))


_SECTIONS: dict[str, Any] = get_type_hints(Config)
_RULES: dict[str, dict[str, _Rule]] = {
    name: {key.name.rstrip("_"): key.metadata["rule"] for key in fields(section)}
    for name, section in _SECTIONS.items()
}


ConfigSource = str | Path | Config


def load_config(source: ConfigSource = "sleep", overrides: Overrides | None = None) -> Config:
    """Return checked settings. Raises UsageError, naming any unknown key or bad value.

    ``source`` is "sleep", "paper", the path of a TOML file, or a Config. ``overrides`` is laid
    over it, in the shape of the file: ``{"model": {"transient": "per-channel"}}``.
    """
    if isinstance(source, Config):
        layers = [("config", _sections(source))]
    elif not isinstance(source, str | Path):
        raise UsageError("a config is a name, a path or a Config; for a dict, use load_config")
    else:
        named = _named_configs()
        path = named.get(source, Path(source)) if isinstance(source, str) else source
        if not path.is_file():
            raise UsageError(f"{source}: no such config; give {', '.join(named)} or a TOML file")
        layers = [(str(file), _parse(file)) for file in (named["sleep"], path)]
    return _combine([*layers, ("options", overrides or {})])


def _sections(config: Config) -> Overrides:
    return {s: {k.rstrip("_"): v for k, v in keys.items()} for s, keys in asdict(config).items()}


def _named_configs() -> dict[str, Path]:
    package = Path(__file__).parent  # a wheel has the folder inside the package, a checkout beside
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
    plain = tuple(map(_plain, value)) if isinstance(value, list | tuple) else _plain(value)
    if key == "weight" and plain == 1:
        plain = str(plain)
    if key == "stages" and isinstance(plain, tuple):
        names = (str(name).upper() for name in plain)
        plain = tuple({"ALL": "all", "REM": "R"}.get(name, name) for name in names)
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
