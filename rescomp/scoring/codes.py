"""Which coding the integer codes of a night, or of a whole study's table, suggest."""

from collections import Counter
from dataclasses import replace
from itertools import zip_longest

from rescomp.scoring.rows import Scoring, Tally
from rescomp.stages import Stage, parse_coding

SURE = 0.9  # of the epochs; then the codes are the likeliest stages, and no person's scoring


def in_a_study(scoring: Scoring, tally: Tally | None, chosen: str) -> Scoring:
    """Let the codes of all the nights of a table settle this night's coding.

    Where the night alone would have had another, a note says so. That also changes the scoring's
    fingerprint, so a result is redone when a night that is added to the table changes its stages.
    """
    if not tally:
        return scoring
    together = replace(scoring, tally=tally)
    if given_coding(scoring, chosen) is not None:
        return together
    alone, shared = (parse_coding(likely_coding(version, 30)[0]) for version in (scoring, together))
    codes = sorted({value for value in scoring.values if isinstance(value, int)})
    changed = [
        f"{code}={shared[code]}"
        for code in codes
        if code in shared and shared[code] != alone.get(code)
    ]
    if not changed:
        return together
    note = f"by the codes of all its nights, {', '.join(changed)}"
    return replace(together, notes=(*scoring.notes, note))


def given_coding(scoring: Scoring, chosen: str) -> str | None:
    """Return the user's ``chosen`` coding if it explains any code, or else the file's."""
    has_codes = chosen != "auto" and any(isinstance(key, int) for key in parse_coding(chosen))
    return chosen if has_codes else scoring.coding


def likely_coding(scoring: Scoring, epoch: float) -> tuple[str, bool]:
    """Return the coding that the values suggest, and whether it is no more than assumed."""
    tally = tally_of(scoring)
    likely, agreement = by_probabilities(tally)
    if agreement >= SURE:
        return ",".join(f"{code}={stage}" for code, stage in likely.items()), False
    values = {value for value, _ in tally}
    if all(value <= 4 for value in values if isinstance(value, int)) and Stage.R not in values:
        return "yasa", True
    return "dreams" if epoch == 5 else "nsrr", True


def tally_of(scoring: Scoring) -> Tally:
    """Count the values of the whole study, or of this night if it stands alone."""
    return scoring.tally or Counter(zip_longest(scoring.values, scoring.likeliest))


def by_probabilities(tally: Tally) -> tuple[dict[int, Stage], float]:
    """Return each code's commonest likeliest stage, and the share of the epochs that this explains.

    The share is 0 if two codes would be one stage.
    """
    pairs = [(code, stage, count) for (code, stage), count in tally.most_common()[::-1] if stage]
    likely = {code: stage for code, stage, _ in pairs if isinstance(code, int)}
    explained = sum(
        count for code, stage, count in pairs if isinstance(code, int) and likely[code] == stage
    )
    if len(set(likely.values())) < len(likely):
        return likely, 0
    return likely, explained / max(sum(count for _, _, count in pairs), 1)
