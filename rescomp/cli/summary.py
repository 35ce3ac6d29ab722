"""rescomp summary and spectra: a cohort's tables for statistics."""

from pathlib import Path
from typing import Any

import click

from rescomp.cli.options import (
    PATH,
    jobs_option,
    number_or_word,
    number_pair,
    participants_option,
    table_option,
)
from rescomp.cli.printing import echo_tables, end_with, study_of


def _grouping_options(command: Any) -> Any:
    for option in (
        jobs_option,
        participants_option,
        click.option(
            "--step", type=float, metavar="SECONDS", help="Cut --span into bins of this length.",
        ),
        click.option(
            "--anchor", type=click.Choice(["onset", "end"]), default="onset",
            help="Which end of each row --span counts from. Default: onset.",
        ),
        click.option(
            "--span", type=number_pair("START,STOP in seconds, as in -1,2.5"),
            metavar="START,STOP",
            help="With --within: the seconds around each row, as for cues.",
        ),
        table_option("--within-table", "onset=Start,name=Condition,unit=samples"),
        click.option(
            "--within", metavar="FILE|recording",
            help="A row for each label of these intervals; also a folder or a pattern. "
            "The word recording takes each night's own annotations and triggers.",
        ),
        click.option(
            "--by", type=click.Choice(["hour", "cycle", "epoch", "type", "trial"]), multiple=True,
            help="A row for each hour from sleep onset, each cycle, each epoch, slow and fast "
            "spindles, or each cue of --within.",
        ),
        click.option("--pool", is_flag=True, help="The analysed stages in one row."),
        click.argument("paths", metavar="RESULT...", type=PATH, nargs=-1, required=True),
    ):  # fmt: skip
        command = option(command)
    return command


@click.command(short_help="Make one table of a cohort.")
@_grouping_options
@click.option(
    "--fast-from",
    type=number_or_word,
    metavar="HZ|auto",
    help="Where fast spindles begin; auto is between each night's peaks. Default: the result's.",
)
@click.option(
    "--bands", metavar="NAME=LOW-HIGH,...", help="Add the power in these bands, as in swa=0.5-4.5."
)
@click.option("--nights", is_flag=True, help="A row per recording, with its sleep statistics.")
@click.option(
    "--between-lights", is_flag=True, help="With --nights: time in bed is from lights off to on."
)
def summary(
    paths: tuple[Path, ...],
    nights: bool,
    between_lights: bool,
    participants: Path | None,
    jobs: int | None,
    **options: Any,
) -> None:
    """Print one TSV table of a cohort, from result files or folders of them.

    It has a row per recording, channel and stage. Densities are per minute analysed.
    """
    from rescomp.cohorts.grouping import Grouping
    from rescomp.cohorts.tables import summary_tables

    with study_of(paths, participants, jobs) as study:
        echo_tables(tables := summary_tables(study, Grouping.of(**options), nights, between_lights))
    end_with(tables.cohort.warnings, tables.cohort.errors)


@click.command(short_help="List a cohort's power spectra.")
@_grouping_options
def spectra(
    paths: tuple[Path, ...], participants: Path | None, jobs: int | None, **options: Any
) -> None:
    """Print the mean power density (µV²/Hz) by night, channel, stage and frequency, as TSV."""
    from rescomp.cohorts.grouping import Grouping
    from rescomp.cohorts.tables import spectra_tables

    with study_of(paths, participants, jobs) as study:
        echo_tables(tables := spectra_tables(study, Grouping.of(**options)))
    end_with(tables.cohort.warnings, tables.cohort.errors)
