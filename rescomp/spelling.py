"""Naming an option in a message as its reader would type it: in a shell, or in Python.

Call these functions while a message is made, and never at import: only then is its reader known.
"""

import shlex
from collections.abc import Callable
from contextvars import ContextVar
from functools import wraps
from typing import ParamSpec, TypeVar

_P = ParamSpec("_P")
_T = TypeVar("_T")

IN_PYTHON = ContextVar("in_python", default=False)
"""Whether the work under way was asked for from Python, and not from the command line."""

_FLAGS = {"lambda_": "--lambda", "start": "--from", "stop": "--to"}


def option(keyword: str, value: object = None) -> str:
    """Spell an option by its Python ``keyword``, with or without a ``value``.

    ``option("stages", "all")`` is ``--stages all`` in a shell, and ``stages='all'`` in Python.
    ``option("force", True)`` is ``--force``, and ``force=True``.
    """
    if IN_PYTHON.get():
        return f"`{keyword}`" if value is None else f"`{keyword}={value!r}`"
    flag = _FLAGS.get(keyword, "--" + keyword.replace("_", "-"))
    if value is None or value is True:
        return flag
    text = ",".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    return f"{flag} {shlex.quote(text)}"


def either(in_a_shell: str, in_python: str) -> str:
    """Choose between two wordings, where more differs than an option's name."""
    return in_python if IN_PYTHON.get() else in_a_shell


def for_python(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Mark an entry point of the Python interface, whose messages then name its arguments."""

    @wraps(function)
    def called(*arguments: _P.args, **keywords: _P.kwargs) -> _T:
        token = IN_PYTHON.set(True)
        try:
            return function(*arguments, **keywords)
        finally:
            IN_PYTHON.reset(token)

    return called
