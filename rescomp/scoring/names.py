"""The many names that stages and marks go by."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

from rescomp.errors import RescompError
from rescomp.spelling import either, option
from rescomp.stages import Stage, parse_coding
from rescomp.tables.cells import PLAIN_NUMBER, composed, parse_number

_NAMES = {
    Stage.W: r"w|wk|wake|awake|waking|wakefulness|wach|[eé]veil|(stage|s)(0|w|wake)",
    Stage.N1: r"(stage)?(n|s|nrem|nonrem|nr)(stage)?1|stage(1|i)",
    Stage.N2: r"(stage)?(n|s|nrem|nonrem|nr)(stage)?2|stage(2|ii)",
    Stage.N3: r"(stage)?((n|s|nrem|nonrem|nr)(stage)?(3|4|34)|sws)|stage(3|4|34|iii|iv)",
    Stage.R: r"(stage)?(r|rem|rapideyemovement)",
    Stage.UNSCORED: r"(stage)?(\?+|m|mt|mvt|movement(time)?|bewegung|u|uns|unscored|notscored"
    r"|unscorable|unknown(stage)?|undefined|unstaged|nostage|inconclusive|indeterminate|art"
    r"|arti?e?fa[ck]t|l|a|lights(on|off)?|na|nan|none)|",
}
PHRASES = (
    r"(?:sleep )?sta(?:ge|dium|de) (?:n?\d|[wr?]|rem|wake)(?: sleep)?(?!\w)"
    r"|rem sleep|movement time|lights o(?:n|ff)|nrem \d$"
)
"""The names that have spaces."""
REVIEWED = "reviewed"
_KINDS = {"spindles": r"spindle|spindel|fuseau|^s[sp]$", "k_complexes": r"k.?[ck]ompl|^kc$"}
_LIGHTS = {
    "off": r"(lights?|l)(off|out)|lichte?r?(aus|uit)|lumi[eè]res?([eé]teintes?|off)",
    "on": r"(lights?|l)on|lichte?r?(an|ein|aan)|lumi[eè]res?(allum[eé]es?|on)",
}
NO_TYPE = r"(?i:comment|note|marker|annotation)s?"
"""What programs put before a name, and which says nothing."""
_LONGEST_NAME = 60


@dataclass(frozen=True)
class Names:
    """The names of stages: those ``given`` in the user's coding, and then the usual ones.

    The keys of ``given`` are in lower case.
    """

    given: Mapping[str, Stage] = field(default_factory=dict)

    @classmethod
    def of(cls, coding: str) -> "Names":
        pairs = {} if coding == "auto" else parse_coding(coding)
        return cls(
            {composed(name): stage for name, stage in pairs.items() if isinstance(name, str)}
        )

    def stage(self, text: str) -> Stage | None:
        return self.given.get(composed(text).lower()) or stage_named(text)

    def is_scored(self, text: str) -> bool:
        return self.stage(text) not in (None, Stage.UNSCORED)

    def knows(self, text: str) -> bool:
        return self.stage(text) is not None

    def resembles(self, text: str) -> bool:
        return resembles_stage(text)

    def value(self, where: str, text: str) -> Stage | int:
        """Return the stage or the integer code that ``text`` must be."""
        number = parse_number(text)
        if number is not None and number.is_integer():
            return int(number)
        if number is not None or (stage := self.stage(text)) is None:
            example = spell_coding(f"{text[:40]}=N2")
            raise RescompError(
                f"{where}: unknown stage {text[:40]!r}; say what it is, as in {example}, "
                "with W, N1, N2, N3, R, or ? if unscored"
            )
        return stage


def spell_coding(coding: str) -> str:
    """Show how a user would give this ``coding``, for a message."""
    return either(f"{option('stage_coding')} '{coding}'", option("stage_coding", coding))


@lru_cache(maxsize=1024)
def stage_named(text: str) -> Stage | None:
    """Recognise ``N2``, ``Sleep stage 2``, ``SRO:Stage2Sleep`` and the like, but no bare number."""
    if PLAIN_NUMBER.fullmatch(text):
        return None
    name = re.sub(r"^s[rd]o:|\|.*|sleep|[^\w?]|_", "", text[: 2 * _LONGEST_NAME].lower())
    name = "rem" if text.upper() == "SLEEP-RE" else re.sub(r"^sta(dium|de)", "stage", name)
    if len(text) > _LONGEST_NAME or (not name and re.search(r"\w", text)):
        return None
    return next((stage for stage, pattern in _NAMES.items() if re.fullmatch(pattern, name)), None)


def resembles_stage(text: str) -> bool:
    """Whether a name that we do not know was surely meant as a stage."""
    pattern = r"(s[rd]o:)?(sleep)?[\W_]*stage[\W_]*\w{1,2}\W*|n\d+|n(on)?-?rem"
    return len(text) <= _LONGEST_NAME and bool(re.fullmatch(pattern, text.lower()))


def legend_in(text: str) -> str | None:
    """Read a coding that a file spells out, as in ``# 0: Wake, 1: N1`` or ``W=0, N1=1``."""
    items = re.split(r"[,;\n]", text[:5000])
    code = r"(?<![\w.])(?P<code>-?\d{1,2})"
    sign = r"(?: ?[:=] ?| - |\s+)"
    name = r"(?P<name>(?:stage )?[\w?]{1,30})"
    readings = []
    for pattern in (code + sign + name, name + sign + code + r"\b"):
        pairs = (pair for item in items for pair in re.finditer(pattern, item, re.IGNORECASE))
        readings.append(
            {int(pair["code"]): stage for pair in pairs if (stage := stage_named(pair["name"]))}
        )
    known = max(readings, key=len)
    if len(known) < 3:
        return None
    return ",".join(f"{number}={stage}" for number, stage in known.items())


def is_reviewed(text: str) -> bool:
    """Whether a row of this name is a span that a scorer looked through, as MODA lists them too."""
    return text.lower() in (REVIEWED, "segmentviewed")


def kind_named(text: str) -> str:
    """Return the event table that a mark of this name belongs to, or an empty text."""
    text = text[:200].lower()
    if re.match(r"(no|non|not)[\W_]", text):
        return ""
    return next((kind for kind, name in _KINDS.items() if re.search(name, text)), "")


def name_forms(name: str) -> list[str]:
    """Return the name and its parts, which programs join as in ``Comment/BAD`` or ``SRO:X``."""
    name = composed(name[:200])
    parts = re.split(rf"[/:|(),]| - |^{NO_TYPE}[ _]", name)
    return [re.sub(r"[\W_]", "", form.lower()) for form in (name, *parts)]


def switch_named(name: str) -> str:
    """Return "off" or "on" if this is what someone did to the lights, or else an empty text."""
    forms = name_forms(name)
    for state, pattern in _LIGHTS.items():
        if any(re.fullmatch(pattern, form) for form in forms):
            return state
    return ""
