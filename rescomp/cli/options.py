"""Options that several commands share, and how they become settings."""

import glob
import os
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rescomp.options import overrides_from

if TYPE_CHECKING:
    from rescomp.settings.config import Config

PATH = click.Path(path_type=Path, readable=False)  # unreadable files get our own one-line errors
Decorator = Callable[[Any], Any]


def split_names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def number_pair(form: str) -> Callable[[str], tuple[float, float]]:
    def parsed(text: str) -> tuple[float, float]:
        try:
            first, second = map(float, text.split(","))
        except ValueError:
            raise ValueError(f"{text!r} is not {form}") from None
        return first, second

    return parsed


def number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.lower()


def _whole_number_or_text(text: str) -> int | str:
    return int(text) if text.isascii() and text.isdigit() else text


def _setting(flag: str, kind: Any, text: str, metavar: str | None = None) -> Decorator:
    """An option that overrides the config key which ``rescomp.options`` gives for it."""
    name = "lambda_" if flag == "--lambda" else flag[2:].replace("-", "_")
    return click.option(flag, name, type=kind, metavar=metavar, help=text)


def table_option(flag: str, example: str) -> Decorator:
    text = f"Which column is which, as in {example}. What is not given is guessed."
    return click.option(flag, metavar="ROLE=COLUMN,...", help=text)


marks_table_option = table_option("--marks-table", "onset=1,duration=2,scorer=Rater")
_SHARING = click.Choice(["common", "per-channel"])
_SETTINGS = [
    click.option(
        "--config",
        default="sleep",
        metavar="sleep|paper|FILE.toml",
        help="The settings; other options override them. Default: sleep.",
    ),
    _setting(
        "--channels", split_names,
        "Labels, or patterns such as 'E*'; C3-M2 is derived if need be. Default: the scalp EEG.",
        "A,B,C",
    ),
    _setting(
        "--reference", str,
        "Re-reference electrodes that were recorded against a common one.",
        "contralateral|mastoids|average|LABEL",
    ),
    _setting(
        "--unit", click.Choice(["uV", "mV", "V"]),
        "For a header that gives no unit, or a wrong one.",
    ),
    _setting(
        "--polarity", click.Choice(["normal", "inverted", "auto"]),
        "inverted turns all EEG over; auto only the channels that are clearly upside down.",
    ),
    _setting(
        "--stages", split_names, "As N2,N3 or NREM or all. Default: N2.", "LIST"
    ),
    click.option(
        "--hypnogram",
        type=PATH,
        help="A file of stages, a folder of them, or a pattern such as 'scores/{stem}.txt'. "
        "Default: found beside or inside the recording.",
    ),
    table_option("--hypnogram-table", "onset=Start,end=Stop,stage=3,unit=samples"),
    _setting(
        "--epoch-length", float,
        "Of the hypnogram. Default: the usual length that fits the recording.", "SECONDS",
    ),
    _setting(
        "--stage-coding", str,
        "What codes and labels mean: yasa, nsrr, dreams, ucd, zmax, or pairs such as 0=W,NREM=N2.",
        "CODING",
    ),
    _setting(
        "--hypnogram-column", _whole_number_or_text,
        "Which scorer's stages, by heading or counting the columns from 1.", "NAME|N",
    ),
    _setting(
        "--hypnogram-offset", float,
        "Where in the recording the hypnogram's time zero lies.", "SECONDS",
    ),
    click.option(
        "--auto-stage", is_flag=True, default=None,
        help="Score a night that has no stages with YASA (needs the extra 'staging').",
    ),
    click.option(
        "--annotations", type=PATH, multiple=True,
        help="Further timed events, such as artifacts: a file, or a folder or a pattern as above.",
    ),
    table_option("--annotation-table", "onset=Start,duration=Length,name=Event,unit=ms"),
    click.option(
        "--exclude", multiple=True, metavar="NAMES",
        callback=lambda context, option, lists: split_names(",".join(lists)) if lists else None,
        help="Annotations to leave out besides artifacts and movements, as 'arousal*,*apnea'.",
    ),
    _setting(
        "--transient", _SHARING,
        "One transient for all channels (the default), or one each.",
    ),
    _setting(
        "--oscillation", _SHARING,
        "Say common for the swapped model, with a transient per channel.",
    ),
    _setting(
        "--weight", click.Choice(["1", "sqrtK", "K"]),
        "The cost of an atom that is common to K channels. Default: K.",
    ),
    _setting(
        "--lambda", number_or_word,
        "The penalty: a rule, or microvolts. Default: noise, from the night's background.",
        "noise|cv|bic|aic|gcv|theory|NUMBER",
    ),
    click.option(
        "--refit/--no-refit", default=None,
        help="Give the components their full size (the default), or keep the lasso's shrunk ones.",
    ),
    _setting(
        "--spindle-threshold", float,
        "Try 0.3 to find more spindles, or 0.45 to find only the clear ones.",
        "SCORE",
    ),
    _setting(
        "--spindle-band", number_pair("LOW,HIGH in Hz, as in 9,16"),
        "The frequencies that count as spindles, within 7 to 20 Hz. Default: 11,16.", "LOW,HIGH",
    ),
    click.option(
        "--like-scorers", is_flag=True, default=None,
        help="The score of 0.3: closer to what people mark, but it misses spindles on slow waves.",
    ),
    click.option(
        "--events-only", is_flag=True, default=None,
        help="Store no components: the same events and tables, sooner and in a tenth of the space.",
    ),
]  # fmt: skip

