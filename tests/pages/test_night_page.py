import re
import shutil
from pathlib import Path
from unittest.mock import patch

import h5py
import mne
import numpy as np
import pytest
from helpers import eeg, refusal, run, write_edf
from interface import FORMAT_1
from make_sample import spindle
from matplotlib.figure import Figure

import rescomp
from rescomp.arrays import rows_of
from rescomp.cohorts import measuring
from rescomp.errors import ignore
from rescomp.pages import coupling_figures
from rescomp.pages.coupling_figures import average_waves, phase_histograms
from rescomp.pages.night_figure import night_figure
from rescomp.pages.report_figures import spectra, spindle_maps, typical_spindles
from rescomp.pages.scalp import draw_map, is_cap, representative_first
from rescomp.results.events import events_of
from rescomp.results.opening import open_result

RELEASED = Path(__file__).parents[1] / "released"
MONTAGE = mne.channels.make_standard_montage("biosemi64")
CUT_OFF = "all => all.filter(e => e.scrollWidth > e.clientWidth).map(e => e.innerText)"
TIME = np.arange(12_000) / 100


@pytest.fixture(scope="module")
def cap_path(tmp_path_factory):
    """Slow spindles in front and fast ones behind, 6 a minute each. C3 is dead."""
    labels, signals = MONTAGE.ch_names, eeg(64, 120)
    forward = np.array([place[1] for place in MONTAGE.get_positions()["ch_pos"].values()])
    for onset in range(2, 120, 10):
        signals[forward > -0.01] += 60 * spindle(TIME, onset, 1, 11.8)
        signals[forward < 0.01] += 60 * spindle(TIME, onset + 5, 1, 14.2)
    signals[:16, 6150:6350] *= 200
    signals[labels.index("C3")] = 0
    path = tmp_path_factory.mktemp("cap") / "cap.h5"
    rescomp.decompose(
        signals, sampling_rate=100, labels=labels, hypnogram=["N2"] * 4, output=path
    ).close()
    return path


@pytest.fixture
def cap(cap_path):
    with open_result(cap_path) as result:
        yield result


def by_type(result):
    return measuring.summary(result, measuring.Grouping(pool=True, by=("type",)), ignore)


def labelled(figure, word):
    (panel,) = (panel for panel in figure.axes if word in panel.get_ylabel())
    return panel


def front_and_back(image):
    pixels = np.ma.filled(image.get_array(), np.nan)
    return pixels[len(pixels) * 3 // 4, len(pixels) // 2], pixels[
        len(pixels) // 4, len(pixels) // 2
    ]


def test_a_cap_needs_eight_places():
    names = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "T3", "T4"]
    assert is_cap([f"{name}-M1" for name in names])
    assert not is_cap([*names[:7], "EEG"])
    assert not is_cap([*names[:7], "C3-M2"])
    assert not is_cap([f"{a}-{b}" for a, b in zip(names, names[::-1], strict=True)])


def test_a_map_is_blank_where_channels_have_no_value():
    values = np.array([np.nan if "P" in label else 7.0 for label in MONTAGE.ch_names])
    front, back = front_and_back(draw_map(Figure().subplots(), MONTAGE.ch_names, values, (0, 9)))
    assert front == pytest.approx(7)
    assert np.isnan(back)


def test_the_maps_have_slow_spindles_in_front_and_fast_ones_behind(cap):
    slow, _, slow_hertz, fast, _, fast_hertz = (
        front_and_back(panel.images[0]) for panel in spindle_maps(cap, by_type(cap)).axes
    )
    assert slow == pytest.approx((6, 0), abs=0.6)
    assert fast == pytest.approx((0, 6), abs=0.6)
    assert (slow_hertz[0], fast_hertz[1]) == pytest.approx((11.8, 14.2), abs=0.2)


def test_central_channels_lead_and_a_neighbour_stands_in_for_a_dead_one(cap, cap_path, tmp_path):
    order = representative_first(cap)
    assert order[:2] + order[3:6] == ["Cz", "C4", "Fz", "Pz", "Oz"]
    assert order[2] in ("C1", "C5", "FC3", "CP3")
    assert order[-1] == "C3"
    assert sorted(order) == sorted(cap.channels)
    assert "such as Cz,C4," in refusal("plot", cap_path, "--at", 0, "-o", tmp_path / "a.png")


def test_the_night_shows_the_share_of_channels_that_is_rejected(cap):
    panel = labelled(night_figure(cap, events_of(cap)), "rejected")
    bars = [path.get_extents() for bars in panel.collections for path in bars.get_paths()]
    for moment, channels in ((30, 1), (62, 16), (100, 1)):
        assert [bar.y1 for bar in bars if bar.x0 < moment < bar.x1] == [100 * channels / 64]


def test_a_caps_first_screen_has_the_flags_the_maps_and_the_night(cap_path, tmp_path, page):
    with patch.object(coupling_figures, "MOST_CHANNELS", 1):  # 54 panels take seconds to draw
        run("report", cap_path, "-o", tmp_path / "a.html")
    page.goto((tmp_path / "a.html").as_uri())
    assert "C3" in page.inner_text("#flags")
    assert page.inner_text("#densities tbody tr").split()[:4] == ["Cz", "2", "6.00", "6.00"]
    for part in ("#flags", "[alt^=Scalp]", "[alt^=Hypnogram]", "#densities tbody tr:nth-child(5)"):
        box = page.locator(part).bounding_box()
        assert box["y"] + box["height"] <= page.viewport_size["height"]
    assert page.locator("html, .scroll").evaluate_all(CUT_OFF) == []


