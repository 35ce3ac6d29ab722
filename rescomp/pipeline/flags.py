"""Raising flags. Each needs good evidence, since false flags teach people to ignore them."""

import re
from collections import Counter

import numpy as np

from rescomp.arrays import Array, Table, spread
from rescomp.detection.background import night_levels
from rescomp.detection.quality import band_densities, depth_of_sleep, separation
from rescomp.detection.tones import Tone
from rescomp.errors import Flag, Warn, listing
from rescomp.log import Warnings
from rescomp.pipeline.duplicates import duplicates
from rescomp.pipeline.polarity import upside_down
from rescomp.pipeline.prepare import Night, sound_labels
from rescomp.pipeline.signals import Signals
from rescomp.pipeline.unreferenced import poorly_referenced
from rescomp.recordings.defaults import NOT_SCALP, NUMBERED, ear_electrodes, judge_sites
from rescomp.recordings.labels import central_first, parse_label
from rescomp.recordings.references import PLAUSIBLE_RMS
from rescomp.spelling import option
from rescomp.stages import Stage

_LEAST_AREA = 0.8
_EPOCHS = (10, 40)  # of a stage: the fewest to compare, and the most to read
_LEAST_SCORED = 3600  # seconds
_LEAST_WINDOWS = 10
_LEAST_EXPLAINED = 0.2
_MOST_WORSENED = 0.1  # of a channel's windows
_LEAST_PART = 0.1  # of a channel's windows, both with a heartbeat subtracted and without
_MOST_MISSED = 0.25  # of a channel's windows, with a heartbeat that could not be timed


def flag_signals(night: Night, signals: Signals, usable: Array, warn: Warn) -> list[int]:
    """Judge the channels and the stages. Returns the channels for ``--polarity auto`` to turn."""
    _flag_sites(night, warn)
    warn_of(warn, "duplicate", duplicates(night, signals, usable))
    filtered = _band_limited(night, signals, usable)
    warn_of(warn, "band_limited", filtered)
    unreferenced = poorly_referenced(night)
    warn_of(warn, "unreferenced", unreferenced)
    if not filtered:
        _flag_stages(night, usable, warn)
    inverted = upside_down(night, signals, usable, {*filtered, *unreferenced})
    warn_of(warn, "inverted", inverted)
    return list(map(night.labels.index, inverted)) if night.config.input.polarity == "auto" else []


def flag_levels(
    night: Night, measures: Table, reasons: Array, heartbeats: Array, warn: Warn
) -> None:
    rms = night_levels(measures["rms"], np.isfinite(measures["rms"]))
    odd, beating, rejected = {}, {}, {}
    for label, level, rejections, sizes in zip(
        night.labels, rms, reasons.T, heartbeats.T, strict=True
    ):
        if level < PLAUSIBLE_RMS[0] or level > PLAUSIBLE_RMS[1]:
            odd[label] = (
                f"the amplitude of {label} is implausible for EEG ({level:.3g} uV RMS), so the "
                f"unit may be wrong; {option('unit')}, or input.unit in a config, overrides it"
            )
        if 4 * np.count_nonzero(sizes) > len(sizes):
            beating[label] = (
                f"{label} has a heartbeat of {np.median(sizes[sizes > 0]):.0f} uV in "
                f"{np.mean(sizes > 0):.0%} of its windows; it was subtracted"
            )
        names, counts = np.unique(rejections[rejections != ""], return_counts=True)
        if 2 * counts.sum() > len(rejections):
            rejected[label] = (
                f"{counts.sum()} of the {len(rejections)} windows of {label} are rejected, most as "
                f"{names[counts.argmax()]}; look at the channel, and at [artifacts] in the config"
            )
    warn_of(warn, "odd_amplitude", odd)
    warn_of(warn, "heartbeat", beating)
    warn_of(warn, "mostly_rejected", rejected)


