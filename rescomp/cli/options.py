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
    """Make an option that overrides the config key which ``rescomp.options`` lists for it."""
    name = "lambda_" if flag == "--lambda" else flag[2:].replace("-", "_")
    return click.option(flag, name, type=kind, metavar=metavar, help=text)


def table_option(flag: str, table: str, example: str) -> Decorator:
    text = (
        f"Say which column of {table} holds what, as in {example}. "
        "Columns that you do not name are guessed."
    )
    return click.option(flag, metavar="ROLE=COLUMN,...", help=text)


marks_table_option = table_option(
    "--marks-table", "the table of marks", "onset=1,duration=2,scorer=Rater"
)
_SHARING = click.Choice(["common", "per-channel"])
_SETTINGS = [
    click.option(
        "--config",
        default="sleep",
        metavar="sleep|paper|FILE.toml",
        help="Take the settings from this preset or file. Other options override them. Default: "
        "sleep.",
    ),
    _setting(
        "--channels",
        split_names,
        "The channels to analyse, as labels or as patterns such as 'E*'. A derivation such "
        "as C3-M2 is computed if the file has both electrodes. Default: all scalp EEG.",
        "A,B,C",
    ),
    _setting(
        "--reference",
        str,
        "Re-reference the EEG. The electrodes must have been recorded against a common reference.",
        "contralateral|mastoids|average|LABEL",
    ),
    _setting(
        "--unit",
        click.Choice(["uV", "mV", "V"]),
        "The unit of the EEG. Give it if the file states no unit, or a wrong one.",
    ),
    _setting(
        "--polarity",
        click.Choice(["normal", "inverted", "auto"]),
        "Correct EEG that was recorded upside down. 'inverted' turns every channel over, "
        "and 'auto' only those that are clearly upside down. Default: normal.",
    ),
    _setting(
        "--stages",
        split_names,
        "The sleep stages to analyse, such as N2,N3 or NREM. With 'all', no hypnogram is "
        "needed. Default: N2.",
        "LIST",
    ),
    click.option(
        "--hypnogram",
        type=PATH,
        help="Where the sleep stages are: a file, a folder, or a pattern such as "
        "'scores/{stem}.txt', where {stem} is the recording's name without its extension. "
        "Default: look beside and inside the recording.",
    ),
    table_option("--hypnogram-table", "the hypnogram", "onset=Start,end=Stop,stage=3,unit=samples"),
    _setting(
        "--epoch-length",
        float,
        "The length of one epoch of the hypnogram. Default: the usual length that fits the "
        "recording.",
        "SECONDS",
    ),
    _setting(
        "--stage-coding",
        str,
        "Say which stage each number or label of the hypnogram means. Give yasa, nsrr, "
        "dreams, ucd, zmax, or pairs such as 0=W,NREM=N2.",
        "CODING",
    ),
    _setting(
        "--hypnogram-column",
        _whole_number_or_text,
        "If the hypnogram has several scorers, choose one by the heading or the number of "
        "the column. The first column is 1.",
        "NAME|N",
    ),
    _setting(
        "--hypnogram-offset",
        float,
        "How many seconds after the start of the recording the hypnogram's time zero lies.",
        "SECONDS",
    ),
    click.option(
        "--auto-stage",
        is_flag=True,
        default=None,
        help="If a night has no hypnogram, let YASA score it. This needs rescomp[staging] to be "
        "installed.",
    ),
    click.option(
        "--annotations",
        type=PATH,
        multiple=True,
        help="Read more annotations, such as artifacts or arousals, from a file, a folder or a "
        "pattern, as for --hypnogram. You can repeat this option.",
    ),
    table_option(
        "--annotation-table", "the annotations", "onset=Start,duration=Length,name=Event,unit=ms"
    ),
    click.option(
        "--exclude",
        multiple=True,
        metavar="NAMES",
        callback=lambda context, option, lists: split_names(",".join(lists)) if lists else None,
        help="Also leave out the time of annotations with these names, as in 'arousal*,*apnea'. "
        "Artifacts and movements are left out already.",
    ),
    _setting(
        "--transient",
        _SHARING,
        "Fit one transient component that all channels share, or one for each channel. "
        "Default: common.",
    ),
    _setting(
        "--oscillation",
        _SHARING,
        "Fit an oscillatory component for each channel, or one that all share. With "
        "'common', each channel gets its own transient. Default: per-channel.",
    ),
    _setting(
        "--weight",
        click.Choice(["1", "sqrtK", "K"]),
        "How strongly a waveform that K channels share is penalised, compared with a "
        "waveform in one channel. Default: K.",
    ),
    _setting(
        "--lambda",
        number_or_word,
        "The penalty of the fit. A larger one leaves more of the EEG in the residual. Give "
        "a rule, or a number in microvolts. Default: noise, which follows the night's "
        "background activity.",
        "noise|cv|bic|aic|gcv|theory|NUMBER",
    ),
    click.option(
        "--refit/--no-refit",
        default=None,
        help="The penalty shrinks the components, and the refit restores their full size. "
        "Default: --refit.",
    ),
    _setting(
        "--spindle-threshold",
        float,
        "The score that a spindle must reach. Try 0.3 to find more spindles, or 0.45 to "
        "find only the clear ones.",
        "SCORE",
    ),
    _setting(
        "--spindle-band",
        number_pair("LOW,HIGH in Hz, as in 9,16"),
        "The frequencies that count as spindles, within 7 to 20 Hz. Default: 11,16.",
        "LOW,HIGH",
    ),
    click.option(
        "--like-scorers",
        is_flag=True,
        default=None,
        help="Use the spindle score of version 0.3. It agrees better with what people mark, but "
        "misses spindles that lie on slow waves.",
    ),
    click.option(
        "--events-only",
        is_flag=True,
        default=None,
        help="Do not store the components. You get the same events and tables sooner, in a tenth "
        "of the disk space.",
    ),
]
SETTINGS_HEADINGS = {
    "Channels": ["--channels", "--reference", "--unit", "--polarity"],
    "Sleep stages": [
        "--stages",
        "--hypnogram",
        "--hypnogram-table",
        "--epoch-length",
        "--stage-coding",
        "--hypnogram-column",
        "--hypnogram-offset",
        "--auto-stage",
    ],
    "Time to leave out": ["--annotations", "--annotation-table", "--exclude"],
    "Spindles": ["--spindle-threshold", "--spindle-band", "--like-scorers"],
    "Settings file and storage": ["--config", "--events-only"],
    "The decomposition (most studies keep the defaults)": [
        "--transient",
        "--oscillation",
        "--weight",
        "--lambda",
        "--refit",
    ],
}

