"""rescomp decompose, and rescomp status, which takes the same options."""

import re
from collections import Counter
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from rescomp.cli.headings import CommandWithHeadings
from rescomp.cli.options import PATH, SETTINGS_HEADINGS, config_from, jobs_option, settings_options
from rescomp.cli.printing import echo, echo_fields, progress_bar
from rescomp.log import Warnings
from rescomp.version import __version__

if TYPE_CHECKING:
    from rescomp.batch.attempt import Outcome
    from rescomp.batch.planning import Batch
    from rescomp.pipeline.job import FileJob


def _shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)/([1-9]\d*)", text)
    if not match or int(match[1]) > int(match[2]):
        raise ValueError(f"{text!r} is not I/N with I from 1 to N, as in 3/20")
    return int(match[1]), int(match[2])


_BATCH_OPTIONS = [
    click.argument("paths", metavar="RECORDING...", type=PATH, nargs=-1, required=True),
    click.option(
        "-o",
        "--output",
        type=PATH,
        metavar="FILE",
        help="The result file, if there is one recording. Default: NAME.rescomp.h5 beside the "
        "recording.",
    ),
    click.option(
        "--output-dir",
        type=PATH,
        metavar="DIR",
        help="Write the results to this folder, with the same subfolders as the recordings.",
    ),
    settings_options,
    jobs_option,
    click.option(
        "--shard",
        type=_shard,
        metavar="I/N",
        help="Divide the recordings into N parts and do only part I, as in a cluster's job "
        "array. Count from 1 to N, or from 0 to N-1.",
    ),
    click.option(
        "--scheduler",
        metavar="ADDRESS",
        help="Run on the Dask cluster at this address. This needs rescomp[cluster] to be "
        "installed.",
    ),
    click.option(
        "--force",
        is_flag=True,
        help="Analyse again even if a result is up to date. Also replace a better result, or "
        "another file at the result's path.",
    ),
    click.option(
        "--quiet", is_flag=True, help="Print only errors. Warnings are still stored in the results."
    ),
    click.option(
        "--unattended",
        is_flag=True,
        help="Use this for scheduled runs, as from cron. Nights that are not ready are left for "
        "a later run, and only new failures are printed.",
    ),
    click.option(
        "--settle",
        type=float,
        metavar="SECONDS",
        help="With --unattended, start a night only when its files have not changed for this "
        "long. Default: 600.",
    ),
    click.option(
        "--patience",
        type=float,
        metavar="DAYS",
        help="With --unattended, count a night as failed when it has waited for this long. "
        "Default: 7.",
    ),
]
_HEADINGS = {
    "Where results go": ["--output", "--output-dir", "--force"],
    **SETTINGS_HEADINGS,
    "Running many nights": ["--jobs", "--shard", "--scheduler", "--quiet"],
    "Running on a schedule": ["--unattended", "--settle", "--patience"],
}


def _batch_options(command: Any) -> Any:
    for option in reversed(_BATCH_OPTIONS):
        command = option(command)
    return command


def _batch_from(options: dict[str, Any]) -> "Batch":
    config = config_from(options)

    from rescomp.batch.planning import Batch, Shard
    from rescomp.pipeline.job import Waiting
    from rescomp.settings.method import check_frames

    check_frames(config)
    names = "paths", "output", "output_dir", "hypnogram", "annotations", "force"
    return Batch(
        config=config,
        shard=Shard(*options["shard"]) if options["shard"] else None,
        waiting=Waiting.of(options["unattended"], options["settle"], options["patience"]),
        **{name: options[name] for name in names},
    )


