import numpy as np
import pytest
from aperiodic import CHANGES, OFFSET, by_irasa, mean_fit, power_law, spindles, stored_spectra
from dreams import read_excerpt
from helpers import DATA, needs_data

from rescomp.measures.aperiodic import aperiodic_fit

FREQUENCY = np.arange(1, 161) / 4
LINE = 100 / FREQUENCY**2


@pytest.mark.parametrize(("slope", "rate"), [(-1, 200), (-2, 50), (-3, 100)])
def test_a_known_line_is_found_under_spindles_and_alpha_in_rows_of_any_length(slope, rate):
    rng = np.random.default_rng(0)
    signal = CHANGES["spindles and alpha"](power_law(slope, rate, rng), rate, rng)
    spectra = stored_spectra(signal, rate)
    whole = mean_fit(*spectra)
    assert whole == pytest.approx([slope, OFFSET], abs=0.06)
    assert mean_fit(*spectra, windows_per_row=6) == pytest.approx(whole, abs=0.015)


def test_the_noise_of_a_short_row_does_not_lower_the_line():
    noisy = LINE * np.random.default_rng(0).gamma(6, 1 / 6, (2000, len(LINE)))
    assert np.mean(aperiodic_fit(FREQUENCY, noisy), axis=1) == pytest.approx([-2, 2], abs=0.01)


def test_the_gain_moves_the_offset_alone():
    noisy = LINE * np.random.default_rng(0).gamma(6, 1 / 6, len(LINE))
    slopes, offsets = aperiodic_fit(FREQUENCY, np.outer([1, 1e-12, 1e6], noisy))
    assert slopes == pytest.approx(slopes[0])
    assert offsets - offsets[0] == pytest.approx([0, -12, 6])


def test_a_narrow_peak_outside_the_gap_counts_for_little():
    peaked = LINE * np.where(FREQUENCY == 20, 1000, 1)
    assert aperiodic_fit(FREQUENCY, peaked[None])[0] == pytest.approx([-2], abs=0.1)


def test_a_row_that_lacks_part_of_the_range_has_no_line():
    rows = [np.where(highest >= FREQUENCY, LINE, np.nan) for highest in (22, 21.75, 0)]
    slopes, offsets = aperiodic_fit(FREQUENCY, np.array([*rows, 0 * LINE]))
    np.testing.assert_allclose(slopes, [-2, np.nan, np.nan, np.nan])
    np.testing.assert_allclose(offsets, [2, np.nan, np.nan, np.nan])


@pytest.mark.parametrize("frequency", [FREQUENCY[8:], FREQUENCY[:87], np.array([np.nan])])
def test_frequencies_that_lack_part_of_the_range_give_no_line(frequency):
    fit = aperiodic_fit(frequency, np.ones((3, len(frequency))))
    np.testing.assert_array_equal(fit, np.full((2, 3), np.nan))


def test_the_line_of_noise_with_spindles_is_yasas():
    pytest.importorskip("yasa", "0.8")
    rng = np.random.default_rng(0)
    signal = spindles(power_law(-1.2, 100, rng, seconds=300), 100, rng)
    assert mean_fit(*stored_spectra(signal, 100)) == pytest.approx(by_irasa(signal, 100), abs=0.1)


@needs_data
def test_the_line_of_real_sleep_is_near_yasas():
    pytest.importorskip("yasa", "0.8")
    excerpt = read_excerpt(DATA, 2)
    in_n2 = excerpt.signals[excerpt.central].reshape(-1, 1000)[excerpt.codes == 2].ravel()
    assert mean_fit(*stored_spectra(in_n2, 200)) == pytest.approx(by_irasa(in_n2, 200), abs=0.15)
