"""One recording file to one result file, safely."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from rescomp.config import Config
from rescomp.inputs.edf import open_edf
from rescomp.inputs.hypnograms.choice import find_scorings
from rescomp.log import Warnings
from rescomp.outputs.atomic import draft_of
from rescomp.outputs.writer import new_result
from rescomp.pipeline import Progress, decompose_recording


@dataclass(frozen=True, kw_only=True)
class Job:
    recording: Path
    output: Path
    config: Config
    hypnogram: Path | None = None


def run_job(job: Job, *, jobs: int, warnings: Warnings, progress: Progress) -> None:
    recording = open_edf(job.recording, warnings)
    scorings = find_scorings(job.recording, job.hypnogram, warnings)
    with job.recording.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    source = {"source_name": job.recording.name, "source_fingerprint": digest}
    with draft_of(job.output) as draft:
        with new_result(draft.path, source) as result:
            decompose_recording(
                recording,
                scorings,
                job.config,
                result,
                jobs=jobs,
                warnings=warnings,
                progress=progress,
            )
        draft.publish()
