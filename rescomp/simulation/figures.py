"""The true and the recovered signals, as in the paper's figures 1 to 4."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from rescomp.arrays import Array
from rescomp.pages.drawing import encoded
from rescomp.simulation.methods import estimate
from rescomp.simulation.study import Simulation

_EXTREME_CELLS = ((1, 1.5), (3, 6.0))
_COLOURS = {"true": "black", "observed": "grey", "single-c": "c", "multi-c": "m"}


def draw_figures(study: Simulation, folder: Path) -> None:
    """Write two PNG files each for the hardest and the easiest cell, from their first run."""
    for scenario, snr in _EXTREME_CELLS:
        trial = study.trial(scenario, snr, 0)
        coefficients = {"true": trial.coefficients}
        for method in ("single-c", "multi-c"):
            coefficients[method], _ = estimate(
                method, study.dictionary, trial.observed, study.config
            )
        parts = {name: study.dictionary.components(c) for name, c in coefficients.items()}
        recovered = {
            "signal": {name: low + high for name, (low, high) in parts.items()},
            "low resonance": {name: low for name, (low, _) in parts.items()},
            "high resonance": {name: high for name, (_, high) in parts.items()},
        }
        true = [(heading, {"true": lines["true"]}) for heading, lines in recovered.items()]
        true.insert(1, ("with noise", {"observed": trial.observed}))
        for kind, columns in (("true", true), ("recovered", list(recovered.items()))):
            figure = _panels(columns)
            figure.suptitle(f"Scenario {scenario}, SNR {snr:g}: {kind} signals")
            (folder / f"scenario{scenario}_snr{snr:g}_{kind}.png").write_bytes(
                encoded(figure, "png")
            )


def _panels(columns: Sequence[tuple[str, Mapping[str, Array]]]) -> Figure:
    figure = Figure(figsize=(13, 6.5), layout="constrained")
    axes = figure.subplots(3, len(columns), sharex=True, sharey=True)
    for column, (heading, lines) in zip(axes.T, columns, strict=True):
        column[0].set_title(heading)
        column[-1].set_xlabel("sample")
        for name, signals in lines.items():
            for panel, signal in zip(column, signals, strict=True):
                panel.plot(signal, color=_COLOURS[name], linewidth=0.8, label=name)
    for number, panel in enumerate(axes[:, 0], 1):
        panel.set_ylabel(f"channel {number}")
    if len(columns[0][1]) > 1:
        figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure
