"""Transient and oscillatory components of sleep EEG, with spindles and K-complexes.

Start with ``decompose`` for a recording, ``load`` for a result, or ``fit_window`` for any signal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rescomp.errors import RescompError, UsageError
from rescomp.version import __version__

if TYPE_CHECKING:
    from rescomp.api import decompose
    from rescomp.config import Config, load_config
    from rescomp.core.radwt import RADWT
    from rescomp.outputs.result import Result, load
    from rescomp.regression import WindowFit, fit_path, fit_window

__all__ = [
    "RADWT",
    "Config",
    "RescompError",
    "Result",
    "UsageError",
    "WindowFit",
    "__version__",
    "decompose",
    "fit_path",
    "fit_window",
    "load",
    "load_config",
]

# Imported on first use, so that the command line's help needs no numerical library.
_MODULES = {
    "RADWT": "core.radwt",
    "Config": "config",
    "Result": "outputs.result",
    "WindowFit": "regression",
    "decompose": "api",
    "fit_path": "regression",
    "fit_window": "regression",
    "load": "outputs.result",
    "load_config": "config",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'rescomp' has no attribute {name!r}")
    return getattr(import_module(f"rescomp.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
