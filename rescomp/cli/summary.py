"""rescomp summary"""

from pathlib import Path

import click

from rescomp.cli.options import PATH
from rescomp.cli.printing import end_with


@click.command(short_help="Make one table of a cohort.")
@click.argument("paths", metavar="RESULT...", type=PATH, nargs=-1, required=True)
@click.option("--nights", is_flag=True, help="A row per recording, with its sleep statistics.")
def summary(paths: tuple[Path, ...], nights: bool) -> None:
    """Print one TSV table of a cohort, from result files or folders of them.

    It has a row per recording, channel and stage. Densities are per minute analysed.
    """
    import numpy as np

    from rescomp.arrays import joined
    from rescomp.results.cohort import read_cohort
    from rescomp.results.result import Result
    from rescomp.views.tables import to_tsv

    cohort = read_cohort(paths, Result.sleep_statistics if nights else Result.summary)
    tables = []
    for member in cohort.members:
        names = {"recording": member.attributes["source_name"], "result": str(member.path)}
        rows = len(member.content["settings"])
        tables.append({name: np.full(rows, text) for name, text in names.items()} | member.content)
    if tables:
        click.echo(to_tsv(joined(tables)), nl=False)
    end_with(cohort.warnings, cohort.errors)
