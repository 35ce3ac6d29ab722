"""rescomp evaluate"""

from pathlib import Path

import click

from rescomp.cli.options import PATH, kind_option, marks_options


@click.command(short_help="Score a result's events against marks.")
@click.argument("result", type=PATH)
@marks_options
@kind_option("Compare this kind only; also the kind of marks that name none.")
@click.option("--channel", help="Default: the one that the marks name, or else a central one.")
def evaluate(
    result: Path,
    marks: tuple[Path, ...],
    kind: str | None,
    channel: str | None,
) -> None:
    """Score a result's events against marks, within the time analysed.

    Prints TSV, for the union of the files and for each. An event matches one mark at an
    intersection over union of 0.2 or more; by sample, the counts are seconds.
    """
    if not marks:
        raise click.UsageError("give the files to compare with: --marks FILE...")
    from rescomp.log import Warnings
    from rescomp.results.result import load, start_of
    from rescomp.scoring.marks import read_marks
    from rescomp.views import evaluation
    from rescomp.views.tables import to_tsv

    with load(result) as opened:
        read = {
            str(path): read_marks(path, start_of(opened), opened.duration, kind) for path in marks
        }
        warn = Warnings(str(result))
        table = evaluation.evaluate(opened, read, kind=kind, channel=channel, warn=warn)
    click.echo(to_tsv(table), nl=False)
