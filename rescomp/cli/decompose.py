"""rescomp decompose, and rescomp status, which takes the same options."""

import re
from collections import Counter
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from rescomp.cli.options import PATH, config_from, jobs_option, settings_options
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
        "-o", "--output", type=PATH, metavar="FILE",
        help="For one recording. Default: <stem>.rescomp.h5 beside it.",
    ),
    click.option("--output-dir", type=PATH, metavar="DIR", help="Mirrors the input folders."),
    settings_options,
    jobs_option,
    click.option(
        "--shard", type=_shard, metavar="I/N",
        help="Do only part I of N, counting from 1 to N or from 0 to N-1.",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Use a Dask cluster (extra 'cluster')."),
    click.option(
        "--force", is_flag=True,
        help="Redo current results, replace better ones, and overwrite other files.",
    ),
    click.option("--quiet", is_flag=True, help="Print errors only. Results keep their warnings."),
    click.option(
        "--unattended", is_flag=True,
        help="For cron: wait for nights that are not ready, and print only new failures.",
    ),
    click.option(
        "--settle", type=float, metavar="SECONDS",
        help="With --unattended: how long a night's files must have lain unchanged. Default: 600.",
    ),
    click.option(
        "--patience", type=float, metavar="DAYS",
        help="With --unattended: a night that waits longer counts as failed. Default: 7.",
    ),
]  # fmt: skip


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


@click.command(short_help="Split recordings into components, and find their events.")
@_batch_options
def decompose(scheduler: str | None, jobs: int | None, quiet: bool, **options: Any) -> None:
    """Decompose recordings, given as files or folders, and find their events.

    It reads EDF, BDF, BrainVision (.vhdr), EEGLAB (.set), FIF and EGI (.mff).

    Results that are up to date are skipped. The exit status is 1 if any recording failed.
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
    others = [outcome.version for outcome in outcomes if outcome.version not in ("", __version__)]
    if others and not quiet:
        echo(
            f"note: rescomp {', '.join(sorted(set(others)))} wrote {len(others)} of these results, "
            f"which are left as they are; --force would update them to {__version__}",
            err=True,
        )
    if any(outcome.error for outcome in outcomes):
        raise SystemExit(1)


@click.command(short_help="List what is done, what waits and what failed.")
@_batch_options
def status(jobs: int | None, **options: Any) -> None:
    """Print a TSV row for each night, saying what decompose would do with it. Nothing is written.

    Give it the same arguments as decompose. A night is done, new, stale, waiting, running or
    failed; a result whose recording is gone is orphaned.
    """
    batch = _batch_from(options)

    from rescomp.batch.status import status_table
    from rescomp.exports.tables import to_tsv

    click.echo(to_tsv(status_table(batch, jobs)).encode(), nl=False)


def _run_one(job: "FileJob", jobs: int | None, quiet: bool) -> "Outcome":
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
    """Return the outcomes, but for the failures that an earlier unattended run has told."""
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
