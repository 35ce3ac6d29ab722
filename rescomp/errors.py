"""Faults that a user can mend. Their text names the cause and the remedy."""

from collections.abc import Callable, Mapping, Sequence

from rescomp.spelling import option

Warn = Callable[[str], None]


NOTES = ("heartbeat", "little_shared")
"""The flags that cast no doubt on a night's figures."""


def note_in_brief(code: str) -> str:
    if code == "heartbeat":
        return "a heartbeat was subtracted"
    return f"for a single channel's components, use {option('transient', 'per-channel')}"


class Flag(str):
    """A warning that is also stored by its code: ``details`` by channel, or by "" for the night."""

    code: str
    details: Mapping[str, str]

    def __new__(cls, code: str, details: Mapping[str, str]) -> "Flag":
        _, *others = details
        likewise = f" (likewise {listing(others)})" if others else ""
        flag = super().__new__(cls, next(iter(details.values())) + likewise)
        flag.code, flag.details = code, details
        return flag


class Private(str):
    """A warning that may quote notes about a patient. Only its ``stored`` form enters a result."""

    stored: str

    def __new__(cls, shown: str, stored: str) -> "Private":
        warning = super().__new__(cls, shown)
        warning.stored = stored
        return warning


class RescompError(Exception):
    """A recording, hypnogram, result or setting that cannot be used. The text says why."""


class UsageError(RescompError):
    """A bad setting or combination of options, whatever the recording."""


class CutShortError(RescompError):
    """A recording that ends too early to be read, as while it is being copied."""


class PassingError(RescompError):
    """A failure that may pass although the night's files and the settings stay the same."""


def may_pass(error: BaseException) -> bool:
    """Whether the machine is at fault, as with a full disk or a missing library, and no file."""
    return _comes_of(error, PassingError, OSError, MemoryError, ImportError)


def is_interruption(error: BaseException | None) -> bool:
    """Compiled code may turn Ctrl-C or SIGTERM into another error."""
    return _comes_of(error, KeyboardInterrupt, SystemExit)


def _comes_of(error: BaseException | None, *kinds: type[BaseException]) -> bool:
    while error is not None and not isinstance(error, kinds):
        error = error.__context__
    return error is not None


def ignore(message: str) -> None:
    """A ``Warn`` for what has been said already, or concerns nobody."""


def describe(error: BaseException, about: object = None) -> str:
    """Return one printable line for any failure. It need not name the file that it is ``about``."""
    if isinstance(error, RescompError):
        text = str(error)
    elif isinstance(error, MemoryError):
        text = f"out of memory; lower {option('jobs')} or choose fewer {option('channels')}"
    elif isinstance(error, OSError):
        where = f"{error.filename}: " if error.filename else ""
        text = f"{where}{error.strerror or error}; check the path, its permissions and free space"
    else:
        text = f"unexpected {type(error).__name__}: {error}; please report this as a bug"
    return printable(text.removeprefix(f"{about}: "))


def printable(text: str) -> str:
    """Escape line breaks, terminal codes and undecodable bytes that came from a user's file."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def listing(names: Sequence[str], most: int = 8) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