@click.command(
    cls=CommandWithHeadings,
    short_help="Find the spindles, K-complexes and slow waves in recordings.",
    headings=_HEADINGS,
)
@_batch_options
def decompose(scheduler: str | None, jobs: int | None, quiet: bool, **options: Any) -> None:
    """Find the spindles, K-complexes and slow waves in recordings.

    Give files or folders. The formats are EDF, BDF, BrainVision (.vhdr), EEGLAB (.set), FIF and EGI
    (.mff). Each recording gets one result file, which holds its events and its transient and
    oscillatory components. The other commands read that file.

    A recording whose result is up to date is skipped. The exit status is 1 if any recording failed.
    """
    batch = _batch_from(options)

    from rescomp.batch.planning import plan_jobs

    unattended = batch.waiting is not None
    quiet = quiet or unattended
    work, failures = plan_jobs(batch, empty_is_fine=unattended)
    # An unattended night always gets a worker, so that somebody is left to tell if it dies.
    if len(work) == 1 and not (failures or scheduler or unattended):
        outcomes = [_run_one(work[0], jobs, quiet)]
    else:
        outcomes = _run_many(work, failures, scheduler, jobs, quiet)
    other_versions = [
        outcome.version for outcome in outcomes if outcome.version not in ("", __version__)
    ]
    if other_versions and not quiet:
        versions = ", ".join(sorted(set(other_versions)))
        echo(
            f"note: rescomp {versions} wrote {len(other_versions)} of these results, "
            f"which are left as they are; --force would update them to {__version__}",
            err=True,
        )
    if any(outcome.error for outcome in outcomes):
        raise SystemExit(1)


@click.command(
    cls=CommandWithHeadings,
    short_help="List which nights are done, waiting or failed.",
    headings=_HEADINGS,
)
@_batch_options
def status(jobs: int | None, **options: Any) -> None:
    """Show what decompose would do with each night, without writing anything.

    Give the same arguments as to decompose. The output is a tab-separated table with one row for
    each night. A night is done, new, stale (its result is out of date), waiting, running or failed.
    A result whose recording is gone is listed as orphaned.
    """
    batch = _batch_from(options)

    from rescomp.batch.status import status_table
    from rescomp.exports.tables import to_tsv

    click.echo(to_tsv(status_table(batch, jobs)).encode(), nl=False)


def _run_one(job: "FileJob", jobs: int | None, quiet: bool) -> "Outcome":
    """Run a single recording in this process, and print an overview of its result."""
    from rescomp.batch.attempt import attempt
    from rescomp.pages.overview import overview
    from rescomp.parallel import available_cpus, keep_freed_memory
    from rescomp.pipeline.running import Status
    from rescomp.results.opening import open_result

    keep_freed_memory()
    with progress_bar("windows", hidden=quiet) as progress:
        outcome = attempt(job, jobs or available_cpus(), progress, live=not quiet)
    if quiet or not (outcome.version and outcome.output):
        _print_line(outcome, quiet)
        return outcome
    note = ""
    if outcome.status is Status.CURRENT:
        is_ours = outcome.version == __version__
        note = " (up to date; --force redoes it)" if is_ours else " (up to date)"
    with open_result(outcome.output) as result:
        echo_fields(overview(result) | {"result": f"{outcome.output}{note}"})
    return outcome


def _run_many(
    work: list["FileJob"],
    failures: list["Outcome"],
    scheduler: str | None,
    jobs: int | None,
    quiet: bool,
) -> list["Outcome"]:
    """Run a batch and return its outcomes.

    Failures that an earlier unattended run has reported are left out.
    """
    from rescomp.batch.attempt import tell_failure
    from rescomp.batch.cluster import run_on_cluster
    from rescomp.batch.local import run_locally
    from rescomp.parallel import available_cpus

    outcomes: list[Outcome] = []
    job_of = {job.recording: job for job in work}
    with progress_bar("recordings", hidden=quiet) as progress:

        def report(outcome: "Outcome") -> None:
            tell = partial(_print_line, outcome, quiet)
            if not outcome.error:
                tell()
            elif not tell_failure(job_of.get(outcome.recording), outcome, tell):
                return
            outcomes.append(outcome)
            progress(len(outcomes), len(work) + len(failures))

        progress(0, len(work) + len(failures))
        for failure in failures:
            report(failure)
        if scheduler:
            run_on_cluster(work, scheduler, jobs or 1, report, Warnings(scheduler, live=not quiet))
        else:
            run_locally(work, jobs or available_cpus(), report)
    if len(outcomes) != 1 and not quiet:
        tally = Counter(outcome.status for outcome in outcomes)
        echo(", ".join(f"{count} {status}" for status, count in tally.items()) or "nothing to do")
    return outcomes


def _print_line(outcome: "Outcome", quiet: bool) -> None:
    if outcome.error:
        echo(f"error: {outcome.error}", err=True)
    elif not quiet:
        for line in outcome.warnings:
            echo(line, err=True)
        facts = "; ".join([outcome.status, *outcome.findings])
        echo(f"{outcome.recording}: {facts} -> {outcome.output}")