def test_average_waves_go_on_in_a_second_row_of_panels(sample_result):
    with open_result(sample_result) as result:
        labels = (result.channels * 3)[:7]
        panels = average_waves(result, labels).axes
    assert [panel.get_title() for panel in panels if panel.get_title()] == labels
    assert sum(panel.axison for panel in panels) == 3 * 7


def test_the_phases_are_those_of_the_summary(cap):
    _, *panels = phase_histograms(cap, ["C3", "Cz", "Fz"], 13).axes
    rows = [row for row in rows_of(by_type(cap)) if row["channel"] == "Cz"]
    for panel, row in zip(panels, rows, strict=True):
        assert sum(bar.get_height() for bar in panel.patches) == row["spindle_count"] == 12
        assert panel.get_title().endswith(
            f"phase {row['locking_phase']:.0f}°, strength {row['locking_strength']:.2f}"
        )


def test_an_older_results_phases_are_those_on_slow_waves(cap_path, tmp_path):
    with h5py.File(shutil.copy(cap_path, tmp_path), "r+") as file:
        del file["spindles/slow_phase"]
        file["spindles/slow_wave_phase"][:] = np.where(
            file["spindles/frequency"][:] > 13, 40, np.nan
        )
    with open_result(tmp_path / cap_path.name) as result:
        _, slow, fast = phase_histograms(result, ["Cz"], 13).axes
    assert slow.get_title() == "Slow, n = 0"
    assert fast.get_title() == "Fast, n = 12: phase 40°, vector length 1.00"


def test_a_long_label_does_not_push_the_densities_off_the_page(tmp_path, page):
    path = tmp_path / "a.h5"
    rescomp.decompose(eeg(1, 20), sampling_rate=100, labels=["C3_M2_" * 4], output=path).close()
    run("report", path, "-o", tmp_path / "a.html")
    page.goto((tmp_path / "a.html").as_uri())
    assert page.locator("html, .scroll").evaluate_all(CUT_OFF) == []


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.h5")), ids=lambda path: path.stem)
def test_a_result_of_an_older_release_gets_a_page(path, tmp_path, request):
    if path != FORMAT_1:  # which lacks most, and so is the likeliest to leave a picture empty
        request.getfixturevalue("without_pictures")
    run("report", path, "-o", tmp_path / "a.html")
    text = (tmp_path / "a.html").read_text()
    assert 'alt="Hypnogram' in text
    with h5py.File(path) as file:
        lacks_slow_waves = "slow_waves" not in file
    assert ("Slow waves are missing" in text) == lacks_slow_waves
    if lacks_slow_waves:
        summary = text.partition('id="events"')[2].partition("</table>")[0]
        assert re.findall("<td>(.*?)</td>", summary)[-4:] == ["–"] * 4


def test_the_typical_spindle_is_the_middle_one_and_not_the_strongest(tmp_path):
    signal = 0.3 * eeg(1, 120)[0]
    for step in range(7):
        signal += (30 + 10 * step) * spindle(TIME, 12 + 15 * step, 1 + step / 8, 12 + step / 3)
    rescomp.decompose(signal, sampling_rate=100, output=tmp_path / "a.h5").close()
    with open_result(tmp_path / "a.h5") as result:
        panels = typical_spindles(result, ["dead", *result.channels]).axes
    steps = [int(np.mean(panel.get_xlim()) - 12) // 15 for panel in panels]
    assert (steps[0], sorted(steps)) == (3, [2, 3, 4])
    assert "13.0 Hz" in panels[0].get_title()


def test_the_axes_of_power_fit_the_signal_and_not_the_recorders_filter(tmp_path):
    """White noise of 10 µV at 100 Hz has 2 µV²/Hz, here up to 25 Hz."""
    noise = np.fft.rfft(np.random.default_rng(0).normal(0, 10, len(TIME)))
    signal = np.fft.irfft(noise * (np.fft.rfftfreq(len(TIME), 0.01) < 25))
    rescomp.decompose(signal, sampling_rate=100, output=tmp_path / "a.h5").close()
    with open_result(tmp_path / "a.h5") as result:
        panel = spectra(result, result.channels).axes[0]
        (key,) = labelled(night_figure(result, events_of(result)), "(Hz)").child_axes
    assert np.nanmin(panel.lines[0].get_ydata()) < 1e-3
    assert 0.05 < panel.get_ylim()[0] < 1 < 2 < panel.get_ylim()[1] < 5
    assert key.get_ylabel() == "Power (µV²/Hz)"
    assert 0.1 < key.get_ylim()[0] < 2 < key.get_ylim()[1] < 10


def test_adjoining_slow_waves_are_staggered_in_a_plot():
    waves = 70 * np.sin(2 * np.pi * 0.8 * TIME) * (np.abs(TIME - 35) < 5)
    result = rescomp.decompose(0.2 * eeg(1, 120) + waves, sampling_rate=100)
    signal = result.plot(31, 7).axes[0]
    tops = [bar.get_y() + bar.get_height() for bar in signal.patches if bar.get_y() > 0.5]
    assert tops == pytest.approx([1, 0.92] * 3)


def test_the_spectrogram_is_not_of_a_dead_channel(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"Cz": np.zeros(6000), "C4": eeg()[0]})
    run("decompose", path, "--events-only")
    with h5py.File(tmp_path / "a.rescomp.h5") as file:
        assert file["spectrogram/channel"][0] == b"C4"
