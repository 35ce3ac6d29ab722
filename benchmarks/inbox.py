"""Time status and a rerun on 2,000 nights that are up to date, all in one folder.

Usage: python benchmarks/inbox.py DATA_FOLDER    (2 GB of temporary files)

The recordings are links to one 8-hour night, and the results are copies of its result.
"""

import logging
import os
import shutil
import sys
import tempfile
from pathlib import Path

import h5py
from night import RESCOMP, measure, write_night

from rescomp import decompose, load_config
from rescomp.pipeline.job import Job
from rescomp.pipeline.watching import record_of, stamps_of, watched_files
from rescomp.results.source import RecordingIdentity

NIGHTS = 2000

logging.disable(logging.WARNING)
with tempfile.TemporaryDirectory() as scratch:
    folder = Path(scratch).resolve()
    inbox, results, config = folder / "inbox", folder / "results", load_config()
    inbox.mkdir()
    results.mkdir()
    night = write_night(Path(sys.argv[1]), folder)
    decompose(night, output=folder / "night.h5", events_only=True, channels=["C3-A1"]).close()
    recordings = [inbox / f"night{number}.edf" for number in range(NIGHTS)]
    for recording in recordings:
        os.link(night, recording)
        shutil.copy(folder / "Hypnogram_night.txt", recording.with_suffix(".txt"))
    for recording in recordings:
        result = Path(shutil.copy(folder / "night.h5", results / f"{recording.stem}.rescomp.h5"))
        job, source = (
            Job(recording=recording, output=result, config=config),
            RecordingIdentity("", [recording]),
        )
        with h5py.File(result, "r+") as file:
            file.attrs.update(
                source_path=source.location,
                source_stamp=source.stamp,
                input_stamps=record_of(job, stamps_of(watched_files(job)), []),
            )
    options = [inbox, "--output-dir", results, "--events-only", "--channels", "C3-A1"]
    for name, command in {
        "status": ["status", *options],
        "the rerun": ["decompose", *options],
        "the unattended rerun": ["decompose", *options, "--unattended"],
    }.items():
        seconds, _, memory = measure([*RESCOMP, *command])
        print(f"{name}: {seconds:.1f} s, {memory:.0f} MiB")
