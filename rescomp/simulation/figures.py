"""The true and the recovered signals, as in the paper's figures 1 to 4."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure

from rescomp.arrays import Array
from rescomp.pages.drawing import encoded
from rescomp.simulation.methods import estimate
from rescomp.simulation.signals import CHANNELS, Trial
from rescomp.simulation.study import Simulation

_EXTREME_CELLS = ((1, 1.5), (3, 6.0))  # the scenario and the SNR of the hardest and the easiest
_COLOURS = {"true": "black", "observed": "grey", "single-c": "c", "multi-c": "m"}

_Lines = dict[str, Array]
"""The signals (K, n) that one column of panels shows, by their name in the legend."""


def draw_figures(study: Simulation, folder: Path) -> None:
    """Write two PNG files each for the hardest and the easiest cell, from their first run."""
    for scenario, snr in _EXTREME_CELLS:
        trial = study.trial(scenario, snr, 0)
        recovered = _recovered_columns(study, trial)
        true = {
            "signal": {"true": recovered["signal"]["true"]},
            "with noise": {"observed": trial.observed},
            "low resonance": {"true": recovered["low resonance"]["true"]},
            "high resonance": {"true": recovered["high resonance"]["true"]},
        }
        for kind, columns in (("true", true), ("recovered", recovered)):
            figure = _panels(columns)
            figure.suptitle(f"Scenario {scenario}, SNR {snr:g}: {kind} signals")
            path = folder / f"scenario{scenario}_snr{snr:g}_{kind}.png"
            path.write_bytes(encoded(figure, "png"))


def _recovered_columns(study: Simulation, trial: Trial) -> dict[str, _Lines]:
    """Return the signal and its two components, as they are and as two methods recover them."""
    coefficients = {"true": trial.coefficients}
    for method in ("single-c", "multi-c"):
        found = estimate(method, study.dictionary, trial.observed, study.config)
        coefficients[method] = found.coefficients
    low = {name: study.dictionary.low_signal(values) for name, values in coefficients.items()}
    high = {name: study.dictionary.high_signal(values) for name, values in coefficients.items()}
    signal = {name: low[name] + high[name] for name in coefficients}
    return {"signal": signal, "low resonance": low, "high resonance": high}


def _panels(columns: Mapping[str, _Lines]) -> Figure:
    """Draw a column of panels for each heading in ``columns``, with a row for each channel."""
    figure = Figure(figsize=(13, 6.5), layout="constrained")
    axes = figure.subplots(CHANNELS, len(columns), sharex=True, sharey=True)
    for column, (heading, lines) in zip(axes.T, columns.items(), strict=True):
        column[0].set_title(heading)
        column[-1].set_xlabel("sample")
        for name, signals in lines.items():
            for panel, signal in zip(column, signals, strict=True):
                panel.plot(signal, color=_COLOURS[name], linewidth=0.8, label=name)
    for number, panel in enumerate(axes[:, 0], 1):
        panel.set_ylabel(f"channel {number}")
    if len(columns["signal"]) > 1:
        figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure
