"""Stages as a file gives them, and the many names that they go by."""

import re
from dataclasses import dataclass
from functools import lru_cache

from rescomp.errors import RescompError
from rescomp.recordings.recording import Start
from rescomp.scoring.cells import parse_number
from rescomp.stages import Stage

_NAMES = {
    Stage.W: r"w|wk|wake|awake|waking|wakefulness|wach|[eé]veil|(stage|s)(0|w|wake)",
    Stage.N1: r"(stage)?(n|s|nrem|nonrem|nr)1|stage(1|i)",
    Stage.N2: r"(stage)?(n|s|nrem|nonrem|nr)2|stage(2|ii)",
    Stage.N3: r"(stage)?((n|s|nrem|nonrem|nr)(3|4|34)|sws)|stage(3|4|34|iii|iv)",
    Stage.R: r"(stage)?(r|rem|rapideyemovement)",
    Stage.UNSCORED: r"(stage)?(\?+|m|mt|mvt|movement(time)?|u|uns|unscored|notscored|unknown"
    r"|undefined|unstaged|nostage|art|arti?e?fact|l|a|lights(on|off)?|na|nan|none)|",
}


class NoStagesError(RescompError):
    """The file is readable, but is no hypnogram."""


@dataclass(frozen=True, kw_only=True)
class Scoring:
    """Stages or integer codes that are not yet on a recording's clock.

    With ``onsets`` (s) they are events, and a duration of 0 lasts until the next. Without, there
    is one an epoch. The other fields hold whatever the file itself declares, and ``notes``
    are warnings about it.
    """

    source: str
    values: list[Stage | int]
    onsets: list[float] | None = None
    durations: list[float] | None = None
    epoch: float | None = None
    coding: str | None = None
    start: Start | None = None
    recording_seconds: float | None = None
    blank_lines: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()


@lru_cache(maxsize=1024)
def stage_named(text: str) -> Stage | None:
    """Recognise ``N2``, ``Sleep stage 2``, ``SRO:Stage2Sleep`` and the like, but no bare number."""
    name = re.sub(r"^s[rd]o:|\|.*|sleep|[^\w?]|_", "", text.lower())
    name = re.sub(r"^sta(dium|de)", "stage", name)
    if not name and re.search(r"\w", text):
        return None
    return next((stage for stage, pattern in _NAMES.items() if re.fullmatch(pattern, name)), None)


def resembles_stage(text: str) -> bool:
    """Whether a name that we do not know was surely meant as a stage."""
    return bool(re.fullmatch(r"(s[rd]o:)?(sleep)?[\W_]*stage[\W_]*\w{1,2}\W*|n\d+", text.lower()))


def unknown_stage(where: str, text: str) -> RescompError:
    return RescompError(
        f"{where}: unknown stage {text[:40]!r}; rename it to W, N1, N2, N3, R, or ? if unscored"
    )


def stage_or_code(where: str, text: str) -> Stage | int:
    number = parse_number(text)
    if number is not None and number.is_integer():
        return int(number)
    if number is not None or (stage := stage_named(text)) is None:
        raise unknown_stage(where, text)
    return stage
