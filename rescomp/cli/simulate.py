"""rescomp simulate"""

from pathlib import Path

import click

from rescomp.cli.headings import CommandWithHeadings
from rescomp.cli.options import PATH, jobs_option
from rescomp.cli.printing import echo_rows, progress_bar

_COUNT = click.IntRange(min=1)


@click.command(
    cls=CommandWithHeadings,
    short_help="Repeat the paper's simulation study.",
    headings={
        "The simulation": ["--study", "--runs", "--signals", "--weight", "--seed", "--jobs"],
        "Output": ["--format", "--figures"],
    },
    context_settings={"show_default": True},
)
@click.option(
    "--runs",
    type=_COUNT,
    default=10,
    help="The number of runs, each with new noise, in each of the nine conditions.",
)
@click.option(
    "--signals",
    type=_COUNT,
    help="The number of random signals that the runs are divided among. The paper uses 1. "
    "Default: a new signal for each run.",
)
@click.option(
    "--study",
    "number",
    type=click.Choice(["1", "2"]),
    default="1",
    help="Which of the paper's studies to repeat. In study 2, the third channel has no "
    "oscillation.",
)
@click.option(
    "--weight",
    type=click.Choice(["1", "sqrtK", "K"]),
    default="sqrtK",
    help="How strongly multi-c penalises a waveform that K channels share.",
)
@click.option(
    "--seed",
    type=click.IntRange(min=0),
    default=0,
    help="The seed for the random signals and the noise.",
)
@click.option(
    "--format",
    "form",
    type=click.Choice(["table", "csv"]),
    default="table",
    help="The format of the output. csv also gives the standard deviation of every number.",
)
@click.option(
    "--figures",
    type=PATH,
    metavar="DIR",
    help="Also draw the paper's figures 1 to 4, in this folder.",
)
@jobs_option
def simulate(
    runs: int,
    signals: int | None,
    number: str,
    weight: str,
    seed: int,
    form: str,
    figures: Path | None,
    jobs: int | None,
) -> None:
    """Repeat the paper's simulation study.

    It compares the multichannel method that rescomp uses (multi-c) with three others: single-c, BCD
    and SOMP.
    """
    from rescomp.exports.tables import to_csv
    from rescomp.parallel import available_cpus
    from rescomp.settings.loading import load_config
    from rescomp.simulation.study import Simulation, readable_rows, run_study

    config = load_config("paper", {"model": {"weight": weight}})
    study = Simulation(
        config=config, runs=runs, signals=signals or runs, seed=seed, silent_last=number == "2"
    )
    if figures:
        from rescomp.simulation.figures import draw_figures

        figures.mkdir(parents=True, exist_ok=True)
        draw_figures(study, figures)
    with progress_bar("runs") as progress:
        table = run_study(study, jobs or available_cpus(), progress)
    if form == "csv":
        click.echo(to_csv(table), nl=False)
    else:
        echo_rows(readable_rows(table))
    if share := table["at_grid_end"].mean():
        click.echo(f"warning: tuning chose an end of its grid in {share:.1%} of fits", err=True)
