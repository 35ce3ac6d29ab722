import numpy as np
import pytest
from scipy import fft

from rescomp.fourier import inverse_of_band, of_rows


@pytest.mark.parametrize("rows", [(), (1,), (3,), (2, 3)])
@pytest.mark.parametrize(
    ("size", "first_bin", "count"), [(40, 3, 5), (40, 8, 31), (40, 33, 50), (45, 40, 9), (8, 2, 0)]
)
def test_a_band_becomes_the_sum_of_its_waves(rows, size, first_bin, count):
    values = np.random.default_rng(0).normal(size=(*rows, count, 2)) @ [1, 1j]
    waves = np.exp(2j * np.pi * np.outer(first_bin + np.arange(count), np.arange(size)) / size)
    signal = inverse_of_band(values.astype(np.complex64), first_bin, size)
    np.testing.assert_allclose(signal, values @ waves / size, atol=1e-6)


@pytest.mark.parametrize("count", range(1, 9))
def test_a_row_is_transformed_alike_however_many_there_are(count):
    rows = np.random.default_rng(0).normal(size=(count, 60))
    np.testing.assert_allclose(of_rows(fft.rfft, rows), [np.fft.rfft(row) for row in rows])