jobs_option = click.option(
    "--jobs",
    type=click.IntRange(min=1),
    metavar="N",
    help="The number of processor cores to use. Default: all that are available.",
)


participants_option = click.option(
    "--participants",
    type=PATH,
    metavar="FILE",
    help="Add the columns of this table, such as age or group, to each night. Its column "
    "participant_id must hold a BIDS subject, a file name or a folder name.",
)


def output_options(metavar: str, text: str, *, required: bool = True) -> Decorator:
    output = click.option(
        "-o", "--output", type=PATH, metavar=metavar, required=required, help=text
    )
    force = click.option(
        "--force",
        is_flag=True,
        help="Overwrite the output file even if rescomp did not write it. A recording is never "
        "overwritten.",
    )
    return lambda command: output(force(command))


def kind_option(text: str, *more: str) -> Decorator:
    """Make the option ``--kind``, whose value is passed on as the name of an event table."""
    return click.option(
        "--kind",
        type=click.Choice(["spindles", "k-complexes", *more]),
        callback=lambda context, option, value: value and value.replace("-", "_"),
        help=text,
    )


def marks_options(command: Callable[..., None]) -> Any:
    """Add ``--marks FILE...`` and ``--marks-table`` to a command.

    click gives an option only one value, so the further files arrive as arguments.
    """

    @click.option(
        "--marks",
        type=PATH,
        multiple=True,
        metavar="FILE...",
        help="The files with the scorers' marks: tables, EDF+ files, or files from a scoring "
        "program.",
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
    """Expand ``~``, variables and patterns in paths, which the shells of Windows do not do.

    The values of other options stay as they are, since 'arousal*' is not the name of a file.
    """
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
