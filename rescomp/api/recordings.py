"""Decomposing a recording from Python: a path, an array or an mne Raw."""

import os
from collections.abc import Sequence
from io import BytesIO
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np
from numpy.typing import ArrayLike

from rescomp.api.arguments import Paths, as_paths, event_sources
from rescomp.api.result import Result, load
from rescomp.arrays import Table
from rescomp.batch.planning import Batch, Shard, result_name
from rescomp.batch.status import status_table
from rescomp.errors import UsageError
from rescomp.log import Warnings
from rescomp.options import KEYS, overrides_from
from rescomp.parallel import available_cpus
from rescomp.pipeline.job import Job, Waiting
from rescomp.pipeline.running import run_in_memory, run_job
from rescomp.recordings.memory import from_array, from_raw, is_raw
from rescomp.recordings.references import with_recorded_reference
from rescomp.scoring.names import Names
from rescomp.scoring.rows import Scoring
from rescomp.settings.config import Config
from rescomp.settings.loading import ConfigSource, load_config
from rescomp.spelling import for_python
from rescomp.tables.moments import Origin, parse_moment
from rescomp.version import __version__

if TYPE_CHECKING:
    import mne

PathLike = str | os.PathLike[str]


@for_python
def decompose(
    source: "PathLike | ArrayLike | mne.io.BaseRaw",
    *,
    output: PathLike | None = None,
    output_dir: PathLike | None = None,
    channels: Sequence[str] | None = None,
    stages: Sequence[str] | None = None,
    hypnogram: Any = None,
    annotations: Any = None,
    config: ConfigSource = "sleep",
    sampling_rate: float | None = None,
    labels: Sequence[str] | None = None,
    reference: str | None = None,
    unit: str | None = None,
    polarity: str | None = None,
    epoch_length: float | None = None,
    stage_coding: str | None = None,
    hypnogram_column: str | int | None = None,
    hypnogram_offset: float | None = None,
    hypnogram_table: str | None = None,
    annotation_table: str | None = None,
    auto_stage: bool | None = None,
    exclude: Sequence[str] | None = None,
    transient: str | None = None,
    oscillation: str | None = None,
    weight: str | None = None,
    lambda_: float | str | None = None,
    refit: bool | None = None,
    spindle_threshold: float | None = None,
    spindle_band: tuple[float, float] | None = None,
    like_scorers: bool | None = None,
    events_only: bool | None = None,
    jobs: int | None = None,
    force: bool = False,
    quiet: bool = False,
) -> Result:
    """Split a recording's sleep into components, and find its spindles and K-complexes.

    ``source`` is the path of a recording, an ``mne.io.Raw``, or an array (channels,
    samples) in microvolts. An array needs its ``sampling_rate`` in Hz, and may have ``labels``.
    ``hypnogram`` is a path, a ``yasa.Hypnogram``, or a stage name or integer code for each epoch.
    ``annotations`` is a path, a data frame or ``mne.Annotations``, or a list of them.

    ``config`` is as for ``load_config``. The other keywords are the command's options, and
    override it. The result stays in memory unless there is an ``output`` file or an ``output_dir``.
    That replaces only an earlier result, and is reused if it is up to date with files on disk;
    ``force`` lifts both rules. ``jobs`` defaults to every core.

    Warnings go into the result, and unless ``quiet`` to the logger "rescomp". Raises RescompError.
    """
    settings = _settings(config, locals())
    if jobs is not None and jobs < 1:
        raise UsageError(f"jobs is {jobs}; give 1 or more")
    threads = jobs or available_cpus()
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    if (path or is_raw(source)) and (sampling_rate is not None or labels is not None):
        raise UsageError(
            "sampling_rate and labels describe an array; for a file or a Raw, choose with "
            "channels instead"
        )
    if output_dir is not None and (output is not None or path is None):
        raise UsageError(
            "output_dir names the result after a recording's file; give output instead"
        )
    if path and output_dir is not None:
        output = Path(output_dir, result_name(path))
    stages_given = _stages(hypnogram, settings.hypnogram.coding)
    name = str(path or ("raw" if is_raw(source) else "array"))
    warnings = Warnings(name, live=not quiet)
    recording = path or (
        with_recorded_reference(from_raw(source, warnings))
        if is_raw(source)
        else from_array(source, sampling_rate, labels)
    )
    if not isinstance(recording, Path):
        cropped = getattr(source, "first_samp", 0) > 0
        if cropped and stages_given and settings.hypnogram.offset == "auto":
            warnings("this Raw is cropped; the hypnogram's seconds count from its new first sample")
        if recording.start.cropped and annotations is None:
            warnings(
                "this Raw is cropped and has no date, so raw.annotations count from before the "
                "crop; take raw.first_time off their onsets before you give them as marks or within"
            )
        if not (is_raw(source) or settings.input.channels or settings.input.reference != "none"):
            names = [signal.label for signal in recording.signals]  # an array holds only EEG
            settings = load_config(settings, {"input": {"channels": names}})
    job: Job[Any, Any] = Job(
        recording=recording,
        output=BytesIO() if output is None else Path(output),
        config=settings,
        hypnogram=stages_given,
        annotations=[] if annotations is None else event_sources(annotations, "annotations"),
        shared_folder=output_dir is not None,
        force=force,
    )
    if output is None:
        run_in_memory(job, threads=threads, warnings=warnings)
        return Result(h5py.File(job.output))
    _, written, version = run_job(job, threads=threads, warnings=warnings, progress=None)
    if version != __version__:
        warnings(f"rescomp {version} wrote {written}, which is reused; force=True would update it")
    return load(written)