jobs_option = click.option(
    "--jobs",
    type=click.IntRange(min=1),
    metavar="N",
    help="How many cores to use. Default: all that this process may use.",
)


participants_option = click.option(
    "--participants",
    type=PATH,
    metavar="FILE",
    help="A table to join by its column participant_id: a BIDS subject, a file or a folder name.",
)


def output_options(metavar: str, text: str, *, required: bool = True) -> Decorator:
    output = click.option(
        "-o", "--output", type=PATH, metavar=metavar, required=required, help=text
    )
    force = click.option(
        "--force", is_flag=True, help="Overwrite a file that is not our own. A recording never is."
    )
    return lambda command: output(force(command))


def kind_option(text: str, *more: str) -> Decorator:
    """``--kind``, passed on as the name of an event table."""
    return click.option(
        "--kind",
        type=click.Choice(["spindles", "k-complexes", *more]),
        callback=lambda context, option, value: value and value.replace("-", "_"),
        help=text,
    )


def marks_options(command: Callable[..., None]) -> Any:
    """``--marks FILE...``: click gives an option one value, so the rest arrive as arguments."""

    @click.option(
        "--marks",
        type=PATH,
        multiple=True,
        metavar="FILE...",
        help="A table, EDF+, or a scoring program's own file.",
    )
    @marks_table_option
    @click.argument("more", type=PATH, nargs=-1, metavar="")
    @wraps(command)
    def with_marks(marks: tuple[Path, ...], more: tuple[Path, ...], **options: Any) -> None:
        if more and not marks:
            raise click.UsageError(f"unexpected argument {more[0]}; marks go after --marks")
        command(marks=marks + more, **options)

    return with_marks


def settings_options(command: Any) -> Any:
    for option in reversed(_SETTINGS):
        command = option(command)
    return command


def config_from(options: dict[str, Any]) -> "Config":
    """Load ``--config`` and lay the other options of ``settings_options`` over it."""
    from rescomp.settings.loading import load_config

    return load_config(options["config"], overrides_from(options))


def expanded(command: click.Command, words: list[str]) -> list[str]:
    """Do what Windows' shells leave undone, but to paths alone: 'arousal*' is no file's name."""
    no_paths = {
        flag
        for option in command.params
        if isinstance(option, click.Option) and not option.is_flag and option.type is not PATH
        for flag in option.opts
    }
    done = []
    for before, word in zip(["", *words], words, strict=False):
        if before in no_paths or word.startswith("-"):
            done.append(word)
        else:
            word = os.path.expandvars(os.path.expanduser(word))  # noqa: PTH111  (of a pattern)
            done += sorted(glob.glob(word, recursive=True)) or [word]  # noqa: PTH207
    return done
