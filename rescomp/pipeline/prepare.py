"""Deciding what to analyse, before any EEG is read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rescomp.arrays import Array, spread
from rescomp.core.dictionary import Dictionary
from rescomp.core.selection import PATH_RULES
from rescomp.errors import Flag, Warn
from rescomp.pipeline.reading import BlockSignals, block_seconds, read_block
from rescomp.pipeline.staging import auto_scoring
from rescomp.pipeline.windows import Block, Plan, plan_windows
from rescomp.recordings.channels import Channel, choose_channels
from rescomp.recordings.recording import Annotation, Recording
from rescomp.scoring.annotations.gathering import Listing, gather
from rescomp.scoring.annotations.left_out import Marked, marked_time
from rescomp.scoring.rows import Scoring
from rescomp.scoring.stages.choice import choose_hypnogram
from rescomp.scoring.stages.fitting import align
from rescomp.settings.config import Config
from rescomp.settings.method import Grid, dictionary_for, grid_for
from rescomp.spelling import option
from rescomp.stages import NO_STAGES, Hypnogram, Stage


@dataclass(frozen=True)
class Night:
    """A recording with everything decided about it."""

    recording: Recording
    config: Config
    channels: list[Channel]
    hypnogram: Hypnogram
    plan: Plan
    dictionary: Dictionary
    annotations: list[Annotation]
    marked: Marked
    stage_shifts: dict[str, float]

    @property
    def labels(self) -> list[str]:
        return [channel.label for channel in self.channels]

    def of_stages(self, stages: Sequence[str]) -> "Night":
        grid = self.plan.grid
        plan = plan_windows(self.recording.segments, self.hypnogram, stages, grid, self.plan.span)
        return replace(self, plan=plan)

    def sample(
        self, channels: Sequence[Channel], stages: Sequence[str], *, most: int
    ) -> Iterator[tuple[str, Array]]:
        """Yield the stage and signal (K, samples) of up to ``most`` sound 30 s epochs."""
        rate = self.plan.grid.rate
        epochs = Grid(rate=rate, samples=round(30 * rate), margin=0)
        for stage in stages:
            plan = plan_windows(self.recording.segments, self.hypnogram, [stage], epochs, 0)
            for i in spread(np.arange(len(plan.blocks)), most):
                read = self.read(channels, plan, plan.blocks[i])
                if not read.faults.any():
                    yield stage, read.analysed

    def read(self, channels: Sequence[Channel], plan: Plan, block: Block) -> BlockSignals:
        filters = self.config.windows
        return read_block(
            self.recording, channels, plan, block,
            highpass=filters.highpass, lowpass=filters.lowpass,
            largest=self.config.artifacts.amplitude, marked=self.marked,
        )  # fmt: skip


def prepare(
    recording: Recording,
    scorings: Sequence[Scoring],
    listings: Sequence[Listing],
    config: Config,
    warn: Warn,
) -> Night:
    asked, inverted = config.input, config.input.polarity == "inverted"
    channels = choose_channels(
        recording, asked.channels, asked.unit, warn, asked.reference, inverted=inverted
    )
    fastest = max(recording.signals[index].rate for c in channels for index in c.terms)
    grid = grid_for(config.windows, fastest)
    dictionary = dictionary_for(config, grid.width, grid.rate)

    everything = "all" in config.input.stages
    hypnogram = choose_hypnogram(recording, scorings, config.hypnogram, warn)
    if hypnogram is None and config.hypnogram.auto_stage:
        scoring = auto_scoring(recording, channels, inverted=inverted, warn=warn)
        hypnogram = align(scoring, recording, replace(config.hypnogram, offset=0), warn)
    elif config.hypnogram.auto_stage:
        warn(f"the night is scored already, so {option('auto_stage', True)} is not used")
    if hypnogram is None:
        hypnogram, everything = NO_STAGES, True
        detail = (
            "no sleep stages found, so the whole recording is analysed, as stage '?'; "
            f"supply them with {option('hypnogram')}, or score them with "
            f"{option('auto_stage', True)}"
        )
        warn(Flag("unstaged", {"": detail}))
    stages = list(Stage) if everything else config.input.stages
    pooled = max(len(channels), len(channels[0].average))
    # A path takes seconds a window: single windows spread it over the cores and show progress.
    span = 0 if config.model.lambda_ in PATH_RULES else block_seconds(grid, pooled, fastest)
    plan = plan_windows(recording.segments, hypnogram, stages, grid, span)
    if not plan.blocks:
        of_stage = "" if everything else f" of {' or '.join(stages)}"
        detail = (
            f"there is no whole {grid.seconds:g} s window{of_stage}, so the result is empty; "
            f"{option('stages')} chooses what is analysed"
        )
        warn(Flag("nothing_analysed", {"": detail}))
    annotations, shifts = gather(recording, listings, config.hypnogram, warn)
    marked = marked_time(annotations, recording, channels, config.annotations, warn)
    return Night(
        recording, config, channels, hypnogram, plan, dictionary, annotations, marked, shifts
    )


def sound_labels(night: Night, usable: Array) -> list[str]:
    """Return the channels on which half or more of the windows are ``usable`` (W, K)."""
    pairs = zip(night.labels, usable.T, strict=True)
    return [label for label, windows in pairs if 2 * windows.sum() >= len(windows)]
