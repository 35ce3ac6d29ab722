"""rescomp decompose"""

from pathlib import Path
from typing import Any

import click

from rescomp.cli.options import PATH, config_from, jobs_option, settings_options
from rescomp.cli.printing import echo_fields, progress_bar


@click.command()
@click.argument("recording", type=PATH)
@click.option("-o", "--output", type=PATH, help="Default: <stem>.rescomp.h5 beside the recording.")
@settings_options
@jobs_option
def decompose(
    recording: Path, output: Path | None, hypnogram: Path | None, jobs: int | None, **options: Any
) -> None:
    """Decompose an EDF or BDF recording, and find its events."""
    config = config_from(options)
    from rescomp.job import Job, run_job
    from rescomp.log import Warnings
    from rescomp.outputs.overview import overview
    from rescomp.outputs.result import load
    from rescomp.parallel import available_cpus

    output = output or recording.with_name(f"{recording.stem}.rescomp.h5")
    job = Job(recording=recording, output=output, config=config, hypnogram=hypnogram)
    with progress_bar("windows") as progress:
        run_job(
            job, jobs=jobs or available_cpus(), warnings=Warnings(str(recording)), progress=progress
        )
    with load(output) as result:
        echo_fields(overview(result) | {"result": output})
