"""rescomp simulate"""

from pathlib import Path

import click

from rescomp.cli.options import PATH, jobs_option
from rescomp.cli.printing import echo_rows, progress_bar

_COUNT = click.IntRange(min=1)


@click.command(
    short_help="Repeat the paper's simulation study.", context_settings={"show_default": True}
)
@click.option("--runs", type=_COUNT, default=10, help="Noise draws in each of the nine cells.")
@click.option(
    "--signals",
    type=_COUNT,
    help="Random signals that the runs are spread over; the paper has 1. Default: one a run.",
)
@click.option(
    "--study",
    "number",
    type=click.Choice(["1", "2"]),
    default="1",
    help="In study 2 the third channel has no oscillation.",
)
@click.option(
    "--weight",
    type=click.Choice(["1", "sqrtK", "K"]),
    default="sqrtK",
    help="The cost of a common atom in multi-c.",
)
@click.option("--seed", type=click.IntRange(min=0), default=0, help="Of the signals and the noise.")
@click.option(
    "--format",
    "form",
    type=click.Choice(["table", "csv"]),
    default="table",
    help="csv has the standard deviation of every figure.",
)
@click.option("--figures", type=PATH, metavar="DIR", help="Draw the paper's figures 1 to 4 here.")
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
    """Repeat the paper's simulation study: multi-c against single-c, BCD and SOMP."""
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
