"""Building recordings, and running the command line."""

import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from make_sample import background

from rescomp.api.result import load
from rescomp.cli import commands

ROOT = Path(__file__).parents[2]
SAMPLE = ROOT / "sample_data" / "sleep.edf"
TRUTH = ROOT / "sample_data" / "sleep_truth.tsv"
SHARED = ROOT.parent / "shared"
DATA = SHARED / "data"
COMMAND = [sys.executable, "-m", "rescomp"]
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the real recordings are not here")


def run(*arguments, status=0):
    outcome = CliRunner().invoke(commands, [str(argument) for argument in arguments])
    assert outcome.exit_code == status, outcome.output
    return outcome


def run_process(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=200, **options)


def refusal(*arguments, status=1):
    """Return the single error line of a command that must fail."""
    lines = [
        line for line in run(*arguments, status=status).stderr.splitlines() if "error:" in line
    ]
    assert len(lines) == 1
    assert "unexpected" not in lines[0]
    return lines[0]


def decomposed(recording, folder, *options):
    output = folder / f"result{len(list(folder.glob('*.h5')))}.h5"
    run("decompose", recording, "-o", output, *options)
    return load(output)


def printed_table(*arguments):
    return pd.read_csv(io.StringIO(run(*arguments).stdout), sep="\t")


def scores(*arguments):
    return printed_table("evaluate", *arguments)


def analysed_signal(result):
    parts = result.transient[:] + result.oscillatory[:] + result.residual[:]
    return np.hstack(list(parts))


def eeg(channels=1, seconds=60, rate=100, seed=0):
    return background(np.random.default_rng(seed), channels, seconds * rate, rate)


def write_edf(
    path,
    signals,
    *,
    rate=100,
    unit="uV",
    limit=1000,
    annotations=None,
    stamps=None,
    start="01.02.0322.00.00",
    bdf=False,
    filters="",
):
    """Write one-second records byte by byte. ``rate`` and ``unit`` may be dicts by label.

    ``limit`` is the physical maximum; ``stamps`` are the records' onsets, for a file with gaps.
    """
    width = 3 if bdf else 2
    top = 2 ** (8 * width - 1) - 1
    rows, blocks, count = [], [], len(stamps or [0])
    for label, values in signals.items():
        samples = rate[label] if isinstance(rate, dict) else rate
        digital = np.rint(np.clip(np.asarray(values) / limit, -1, 1) * top).astype("<i4")
        count = digital.size // samples
        blocks.append(digital.view("u1").reshape(-1, 4)[:, :width].reshape(count, -1))
        own_unit = unit.get(label, "uV") if isinstance(unit, dict) else unit
        rows.append([label, "", own_unit, -limit, limit, -top, top, filters, samples, ""])
    kind = ""
    if annotations is not None or stamps is not None:
        kind = "EDF+D" if stamps else "EDF+C"
        lists = [f"+{onset}\x14\x14\0" for onset in stamps or range(count)]
        lists[0] += "".join(f"{t:+}\x15{d}\x14{text}\x14\0" for t, d, text in annotations or [])
        size = 6 * (max(len(text.encode()) for text in lists) // 6 + 1)
        blocks.append(np.array([list(t.encode().ljust(size, b"\0")) for t in lists], "u1"))
        rows.append(["EDF Annotations", "", "", -1, 1, -top, top, "", size // width, ""])
    header = "\xffBIOSEMI" if bdf else "0".ljust(8)
    header += f"{'X X X Secret_Name':80}{'Startdate X X X Secret_Lab':80}{start}"
    header += f"{256 * len(rows) + 256:<8}{kind:44}{count:<8}{int(bool(signals)):<8}{len(rows):<4}"
    for column, size in enumerate([16, 80, 8, 8, 8, 8, 8, 80, 8, 32]):
        header += "".join(str(row[column]).ljust(size) for row in rows)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(header.encode("latin-1") + np.hstack(blocks).tobytes())
    return path