def flag_heartbeat_left(night: Night, signals: Signals, usable: Array, warn: Warn) -> None:
    """Where an ECG signal gave the times and nothing was subtracted, there was nothing to take."""
    details, subtracted = {}, signals.heartbeat_sizes() > 0
    for k, label in enumerate(night.labels):
        judged = usable[:, k]
        if judged.sum() < _LEAST_WINDOWS:
            continue
        removed, missed = subtracted[judged, k], signals.beats_missed[judged, k]
        doubtful = missed | ~(removed | signals.ecg_timed[judged])
        if removed.mean() >= _LEAST_PART and doubtful.mean() >= _LEAST_PART:
            evidence = (
                f"a heartbeat was subtracted from only {removed.mean():.0%} of the windows of "
                f"{label}, and may remain in the others"
            )
        elif missed.mean() > _MOST_MISSED:
            evidence = (
                f"{label} seems to have a heartbeat in {missed.mean():.0%} of its windows that "
                "could not be timed, and so was not subtracted"
            )
        else:
            continue
        details[label] = (
            f"{evidence}; a heartbeat hides spindles, so export the recording with its ECG "
            "signal, or prefer another channel"
        )
    warn_of(warn, "heartbeat_left", details)


def flag_tones(night: Night, signals: Signals, warn: Warn) -> None:
    details = {}
    for k, (label, sizes) in enumerate(zip(night.labels, signals.tone_sizes().T, strict=True)):
        keys = [(k, piece.start) for piece in signals.pieces]
        tones = [tone for key in keys for tone in signals.tones.get(key, [])]
        if not tones:
            continue
        outcome = "it was subtracted, but look at a few spindles, and for its source"
        left = [signals.lines_left.get(key, []) for key in keys]
        if lines := Counter(f"{line:.1f}" for piece in left for line in piece):
            commonest = listing([line for line, _ in lines.most_common()], most=3)
            outcome = (
                f"not all of it could be subtracted: tones remain (Hz: {commonest}) in "
                f"{np.mean(list(map(bool, left))):.0%} of the time, and can hide spindles or pass "
                "for them; look at the channel, and prefer another"
            )
        details[label] = (
            f"{label} has a steady tone {_named(tones)} in {np.mean(sizes > 0):.0%} of its "
            f"windows, as a scanner, a stimulator or aliased mains can leave; {outcome}"
        )
    warn_of(warn, "steady_tone", details)


def _named(tones: list[Tone]) -> str:
    """Give the size and the frequency of each tone once, though every piece of the night has it."""
    frequency, size = np.array(sorted((tone.frequency, tone.size) for tone in tones)).T
    groups = np.split(np.arange(len(tones)), np.flatnonzero(np.diff(frequency) > 0.1) + 1)
    largest = sorted(groups, key=lambda group: -size[group].sum())
    return listing(
        [
            f"of {np.median(size[group]):.1f} uV at {np.median(frequency[group]):.1f} Hz"
            for group in largest
        ],
        most=3,
    )


def flag_fit(night: Night, fits: Table, warn: Warnings) -> None:
    """A high λ explains little under any model, so only the default one is judged."""
    if warn.has("band_limited"):  # that leaves no transient
        return
    model, explained = night.config.model, fits["explained_variance"]
    shared = explained[np.isfinite(explained).sum(axis=1) > 1]
    if model.common != "transient" or model.lambda_ != "noise" or len(shared) < _LEAST_WINDOWS:
        return
    remedy = (
        "the events are not affected, but for the components use "
        f"{option('transient', 'per-channel')}"
    )
    if (share := np.nanmedian(shared)) < _LEAST_EXPLAINED:
        detail = (
            "the channels share little: with a common transient the fit explains "
            f"{share:.0%} of the variance; {remedy}"
        )
        warn(Flag("little_shared", {"": detail}))
    details = {}
    for label, shares in zip(night.labels, shared.T, strict=True):
        shares = shares[np.isfinite(shares)]
        if len(shares) >= _LEAST_WINDOWS and (share := np.mean(shares < 0)) >= _MOST_WORSENED:
            details[label] = (
                f"the common transient is not that of {label}: taking it off adds variance in "
                f"{share:.0%} of the windows; {remedy}"
            )
    warn_of(warn, "little_shared", details)


