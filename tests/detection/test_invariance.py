"""The same spindles give the same count, whatever else is in the recording."""

from functools import cache

import nuisances
import numpy as np
import pytest
from helpers import analysed_signal, eeg
from known_spindles import with_spindles
from make_sample import k_complex, spindle

import rescomp
from rescomp.agreement.matching import by_event
from rescomp.spans import spans_of

SECONDS = 600
TIMES = np.arange(100 * SECONDS) / 100
ONSETS = np.arange(5.3, SECONDS - 5, 10.1)


@cache
def sleep(seed=0, frequencies=(12, 14.5)):
    """Spindles from faint to clear, so that a shift of the scores changes the count."""
    rng = np.random.default_rng(seed)
    waves = (
        rng.uniform(14, 40) * spindle(TIMES, t, rng.uniform(0.7, 1.6), rng.uniform(*frequencies))
        for t in ONSETS
    )
    signal = eeg(seconds=SECONDS, seed=seed)[0] + sum(waves)
    signal.flags.writeable = False  # the tests share it
    return signal


def analysed(signals, labels=None, settings=None, components=False, **options):
    options |= {"config": rescomp.load_config("sleep", settings), "events_only": not components}
    return rescomp.decompose(signals, sampling_rate=100, labels=labels, **options)


def spans(table, rows=slice(None)):
    return spans_of(table["onset"], table["duration"])[rows]


@pytest.fixture(scope="module")
def clean():
    result = analysed(sleep(), components=True)
    assert 0.6 * len(ONSETS) < len(result.spindles["onset"]) < len(ONSETS)
    return result


def with_heart(interval, jitter, size=60):
    def add(signal, rate, rng):
        beats = np.cumsum(rng.uniform(interval - jitter, interval + jitter, 2 * SECONDS + 300))
        x = (TIMES - beats[np.searchsorted((beats[1:] + beats[:-1]) / 2, TIMES)]) / 0.014
        return signal + size * (1 - x**2) * np.exp(-(x**2) / 2)

    return add


@pytest.mark.parametrize(
    "add",
    [
        nuisances.slow_waves,
        nuisances.alpha,
        nuisances.heartbeat,
        nuisances.transients,
        nuisances.theta,
        nuisances.white_noise,
        nuisances.muscle_tone,
        pytest.param(lambda x, rate, rng: nuisances.rhythm(x, rate, rng, (18, 24), 4), id="beta"),
        pytest.param(lambda x, rate, rng: 2 * x, id="gain"),
        pytest.param(with_heart(0.45, 0.02), id="an infant's heart"),
        pytest.param(with_heart(1.4, 0.1, -60), id="a slow heart"),
        pytest.param(with_heart(0.9, 0.25, 90), id="an irregular heart"),
    ],
)
def test_the_count_survives_what_is_no_spindle(clean, add):
    found = spans(analysed(add(sleep(), 100, np.random.default_rng(1))).spindles)
    assert len(found) == pytest.approx(len(clean.spindles["onset"]), rel=0.15)
    assert by_event(found, spans(clean.spindles)).f1 > 0.85


def test_spindles_that_ride_on_slow_waves_survive():
    spindles = sum(35 * spindle(TIMES, onset, 1, 13) for onset in ONSETS)
    waves = sum(180 * k_complex(TIMES, onset - 0.4, 1.3) for onset in ONSETS[::2])
    found = analysed(eeg(seconds=SECONDS)[0] + spindles + waves).spindles
    assert by_event(spans(found), spans_of(ONSETS[::2], 1)).recall >= 0.95


def test_a_heartbeat_ends_in_the_residual_and_leaves_the_background(clean):
    beats = nuisances.heartbeat(0 * TIMES, 100, np.random.default_rng(1))
    removed = analysed(sleep() + beats, components=True)
    kept = analysed(sleep() + beats, settings={"artifacts": {"heartbeat": False}}, components=True)
    np.testing.assert_allclose(analysed_signal(removed), analysed_signal(kept), atol=1e-3)
    assert removed.windows["heartbeat"] == pytest.approx(np.ptp(beats), rel=0.1)
    assert removed.windows["lambda"] == pytest.approx(clean.windows["lambda"], rel=0.05)
    assert kept.windows["lambda"][0] > 1.3 * clean.windows["lambda"][0]
    assert np.std((removed.residual[:] - clean.residual[:]).ravel() - beats) < 0.3 * beats.std()


