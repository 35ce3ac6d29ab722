"""Transient and oscillatory components of sleep EEG, with spindles and K-complexes.

Start with ``decompose`` for a recording, ``load`` for a result, or ``fit_signal`` for any signal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rescomp.errors import RescompError, UsageError
from rescomp.version import __version__

if TYPE_CHECKING:
    from rescomp.api.any_signal import SignalFit, fit_signal
    from rescomp.api.cohorts import events, report, spectra, summary
    from rescomp.api.marks import Calibration, calibrate, evaluate
    from rescomp.api.recordings import decompose, status
    from rescomp.api.regression import WindowFit, fit_path, fit_window
    from rescomp.api.result import Result, load
    from rescomp.core.radwt import RADWT
    from rescomp.settings.config import Config
    from rescomp.settings.loading import load_config

__all__ = [
    "RADWT",
    "Calibration",
    "Config",
    "RescompError",
    "Result",
    "SignalFit",
    "UsageError",
    "WindowFit",
    "__version__",
    "calibrate",
    "decompose",
    "evaluate",
    "events",
    "fit_path",
    "fit_signal",
    "fit_window",
    "load",
    "load_config",
    "report",
    "spectra",
    "status",
    "summary",
]

# Imported on first use, so that the command line's help needs no numerical library.
_MODULES = {
    "RADWT": "core.radwt",
    "Calibration": "api.marks",
    "calibrate": "api.marks",
    "evaluate": "api.marks",
    "Config": "settings.config",
    "Result": "api.result",
    "SignalFit": "api.any_signal",
    "fit_signal": "api.any_signal",
    "WindowFit": "api.regression",
    "decompose": "api.recordings",
    "status": "api.recordings",
    "fit_path": "api.regression",
    "fit_window": "api.regression",
    "events": "api.cohorts",
    "report": "api.cohorts",
    "spectra": "api.cohorts",
    "summary": "api.cohorts",
    "load": "api.result",
    "load_config": "settings.loading",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'rescomp' has no attribute {name!r}")
    return getattr(import_module(f"rescomp.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
