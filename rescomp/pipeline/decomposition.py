"""The passes over one recording, in order."""

import json
from functools import partial
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryFile
from threading import Lock

import h5py
import numpy as np
from threadpoolctl import threadpool_limits

from rescomp.arrays import Table
from rescomp.log import Warnings
from rescomp.pipeline.detect import detect_events
from rescomp.pipeline.flags import flag_fit
from rescomp.pipeline.levels import needs_n2
from rescomp.pipeline.prepare import Night
from rescomp.pipeline.signals import Signals
from rescomp.pipeline.spectra import write_spectra, write_spectrogram
from rescomp.pipeline.split import Progress, blank_fits, split_windows, warn_of_fits
from rescomp.pipeline.survey import survey_n2, survey_windows
from rescomp.pipeline.threads import Threads
from rescomp.recordings.recording import Segment
from rescomp.results.columns import FLAG_COLUMNS, RECORDED
from rescomp.results.measuring import rows_to_store
from rescomp.results.stored import Stored
from rescomp.results.writer import (
    write_attributes,
    write_dataset,
    write_rows,
    write_table,
)


def decompose_recording(
    night: Night,
    file: h5py.File,
    *,
    jobs: int,
    warnings: Warnings,
    progress: Progress | None,
) -> None:
    """Fill ``file``. Each pass goes block by block, so memory does not grow with the night."""
    config, count = night.config, len(night.plan.onset)
    light, shares, lock = config.output.events_only, {}, Lock()

    def advance(name: str, share: float) -> None:
        with lock:
            shares[name] = share / (1 if light else 2)
            if progress:
                progress(round(sum(shares.values()) * count), count)

    folder = Path(file.filename).parent if file.driver != "fileobj" else None
    # Our own threads fill the cores, and results cannot vary with BLAS's.
    with (
        TemporaryFile(dir=folder, prefix=".") if folder else BytesIO() as scratch,
        threadpool_limits(1),
        Threads(jobs) as threads,
    ):
        n2 = survey_n2(night, scratch, threads) if needs_n2(night.plan) else None
        signals = Signals(scratch, night.plan, len(night.channels))
        survey = survey_windows(night, signals, threads, warnings)

        def describe_signals() -> Table:
            write_spectra(night, signals, survey.usable, file)
            write_spectrogram(night, survey.usable, file)
            if light:
                return blank_fits(survey)
            return split_windows(night, signals, survey, file, threads, partial(advance, "fit"))

        # The solvers need no interpreter, so they fill the time in which other work waits for that.
        wait_for_fits = threads.meanwhile(describe_signals)
        events, limits = detect_events(
            night, signals, survey.usable, n2, threads, file, partial(advance, "events"), warnings
        )
        fits = wait_for_fits()
    if not light:
        warn_of_fits(night, fits, warnings)
        flag_fit(night, fits, warnings)
    windows = {"onset": night.plan.onset, "stage": night.plan.stage, "artifact": survey.reasons}
    sizes = {"heartbeat": signals.heartbeat_sizes(), "tone": signals.tone_sizes()}
    write_table(file, "windows", windows | fits | sizes | limits)
    write_dataset(file, "background", survey.background)
    for kind, table in events.items():
        write_table(file, kind, table)
    _describe(night, file)
    for name, rows in rows_to_store(Stored(file)).items():
        write_rows(file, name, rows)
    write_dataset(file, "turned_over", signals.turned | (config.input.polarity == "inverted"))
    flags = np.array(warnings.flags, str).reshape(-1, 3).T
    write_table(file, "flags", dict(zip(FLAG_COLUMNS, flags, strict=True)))
    write_dataset(file, "warnings", np.array(warnings.stored, str))


def _describe(night: Night, file: h5py.File) -> None:
    recording, hypnogram = night.recording, night.hypnogram
    write_dataset(file, "channels", night.labels)
    sources = [
        [recording.signals[index].label for index in channel.terms] for channel in night.channels
    ]
    write_dataset(file, "channel_sources", [[*labels, ""][:2] for labels in sources])
    active = [recording.signals[next(iter(channel.terms))] for channel in night.channels]
    write_dataset(file, "channel_positions", [signal.position or [np.nan] * 3 for signal in active])
    stages = {"onset": hypnogram.onset, "duration": hypnogram.stop - hypnogram.onset}
    write_table(file, "hypnogram", stages | {"stage": hypnogram.stage})
    write_table(
        file, "segments", dict(zip(Segment._fields, np.array(recording.segments).T, strict=True))
    )
    recorded = np.array([(signal.rate, *signal.filters) for signal in active])
    write_table(file, "recorded", dict(zip(RECORDED, recorded.T, strict=True)))
    left_out = night.marked.left_out
    marks = {
        "onset": np.array([span.onset for span in left_out], float),
        "duration": np.array([span.duration for span in left_out], float),
        "name": np.array([span.name for span in left_out], str),
        "channels": np.array([",".join(span.channels) for span in left_out], str),
        "source": np.array([span.source for span in left_out], str),
    }
    write_table(file, "marked", marks)
    is_auto = night.config.hypnogram.epoch == "auto"
    attributes = {
        "lights_off": night.marked.lights_off,
        "lights_on": night.marked.lights_on,
        "sampling_rate": night.plan.grid.rate,
        "window_samples": night.plan.grid.samples,
        "events_only": int(night.config.output.events_only),
        "config": night.config.to_toml(),
        "common_component": night.config.model.common,
        "stage_source": hypnogram.source,
        "start_date": str(recording.start.day or ""),
        "start_time": str(recording.start.clock or ""),
        "start_lead": recording.start.lead,
        "start_zone": np.nan if recording.start.zone is None else recording.start.zone,
        "start_cropped": recording.start.cropped,
        "start_pauses": json.dumps(recording.start.pauses),
        "declared_seconds": recording.duration + recording.missing_seconds,
        "stage_shifts": json.dumps(night.stage_shifts),
        "epoch_seconds": float(hypnogram.epoch if is_auto else night.config.hypnogram.epoch),
        "stage_format": hypnogram.format,
    }
    write_attributes(file, attributes)