def warn_of(warn: Warn, code: str, details: dict[str, str]) -> None:
    if details := {label: detail for label, detail in details.items() if detail}:
        warn(Flag(code, details))


def _flag_sites(night: Night, warn: Warn) -> None:
    signals, details = night.recording.signals, {}
    sites, at_the_ear = judge_sites(signals), ear_electrodes(signals)
    leads = [parse_label(signal.label) for signal in signals]
    named = any(lead.on_scalp and not why for lead, why in zip(leads, sites, strict=True))
    reasons = {NOT_SCALP: "its label is no 10-20 site", NUMBERED: f"it is {NUMBERED}"}
    for channel in night.channels:
        index = next(iter(channel.terms))
        # Cz-M1, when it is made from M1-Cz, is on the scalp although that signal is not.
        if channel.terms[index] < 0 and parse_label(channel.label).on_scalp:
            continue
        # Beside 10-20 sites, a type EEG on a mere word is as often a sensor with the wrong type.
        odd = named and not leads[index].on_scalp and not re.search(r"\d|EEG", leads[index].active)
        if sites[index]:
            why = reasons.get(sites[index], sites[index])
        elif index in at_the_ear:
            why = "its label is that of an electrode in or around the ear"
        elif odd:
            why = reasons[NOT_SCALP]
        else:
            continue
        details[channel.label] = (
            f"{channel.label} may not be scalp EEG, for which the detectors are made: "
            f"{why}; check {option('channels')}"
        )
    warn_of(warn, "not_scalp", details)


def _band_limited(night: Night, signals: Signals, usable: Array) -> dict[str, str]:
    """Sleep EEG has over 4 times more power at 1 Hz than at 6, and a fifth as much at 13."""
    grid, details = night.plan.grid, {}
    for k, label in enumerate(night.labels):
        if usable[:, k].sum() < _LEAST_WINDOWS:
            continue
        windows = grid.core(signals.cleaned(spread(np.flatnonzero(usable[:, k]), 24), k))
        bands = (0.5, 1.5), (4, 8), (12, 15)
        slow, theta, sigma = np.median(band_densities(windows, grid.rate, *bands), axis=1)
        if slow < 0.2 * max(theta, sigma) and night.config.windows.highpass < 1:
            evidence = f"no slow waves ({slow / max(theta, sigma):.1g} of the power at 4-15 Hz)"
        elif sigma < 0.005 * theta:
            evidence = f"no spindle band ({sigma / theta:.1g} of the power at 4-8 Hz)"
        else:
            continue
        details[label] = f"{label} seems filtered: it has {evidence}; use an unfiltered export"
    return details


def _flag_stages(night: Night, usable: Array, warn: Warn) -> None:
    hypnogram, duration = night.hypnogram, night.recording.duration
    scored = np.sum(hypnogram.stop.clip(0, duration) - hypnogram.onset.clip(0, duration))
    sound = sound_labels(night, usable)
    if scored < _LEAST_SCORED or not sound:
        return
    channel = night.channels[night.labels.index(central_first(sound)[0])]
    epochs = list(night.sample([channel], [Stage.W, Stage.N2, Stage.N3, Stage.R], most=_EPOCHS[1]))
    if not epochs:
        return
    stages = np.array([stage for stage, _ in epochs])
    deep, asleep = depth_of_sleep(
        np.array([signal[0] for _, signal in epochs]), night.plan.grid.rate
    )
    for measure, deeper, lighter in ((deep, ["N3"], ["N2"]), (asleep, ["N2"], ["W", "R"])):
        groups = measure[np.isin(stages, deeper)], measure[np.isin(stages, lighter)]
        if min(map(len, groups)) >= _EPOCHS[0] and sum(found := separation(*groups)) < _LEAST_AREA:
            detail = (
                f"the EEG of {channel.label} contradicts the stages: {deeper[0]} looks deeper than "
                f"{' or '.join(lighter)} in {found.area:.0%} of pairs of epochs, where "
                "90% is usual; check "
                f"that the hypnogram is this night's, its start, and its {option('stage_coding')}"
            )
            warn(Flag("stages_disagree", {"": detail}))
            return
