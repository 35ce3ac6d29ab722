"""The settings, and their checks. Each default stands once, in configs/sleep.toml."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal

import tomli_w

from rescomp.settings.rules import (
    AUTO,
    CODING,
    DESCRIPTION,
    LABEL,
    SHARING,
    SWITCH,
    Rule,
    list_of,
    number,
    one_of,
    setting,
    span,
)
from rescomp.stages import Stage

Overrides = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True)
class InputSettings:
    channels: tuple[str, ...] = setting(list_of(LABEL, at_least=0))
    reference: str = setting(LABEL)
    unit: str = setting(one_of("header", "uV", "mV", "V"))
    polarity: str = setting(one_of("normal", "inverted", "auto"))
    stages: tuple[str, ...] = setting(list_of(one_of(*Stage, "all"), at_least=1))


@dataclass(frozen=True)
class HypnogramSettings:
    column: str | int = setting(number(1, 100, whole=True) | LABEL)
    epoch: float | Literal["auto"] = setting(number(0.5, 300) | AUTO)
    coding: str = setting(AUTO | CODING)
    offset: float | Literal["auto"] = setting(number(-3e6, 3e6) | AUTO)
    auto_stage: bool = setting(SWITCH)
    table: str = setting(DESCRIPTION)


@dataclass(frozen=True)
class AnnotationSettings:
    bad: tuple[str, ...] = setting(list_of(LABEL, at_least=0))
    exclude: tuple[str, ...] = setting(list_of(LABEL, at_least=0))
    everywhere: tuple[str, ...] = setting(list_of(LABEL, at_least=0))
    table: str = setting(DESCRIPTION)


@dataclass(frozen=True)
class WindowSettings:
    rate: float | Literal["native"] = setting(number(50, 2048) | one_of("native"))
    length: float = setting(number(1, 30))
    margin: float = setting(number(0, 5))
    highpass: float = setting(number(0.05, 5) | Rule("0", number(0, 0).accepts))
    lowpass: float = setting(number(20, 1000) | Rule("0", number(0, 0).accepts))


@dataclass(frozen=True)
class FrameSettings:
    p: int = setting(number(1, 99, whole=True))
    q: int = setting(number(2, 100, whole=True))
    s: int = setting(number(1, 100, whole=True))
    levels: int | Literal["auto"] = setting(number(1, 500, whole=True) | AUTO)
    lowest_frequency: float = setting(number(0.05, 500))


@dataclass(frozen=True)
class OscillatorySettings(FrameSettings):
    remainder: bool = setting(SWITCH)


@dataclass(frozen=True)
class ModelSettings:
    transient: str = setting(SHARING)
    oscillation: str = setting(SHARING)
    weight: Literal["1", "sqrtK", "K"] = setting(one_of("1", "sqrtK", "K"))
    lambda_: float | str = setting(
        one_of("noise", "cv", "bic", "aic", "gcv", "theory") | number(1e-9, 1e9)
    )
    refit: bool = setting(SWITCH)

    @property
    def common(self) -> Literal["transient", "oscillation", "none"]:
        """The component that all channels share."""
        if self.oscillation == "common":
            return "oscillation"
        return "transient" if self.transient == "common" else "none"


@dataclass(frozen=True)
class SolverSettings:
    tolerance: float = setting(number(1e-10, 0.1))
    max_sweeps: int = setting(number(1, 1e7, whole=True))


@dataclass(frozen=True)
class SelectionSettings:
    grid_points: int = setting(number(2, 1000, whole=True))
    grid_ratio: float = setting(number(1e-4, 0.9))
    folds: int = setting(number(2, 50, whole=True))
    seed: int = setting(number(0, 2**32, whole=True))


@dataclass(frozen=True)
class SpindleSettings:
    band: tuple[float, float] = setting(span(7, 20))
    duration: tuple[float, float] = setting(span(0.2, 15))
    threshold: float = setting(number(0, 10))
    fast_from: float = setting(number(7, 20))
    like_scorers: bool = setting(SWITCH)


@dataclass(frozen=True)
class KComplexSettings:
    duration: tuple[float, float] = setting(span(0.2, 5))
    amplitude: float = setting(number(1, 1000))
    threshold: float = setting(number(0, 1000))


@dataclass(frozen=True)
class SlowWaveSettings:
    band: tuple[float, float] = setting(span(0.1, 4.5))
    negative_duration: tuple[float, float] = setting(span(0.05, 4))
    positive_duration: tuple[float, float] = setting(span(0.05, 4))
    negative_amplitude: tuple[float, float] = setting(span(0, 1e4))
    positive_amplitude: tuple[float, float] = setting(span(0, 1e4))
    amplitude: tuple[float, float] = setting(span(0, 1e4))
    percentile: float | Literal["off"] = setting(number(0, 100) | one_of("off"))


@dataclass(frozen=True)
class ArtifactSettings:
    reject: bool = setting(SWITCH)
    heartbeat: bool = setting(SWITCH)
    tones: bool = setting(SWITCH)
    amplitude: float = setting(number(10, 1e9))
    muscle: float = setting(number(0.1, 1e9))
    noisy: float = setting(number(0.1, 1e9))


@dataclass(frozen=True)
class OutputSettings:
    """These settings choose what a result stores. They change no event and no table."""

    events_only: bool = setting(SWITCH)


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
    slow_waves: SlowWaveSettings
    annotations: AnnotationSettings
    output: OutputSettings

    def to_toml(self) -> str:
        """Return every setting, as the text of a config file."""
        return tomli_w.dumps(sections_of(self))


def sections_of(config: Config) -> Overrides:
    """Return the settings in the shape of a config file, where ``lambda_`` is ``lambda``."""
    return {
        section: {key.rstrip("_"): value for key, value in settings.items()}
        for section, settings in asdict(config).items()
    }
