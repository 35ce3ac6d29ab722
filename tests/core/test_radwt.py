import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from rescomp.core.radwt import RADWT, levels_down_to


@st.composite
def frames(draw):
    q = draw(st.integers(2, 12))
    p = draw(st.integers(1, q - 1))
    s = draw(st.integers(1, -(-q // (q - p)) - 1))
    n, levels = draw(st.integers(2, 700)), draw(st.integers(1, 12))
    try:
        return RADWT(n, p=p, q=q, s=s, levels=levels)
    except ValueError as error:
        assert "at most" in str(error)
        assume(False)


@given(frames(), st.integers(0, 1000))
def test_any_frame_reconstructs_and_keeps_energy(frame, seed):
    signal = np.random.default_rng(seed).normal(size=(2, frame.n))
    coefficients = frame.analyze(signal)
    np.testing.assert_allclose(frame.synthesize(coefficients), signal, atol=1e-12)
    np.testing.assert_allclose((coefficients**2).sum(1), (signal**2).sum(1), rtol=1e-12)


@given(frames())
def test_synthesis_is_the_transpose_and_norms_are_those_of_the_explicit_atoms(frame):
    atoms = frame.synthesize(np.eye(frame.size))
    np.testing.assert_allclose(atoms, frame.analyze(np.eye(frame.n)).T, atol=1e-12)
    np.testing.assert_allclose(frame.atom_norms(), np.linalg.norm(atoms, axis=1), atol=1e-12)
    assert frame.atom_norms().min() > 0


def test_the_papers_frames_have_the_expected_sizes_and_frequencies():
    assert RADWT(256, p=1, q=2, s=1, levels=4).size == 256 + 128 + 64 + 32 + 16
    assert RADWT(256, p=8, q=9, s=3, levels=10).size == 618
    assert RADWT(1000, p=8, q=9, s=3, levels=10).frequencies(200)[9] == pytest.approx(29, abs=0.5)


def test_a_tone_lands_in_the_subband_with_its_frequency():
    frame = RADWT(640, p=8, q=9, s=3, levels=levels_down_to(0.07, 640, p=8, q=9, s=3))
    coefficients = frame.analyze(np.sin(2 * np.pi * 12.5 * np.arange(640) / 100))
    strongest = np.argmax([(coefficients[band] ** 2).sum() for band in frame.subbands])
    assert frame.frequencies(100)[strongest] == pytest.approx(12.5, abs=0.8)
    assert frame.frequencies(100)[-2] == pytest.approx(7, abs=0.5)


@pytest.mark.parametrize(("p", "q", "s"), [(1, 2, 2), (3, 2, 1), (0, 2, 1), (8, 9, 9)])
def test_parameters_without_redundancy_are_refused(p, q, s):
    with pytest.raises(ValueError, match="p/q"):
        RADWT(64, p=p, q=q, s=s, levels=2)
