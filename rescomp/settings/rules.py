"""What a setting may be, each rule with the words that say so."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from rescomp.errors import UsageError
from rescomp.stages import INTEGER_CODINGS, parse_coding
from rescomp.tables.description import ROLES, UNITS, Description


@dataclass(frozen=True)
class Rule:
    expected: str
    accepts: Callable[[Any], bool]

    def __or__(self, other: "Rule") -> "Rule":
        either = f"{self.expected}, or {other.expected}"
        return Rule(either, lambda value: self.accepts(value) or other.accepts(value))


def number(low: float, high: float, *, whole: bool = False) -> Rule:
    kinds = int if whole else (int, float)
    return Rule(
        f"a {'whole ' * whole}number from {low:g} to {high:g}",
        lambda value: isinstance(value, kinds) and type(value) is not bool and low <= value <= high,
    )


def one_of(*names: str) -> Rule:
    return Rule(" or ".join(f'"{name}"' for name in names), lambda value: value in names)


def list_of(item: Rule, *, at_least: int) -> Rule:
    return Rule(
        f"a list, each item {item.expected}",
        lambda v: isinstance(v, tuple) and len(v) >= at_least and all(map(item.accepts, v)),
    )


def span(low: float, high: float) -> Rule:
    pair = list_of(number(low, high), at_least=2)
    return Rule(
        f"two rising numbers from {low:g} to {high:g}",
        lambda value: pair.accepts(value) and len(value) == 2 and value[0] < value[1],
    )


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
    return field(metadata={"rule": rule})