def test_bursts_of_muscle_are_no_heartbeat():
    bursts = np.random.default_rng(0).normal(0, 25, len(TIMES)) * (TIMES % 20 < 7)
    assert not analysed(sleep() + bursts).windows["heartbeat"].any()


def test_without_a_heartbeat_nothing_is_removed_even_beside_an_ecg(clean):
    ecg = 1000 * nuisances.beats(len(TIMES), 100, np.random.default_rng(1))
    for result in (clean, analysed([sleep(), ecg], ["C3", "ECG"], channels=["C3"])):
        assert not result.windows["heartbeat"].any()
    off = analysed(sleep(), settings={"artifacts": {"heartbeat": False}}, components=True)
    np.testing.assert_array_equal(off.residual, clean.residual)


def test_an_ecg_signal_finds_beats_that_the_eeg_alone_hides_and_a_dead_one_is_passed_over():
    def size(beats, ecg):
        result = analysed([sleep() + beats, ecg], ["C3", "EKG"], channels=["C3"])
        return result.windows["heartbeat"].min()

    faint = with_heart(0.9, 0.25, 9)(0, 100, np.random.default_rng(1))
    assert size(faint, 0 * faint) == 0
    assert size(faint, 100 * faint) == pytest.approx(np.ptp(faint), rel=0.25)
    assert size(nuisances.heartbeat(0 * TIMES, 100, np.random.default_rng(1)), 0 * faint) > 60


@pytest.mark.parametrize("montage", ["as recorded", "average", "bipolar"])
def test_a_channels_events_do_not_depend_on_its_neighbours(montage):
    signals = np.array([sleep(0), sleep(0) + 0.5 * sleep(1), 0.2 * sleep(2)])[:, :24_000]
    signals[0] += 200 * k_complex(TIMES[:24_000], 100, 1)
    if montage != "as recorded":
        signals = (
            signals - signals.mean(axis=0) if montage == "average" else np.diff(signals, axis=0)
        )
    together, alone = analysed(signals).events(), analysed(signals[0]).events()
    own = together["channel"] == "EEG 1"
    assert own.sum() >= 5
    np.testing.assert_allclose(spans(together, own), spans(alone), atol=0.011)


def test_a_stages_spindles_do_not_depend_on_the_other_stages_analysed():
    stages = ["N2"] * 10 + ["R"] * 10
    signal = np.where(TIMES < 300, sleep(), 0.5 * sleep())
    both = analysed(signal, hypnogram=stages, stages=["N2", "R"]).summary()["spindle_count"]
    each = [analysed(signal, hypnogram=stages, stages=[s]).summary() for s in ("N2", "R")]
    assert [own["spindle_count"][0] for own in each] == pytest.approx(both, abs=1)
    assert both[1] < both[0] / 2  # half their size in N2 is mostly too faint


def test_an_infants_long_spindles_can_be_asked_for():
    onsets = np.arange(28.0, SECONDS - 20, 44)  # one lies across the middle, where chapters meet
    signal = eeg(seconds=SECONDS)[0] + sum(50 * spindle(TIMES, t, 14, 13) for t in onsets)
    found = analysed(signal, settings={"spindles": {"duration": [0.5, 15]}}).spindles
    assert found["onset"] == pytest.approx(onsets + 0.7, abs=0.7)  # it waxes for 2.8 s
    assert found["duration"] == pytest.approx(12.5, abs=1)


def test_a_slow_band_finds_slow_spindles_and_no_fast_ones():
    waves = (45 * spindle(TIMES, t, 1.2, [9.5, 13.2, 11][i % 3]) for i, t in enumerate(ONSETS))
    settings = {"spindles": {"band": [9, 12]}}
    found = analysed(eeg(seconds=SECONDS)[0] + sum(waves), settings=settings).spindles
    assert by_event(spans(found), spans_of(np.delete(ONSETS, np.s_[1::3]), 1.2)).f1 > 0.95


def test_the_slowest_spindles_are_found_once():
    waves = (60 * spindle(TIMES, t, 1.5, [7.4, 8, 8.6][i % 3]) for i, t in enumerate(ONSETS))
    found = found_in(eeg(seconds=SECONDS)[0] + sum(waves), band=[7, 10])
    assert by_event(spans(found), spans_of(ONSETS, 1.5)).f1 > 0.95


