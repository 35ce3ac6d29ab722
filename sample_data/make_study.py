"""Write the synthetic study of docs/tutorial.md: two groups, two short nights each, and a scorer.

Nothing here comes from a person. Usage: python sample_data/make_study.py FOLDER
"""

import sys
from itertools import product
from pathlib import Path

import numpy as np
from make_sample import background, k_complex, spindle

RATE = 100
LABELS = ["C3-M2", "C4-M1"]
SESSIONS = {"night1": LABELS, "night2": ["EEG C3-A2", "EEG C4-A1"]}  # as two programs spell them
CYCLE = ["N1"] * 2 + ["N2"] * 30 + ["R"] * 11  # about as short as a cycle can be
STAGES = ["W"] * 6 + CYCLE * 3 + ["W"] * 2
GROUPS = {f"p{n}": "control" if n % 2 else "patient" for n in range(1, 7)}
UPSIDE_DOWN = "p4_night1"
MARKED = ("p1_night1", "p2_night1", "p3_night1")

# What the study should find. The densities are of the clear spindles, a minute of N2.
DENSITY = {"control": 4.0, "patient": 2.5}
RISE_PER_CYCLE = 1.0
FREQUENCY = {"control": 13.5, "patient": 12.5}
FAINT_DENSITY = 3.0  # the simulated scorer passes over these


def make_night(participant: str, session: int = 0) -> tuple[np.ndarray, list[tuple[float, float]]]:
    """Return the signals in µV, and the onset and duration of each clear spindle."""
    rng, group = np.random.default_rng(int(participant[1:]) + 10 * session), GROUPS[participant]
    signals = background(rng, len(LABELS), len(STAGES) * 30 * RATE, RATE)
    times, spindles, own = np.arange(5 * RATE) / RATE, [], rng.normal(0, 0.15)
    signals += rng.normal(0, 4, signals.shape) * np.repeat(np.isin(STAGES, ["W", "R"]), 30 * RATE)
    n2 = np.flatnonzero(np.repeat(STAGES, 6) == "N2")  # slots of 5 s
    for cycle, slots in enumerate(np.split(n2, 3)):
        clear = (DENSITY[group] + own + cycle * RISE_PER_CYCLE) * len(slots) / 12
        for rank, slot in enumerate(rng.permutation(slots)):
            piece = signals[:, 5 * slot * RATE : 5 * (slot + 1) * RATE]
            onset, duration = rng.uniform(1.5, 2.5), rng.uniform(0.9, 1.3)
            if rng.random() < 0.25:  # a spindle then rides on its positive half
                piece += rng.uniform(130, 180) * k_complex(times, onset - 0.35, 1.2)
            if rank < clear + FAINT_DENSITY * len(slots) / 12:
                size = rng.uniform(48, 65) if rank < clear else rng.uniform(20, 28)
                piece += size * spindle(times, onset, duration, rng.normal(FREQUENCY[group], 0.3))
                spindles += [(5 * slot + onset, duration)] * bool(rank < clear)
    return signals, sorted(spindles)


def write_edf(path: Path, signals: np.ndarray, labels: list[str] = LABELS) -> None:
    count, seconds = len(labels), signals.shape[1] // RATE
    header = f"{0:<8}{'synthetic':160}01.01.0023.00.00{256 * (count + 1):<52}"
    header += f"{seconds:<8}{1:<8}{count:<4}"
    header += "".join(f"{label:16}" for label in labels)
    fields = (
        ("", 80),
        ("uV", 8),
        (-1000, 8),
        (1000, 8),
        (-32000, 8),
        (32000, 8),
        ("", 80),
        (RATE, 8),
        ("", 32),
    )
    header += "".join(f"{value:<{width}}" * count for value, width in fields)
    records = np.rint(32 * signals).astype("<i2").reshape(count, seconds, RATE).swapaxes(0, 1)
    path.write_bytes(header.encode() + records.tobytes())


def write_table(path: Path, header: str, rows: list[tuple]) -> None:
    lines = [header.split(), *rows]
    path.write_text("".join("\t".join(map(str, line)) + "\n" for line in lines))


def write_study(folder: Path) -> None:
    for name in ("nights", "marks"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    scored = [(30 * epoch, 30, stage) for epoch, stage in enumerate(STAGES)]
    scored += [(62, 0, "Lights off"), (30 * len(STAGES) - 22, 0, "Lights on")]
    scored += [(412, 7, "Arousal"), (1833, 9, "Arousal"), (3101, 14, "Movement")]
    rows = []
    for participant, (number, session) in product(GROUPS, enumerate(SESSIONS)):
        (signals, spindles), night = make_night(participant, number), f"{participant}_{session}"
        sign = -1 if night == UPSIDE_DOWN else 1
        write_edf(folder / f"nights/{night}.edf", sign * signals, SESSIONS[session])
        write_table(folder / f"nights/{night}_scoring.tsv", "onset duration event", sorted(scored))
        if night in MARKED:
            marks = [(f"{t:.2f}", f"{d:.2f}", "spindle", LABELS[0]) for t, d in spindles]
            write_table(
                folder / f"marks/{night}_marks.tsv", "onset duration trial_type channel", marks
            )
        rows.append((participant, session, GROUPS[participant], 27 + 4 * int(participant[1:])))
    write_table(folder / "participants.tsv", "participant_id session_id group age", rows)


if __name__ == "__main__":
    write_study(Path(sys.argv[1]))
