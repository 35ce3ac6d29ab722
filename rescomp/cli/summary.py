"""rescomp summary"""

from pathlib import Path

import click

from rescomp.cli.options import PATH
from rescomp.cli.printing import echo
from rescomp.errors import RescompError, describe
from rescomp.log import Warnings


@click.command(short_help="Make one table of a cohort.")
@click.argument("paths", metavar="RESULT...", type=PATH, nargs=-1, required=True)
def summary(paths: tuple[Path, ...]) -> None:
    """Print one TSV table of a cohort, from result files or folders of them.

    It has a row per recording, channel and stage. Densities are per minute analysed.
    """
    import numpy as np

    from rescomp.arrays import joined
    from rescomp.batch.discovery import files_under
    from rescomp.results.result import load
    from rescomp.results.writer import RESULT_SUFFIX
    from rescomp.views.tables import to_tsv

    errors: list[Exception] = []
    files: dict[Path, Path] = {}
    for path in paths:
        found = (
            list(files_under(path, (RESULT_SUFFIX,), errors.append)) if path.is_dir() else [path]
        )
        files |= {file.resolve(): file for file in found}
        if not found:
            errors.append(RescompError(f"{path}: holds no *{RESULT_SUFFIX} file; check the path"))
    tables = []
    first_result_of: dict[str, Path] = {}
    for file in files.values():
        try:
            with load(file) as result:
                table, source = result.summary(), result.attributes["source_path"]
                names = {"recording": result.attributes["source_name"], "result": str(file)}
        except (RescompError, OSError) as error:
            errors.append(error)
        else:
            if source and first_result_of.setdefault(source, file) != file:
                Warnings(str(file))(f"the same recording as {first_result_of[source]}")
            tables.append({k: np.full(len(table["stage"]), v) for k, v in names.items()} | table)
    for problem in errors:
        echo(f"error: {describe(problem)}", err=True)
    if tables:
        click.echo(to_tsv(joined(tables)), nl=False)
    if errors:
        raise SystemExit(1)
