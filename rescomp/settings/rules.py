"""The rules for the values of settings, each with the words that explain it in a message."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from rescomp.errors import UsageError
from rescomp.stages import INTEGER_CODINGS, parse_coding
from rescomp.tables.description import ROLES, UNITS, Description


@dataclass(frozen=True)
class Rule:
    """A test of a value, and what it expects in words. ``a | b`` accepts what either accepts."""

    expected: str
    accepts: Callable[[Any], bool]

    def __or__(self, other: "Rule") -> "Rule":
        either = f"{self.expected}, or {other.expected}"
        return Rule(either, lambda value: self.accepts(value) or other.accepts(value))


def number(low: float, high: float, *, whole: bool = False) -> Rule:
    kinds = int if whole else (int, float)
    noun = "whole number" if whole else "number"

    def accepts(value: Any) -> bool:
        return isinstance(value, kinds) and not isinstance(value, bool) and low <= value <= high

    return Rule(f"a {noun} from {low:g} to {high:g}", accepts)


def one_of(*names: str) -> Rule:
    return Rule(" or ".join(f'"{name}"' for name in names), lambda value: value in names)


def list_of(item: Rule, *, at_least: int) -> Rule:
    def accepts(value: Any) -> bool:
        return isinstance(value, tuple) and len(value) >= at_least and all(map(item.accepts, value))

    return Rule(f"a list in which each item is {item.expected}", accepts)


def span(low: float, high: float) -> Rule:
    numbers = list_of(number(low, high), at_least=2)

    def accepts(value: Any) -> bool:
        if not numbers.accepts(value) or len(value) != 2:
            return False
        start, stop = value
        return bool(start < stop)

    return Rule(f"two rising numbers from {low:g} to {high:g}", accepts)


def _is_coding(value: Any) -> bool:
    try:
        return isinstance(value, str) and bool(parse_coding(value))
    except ValueError:
        return False


def _is_description(value: Any) -> bool:
    try:
        return isinstance(value, str) and bool(Description.parse(value))
    except UsageError:
        return False


DESCRIPTION = Rule(
    f'"auto", or pairs such as "onset=Start,unit=s" with the roles {", ".join(ROLES)}, '
    f"a unit from {', '.join(UNITS)}, a rate and a sheet",
    _is_description,
)
AUTO = one_of("auto")
SWITCH = Rule("true or false", lambda value: isinstance(value, bool))
LABEL = Rule("a label", lambda value: isinstance(value, str) and bool(value.strip()))
CODING = Rule(f'{one_of(*INTEGER_CODINGS).expected}, or pairs like "0=W,NREM=N2"', _is_coding)
SHARING = one_of("common", "per-channel")


def setting(rule: Rule) -> Any:
    """Declare a field of a settings class, whose value must follow the ``rule``."""
    return field(metadata={"rule": rule})
