"""rescomp summary and spectra: a cohort's tables for statistics."""

from pathlib import Path
from typing import Any

import click

from rescomp.cli.headings import CommandWithHeadings
from rescomp.cli.options import (
    PATH,
    jobs_option,
    number_or_word,
    number_pair,
    participants_option,
    table_option,
)
from rescomp.cli.printing import echo_tables, end_with, study_of

_INTERVAL_HEADINGS = {
    "Your own intervals, or the time around cues": [
        "--within",
        "--within-table",
        "--span",
        "--anchor",
        "--step",
    ],
}


def _grouping_options(command: Any) -> Any:
    for option in (
        jobs_option,
        participants_option,
        click.option(
            "--step",
            type=float,
            metavar="SECONDS",
            help="Divide --span into bins of this length.",
        ),
        click.option(
            "--anchor",
            type=click.Choice(["onset", "end"]),
            default="onset",
            help="Count --span from the onset or from the end of each interval. Default: onset.",
        ),
        click.option(
            "--span",
            type=number_pair("START,STOP in seconds, as in -1,2.5"),
            metavar="START,STOP",
            help="With --within, measure these seconds around each interval or cue, as in -1,2.5.",
        ),
        table_option(
            "--within-table", "the --within file", "onset=Start,name=Condition,unit=samples"
        ),
        click.option(
            "--within",
            metavar="FILE|recording",
            help="Measure within the intervals of this file, with one row for each label. You can "
            "also give a folder or a pattern. The word 'recording' uses each night's own "
            "annotations and triggers.",
        ),
        click.option(
            "--by",
            type=click.Choice(["hour", "cycle", "epoch", "type", "trial"]),
            multiple=True,
            help="Give separate rows for each hour from sleep onset, each sleep cycle, each epoch, "
            "each type of spindle (slow and fast), or each trial (a cue of --within). You can "
            "repeat this option.",
        ),
        click.option("--pool", is_flag=True, help="Combine the analysed stages in one row."),
        click.argument("paths", metavar="RESULT...", type=PATH, nargs=-1, required=True),
    ):
        command = option(command)
    return command


@click.command(
    cls=CommandWithHeadings,
    short_help="Print a table of densities and other measures, for statistics.",
    headings={
        "Rows": ["--by", "--pool", "--nights"],
        "Columns": ["--bands", "--fast-from", "--between-lights"],
        **_INTERVAL_HEADINGS,
        "Several nights": ["--participants", "--jobs"],
    },
)
@_grouping_options
@click.option(
    "--fast-from",
    type=number_or_word,
    metavar="HZ|auto",
    help="The frequency that divides slow from fast spindles. 'auto' puts it between each "
    "night's two peaks. Default: the setting stored in the result.",
)
@click.option(
    "--bands",
    metavar="NAME=LOW-HIGH,...",
    help="Add columns with the power in these frequency bands, as in swa=0.5-4.5.",
)
@click.option(
    "--nights", is_flag=True, help="Give one row for each recording, with its sleep statistics."
)
@click.option(
    "--between-lights",
    is_flag=True,
    help="With --nights, count time in bed from lights off to lights on.",
)
def summary(
    paths: tuple[Path, ...],
    nights: bool,
    between_lights: bool,
    participants: Path | None,
    jobs: int | None,
    **options: Any,
) -> None:
    """Print a table of spindle density and other measures, ready for statistics.

    Give result files, or folders of them. The table is tab-separated, with one row for each
    recording, channel and stage. A density is the number of events per minute analysed.
    """
    from rescomp.cohorts.grouping import Grouping
    from rescomp.cohorts.tables import summary_tables

    with study_of(paths, participants, jobs) as study:
        tables = summary_tables(study, Grouping.of(**options), nights, between_lights)
        echo_tables(tables)
    end_with(tables.cohort.warnings, tables.cohort.errors)


@click.command(
    cls=CommandWithHeadings,
    short_help="Print a table of power spectra.",
    headings={
        "Rows": ["--by", "--pool"],
        **_INTERVAL_HEADINGS,
        "Several nights": ["--participants", "--jobs"],
    },
)
@_grouping_options
def spectra(
    paths: tuple[Path, ...], participants: Path | None, jobs: int | None, **options: Any
) -> None:
    """Print the mean power spectral density, in µV²/Hz.

    Give result files, or folders of them. The table is tab-separated, with one row for each night,
    channel, stage and frequency.
    """
    from rescomp.cohorts.grouping import Grouping
    from rescomp.cohorts.tables import spectra_tables

    with study_of(paths, participants, jobs) as study:
        tables = spectra_tables(study, Grouping.of(**options))
        echo_tables(tables)
    end_with(tables.cohort.warnings, tables.cohort.errors)
