"""rescomp decompose"""

import re
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rescomp.cli.options import PATH, config_from, jobs_option, settings_options
from rescomp.cli.printing import echo, echo_fields, progress_bar
from rescomp.log import Warnings
from rescomp.version import __version__

if TYPE_CHECKING:
    from rescomp.batch.attempt import Outcome
    from rescomp.pipeline.job import FileJob


def _shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)/([1-9]\d*)", text)
    if not match or int(match[1]) > int(match[2]):
        raise ValueError(f"{text!r} is not I/N with I from 1 to N, as in 3/20")
    return int(match[1]), int(match[2])


@click.command(short_help="Split recordings into components, and find their events.")
@click.argument("paths", metavar="RECORDING...", type=PATH, nargs=-1, required=True)
@click.option(
    "-o",
    "--output",
    type=PATH,
    metavar="FILE",
    help="For one recording. Default: <stem>.rescomp.h5 beside it.",
)
@click.option("--output-dir", type=PATH, metavar="DIR", help="Mirrors the input folders.")
@settings_options
@jobs_option
@click.option(
    "--shard",
    type=_shard,
    metavar="I/N",
    help="Do only part I of N, counting from 1 to N or from 0 to N-1.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Use a Dask cluster (extra 'cluster').")
@click.option("--force", is_flag=True, help="Redo current results, and overwrite other files.")
@click.option("--quiet", is_flag=True, help="Print errors only. Results keep their warnings.")
def decompose(
    paths: tuple[Path, ...],
    shard: tuple[int, int] | None,
    scheduler: str | None,
    jobs: int | None,
    quiet: bool,
    **options: Any,
) -> None:
    """Decompose recordings, given as files or folders, and find their events.

    It reads EDF, BDF, BrainVision (.vhdr), EEGLAB (.set), FIF and EGI (.mff).
    Results that are up to date are skipped. The exit status is 1 if any recording failed.
    """
    config = config_from(options)
    from rescomp.settings.method import check_frames

    check_frames(config)
    from rescomp.batch.planning import Request, Shard, plan_jobs

    given = {
        name: options[name]
        for name in ("output", "output_dir", "hypnogram", "annotations", "force")
    }
    request = Request(paths=paths, config=config, shard=Shard(*shard) if shard else None, **given)
    work, outcomes = plan_jobs(request)
    if len(work) == 1 and not outcomes and not scheduler:
        outcomes = [_run_one(work[0], jobs, quiet)]
    else:
        outcomes = _run_many(work, outcomes, scheduler, jobs, quiet)
    others = [own.version for own in outcomes if own.version not in ("", __version__)]
    if others and not quiet:
        echo(
            f"note: rescomp {', '.join(sorted(set(others)))} wrote {len(others)} of these results, "
            f"which are left as they are; --force would update them to {__version__}",
            err=True,
        )
    if any(outcome.error for outcome in outcomes):
        raise SystemExit(1)


def _run_one(job: "FileJob", jobs: int | None, quiet: bool) -> "Outcome":
    from rescomp.batch.attempt import attempt
    from rescomp.parallel import available_cpus, keep_freed_memory
    from rescomp.pipeline.job import Status

    keep_freed_memory()
    with progress_bar("windows", hidden=quiet) as progress:
        outcome = attempt(job, jobs or available_cpus(), progress, live=not quiet)
    if quiet or not outcome.overview:
        _print_line(outcome, quiet)
    else:
        note = (
            " (up to date; --force redoes it)"
            if outcome.version == __version__
            else " (up to date)"
        )
        note *= outcome.status is Status.CURRENT
        echo_fields(outcome.overview | {"result": f"{outcome.output}{note}"})
    return outcome


def _run_many(
    work: list["FileJob"],
    failures: list["Outcome"],
    scheduler: str | None,
    jobs: int | None,
    quiet: bool,
) -> list["Outcome"]:
    from rescomp.batch.cluster import run_on_cluster
    from rescomp.batch.local import run_locally
    from rescomp.parallel import available_cpus

    outcomes: list[Outcome] = []
    with progress_bar("recordings", hidden=quiet) as progress:

        def report(outcome: "Outcome") -> None:
            outcomes.append(outcome)
            _print_line(outcome, quiet)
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
        facts = [outcome.overview[key] for key in ("analysed", "events") if outcome.overview]
        echo(f"{outcome.recording}: {'; '.join([outcome.status, *facts])} -> {outcome.output}")