@pytest.mark.parametrize("left", ["noise", "a tenth"])
def test_an_electrode_that_loses_contact_adds_no_spindles_beside_it(clean, left):
    signal, lost = sleep(), (TIMES >= 200) & (TIMES < 450)
    noise = 1.5 * np.random.default_rng(0).normal(size=len(TIMES))
    result = analysed(np.where(lost, noise if left == "noise" else signal / 10, signal))
    assert result.windows["onset"][result.windows["artifact"][:, 0] == "flat"].tolist() == list(
        range(200, 450, 5)
    )
    beside = np.sum((clean.spindles["onset"] < 199) | (clean.spindles["onset"] >= 450))
    assert len(result.spindles["onset"]) == pytest.approx(beside, abs=2)


def found_in(signal, **settings):
    return analysed(signal, settings={"spindles": settings}).spindles


def test_a_step_in_gain_moves_neither_parts_count():
    signal = np.hstack([sleep(seed) for seed in range(3)])
    plain, stepped = (
        np.bincount(found_in(own)["onset"] > 0.6 * 3 * SECONDS)
        for own in (signal, nuisances.gain_step(signal, 100, None))
    )
    assert stepped == pytest.approx(plain, rel=0.1)


def test_the_first_minutes_events_do_not_depend_on_the_last():
    calm = np.hstack([sleep(0), sleep(1), sleep(2)])
    restless = calm.copy()
    restless[-100 * SECONDS :] = 2 * nuisances.alpha(sleep(2), 100, np.random.default_rng(0))
    first, second = (found_in(own) for own in (calm, restless))
    for name in ("onset", "score"):
        early = (own[name][own["onset"] < SECONDS] for own in (first, second))
        np.testing.assert_allclose(*early, rtol=1e-3)


def test_the_count_follows_a_fourfold_rise_in_density():
    background, rng = eeg(seconds=SECONDS)[0], np.random.default_rng(0)
    night = np.hstack([with_spindles(background, 100, rng, added)[0] for added in (0, 3, 12)])
    none, few, many = np.bincount((found_in(night)["onset"] // SECONDS).astype(int)) / 10
    assert none <= 0.3
    assert few == pytest.approx(3, rel=0.15)
    assert many >= 3.3 * few


@pytest.mark.parametrize("frequency", [11.5, 13.5, 15.5])
def test_frequencies_are_not_drawn_towards_the_middle(frequency):
    found = found_in(sleep(frequencies=(frequency, frequency)))
    assert found["frequency"].mean() == pytest.approx(frequency, abs=0.1)


def test_a_band_only_selects_and_adjoining_bands_share_nothing():
    signal = sleep(frequencies=(9, 17.5))
    everything = found_in(signal, band=[7, 18])
    put_in = everything["onset"][everything["frequency"] > 8.5]  # below are chance bursts
    assert np.all(np.diff(put_in) > 3)  # none twice, although the searches met
    assert np.histogram(everything["frequency"], [9, 11, 16, 18])[0].min() >= 5
    for low, high in ((11, 16), (13, 16), (12, 15), (9, 12), (15, 18), (7, 10)):
        rows = (everything["frequency"] >= low) & (everything["frequency"] < high)
        own = found_in(signal, band=[low, high])
        for name in ("onset", "frequency", "amplitude"):
            np.testing.assert_array_equal(own[name], everything[name][rows])


@pytest.mark.parametrize(("gain", "threshold"), [(1, 0.37), (2.5, 0.37), (1, 0.5)])
def test_half_of_the_spindles_at_the_detection_limit_are_found(gain, threshold):
    background, settings = gain * eeg(seconds=SECONDS)[0], {"spindles": {"threshold": threshold}}
    [limit] = analysed(background, settings=settings).summary()["detection_limit"]
    waves = limit * sum(spindle(TIMES, onset, 1, 13) for onset in ONSETS)
    recalls = [
        by_event(
            spans(found_in(background + size * waves, threshold=threshold)), spans_of(ONSETS, 1)
        ).recall
        for size in (0.6, 1, 1.6)
    ]
    assert recalls == pytest.approx([0, 0.5, 1], abs=0.2)


def test_a_stage_is_held_against_n2_alike_whether_that_is_analysed_or_not():
    stages, signal = ["N2"] * 10 + ["N3"] * 10, np.where(TIMES < 300, sleep(), 0.8 * sleep())
    both, alone = (analysed(signal, hypnogram=stages, stages=s).spindles for s in ("N2,N3", "N3"))
    assert len(alone["score"]) > 5
    assert alone["score"] == pytest.approx(both["score"][both["stage"] == "N3"], rel=0.02)