@for_python
def status(
    recordings: Paths,
    *,
    output: PathLike | None = None,
    output_dir: PathLike | None = None,
    hypnogram: PathLike | None = None,
    annotations: Paths | None = None,
    config: ConfigSource = "sleep",
    unattended: bool = False,
    settle: float | None = None,
    patience: float | None = None,
    shard: tuple[int, int] | None = None,
    force: bool = False,
    jobs: int = 1,
    **settings: Any,
) -> Table:
    """Say for each night what ``rescomp decompose`` would do with it. Nothing is written.

    ``recordings`` are files or folders. The keywords are the command's options, and ``settings``
    are those of ``decompose``, such as ``channels``. Returns the columns ``recording``,
    ``result``, ``state``, ``reason`` and ``since``.
    """
    if unknown := sorted(settings.keys() - KEYS.keys()):
        raise UsageError(f"{unknown[0]} is no setting; give any of {', '.join(KEYS)}")
    batch = Batch(
        paths=as_paths(recordings, "recordings"),
        config=_settings(config, dict.fromkeys(KEYS) | settings),
        output=None if output is None else Path(output),
        output_dir=None if output_dir is None else Path(output_dir),
        hypnogram=None if hypnogram is None else Path(hypnogram),
        annotations=[] if annotations is None else as_paths(annotations, "annotations"),
        shard=Shard(*shard) if shard else None,
        force=force,
        waiting=Waiting.of(unattended, settle, patience),
    )
    return status_table(batch, jobs)


def _names(names: Any) -> list[str]:
    """Take a sequence, or the command line's ``A,B,C``."""
    listed = names.split(",") if isinstance(names, str) else np.ravel(names)
    return [str(name).strip() for name in listed]


def _settings(config: ConfigSource, given: dict[str, Any]) -> Config:
    lists = {
        keyword: _names(given[keyword])
        for keyword in ("channels", "stages", "exclude")
        if given[keyword] is not None
    }
    return load_config(config, overrides_from(given | lists))


def _stages(given: Any, coding: str) -> Path | Scoring | None:
    """Turn the argument ``hypnogram`` into a path, or into the stages that it lists."""
    if given is None:
        return None
    if isinstance(given, str | os.PathLike):
        return Path(given)
    is_from_yasa = hasattr(given, "hypno") and hasattr(given, "sampling_frequency")
    listed = np.ravel(np.array(given.hypno if is_from_yasa else given, object))
    if not listed.size or not all(isinstance(stage, str | Real) for stage in listed):
        raise UsageError("hypnogram must be a path, or a stage name or code for each epoch")
    names = Names.of(coding)
    values = [names.value(f"hypnogram[{index}]", str(stage)) for index, stage in enumerate(listed)]
    if not is_from_yasa:
        return Scoring(source="the given list", values=values)
    origin = Origin.at(parse_moment(given.start.isoformat()), mne="yasa") if given.start else None
    epoch = round(1 / given.sampling_frequency, 6)
    return Scoring(source="the given Hypnogram", values=values, epoch=epoch, origin=origin)
