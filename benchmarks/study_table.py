"""Time ``summary --within`` with one table of 1,000 rows a night, for 50 and for 500 nights.

The results are copies of the sample's. Usage: python benchmarks/study_table.py
"""

import shutil
import tempfile
from pathlib import Path

import h5py
from night import RESCOMP, measure

from rescomp import decompose

SAMPLE = Path(__file__).parents[1] / "sample_data" / "sleep.edf"
ROWS = 1000


def write_study(folder: Path, result: Path, nights: int) -> Path:
    """Write the results of some nights, and return the table of their cues."""
    folder.mkdir()
    lines = ["recording,onset,duration,condition"]
    for night in range(nights):
        name = f"p{night}.edf"
        with h5py.File(shutil.copy(result, folder / f"p{night}.rescomp.h5"), "r+") as file:
            file.attrs.update(source_name=name, source_path=name, source_fingerprint=name)
        for row in range(ROWS):
            lines.append(f"p{night},{row / 5 + night / 5000:.4f},0.1,{('cue', 'sham')[row % 2]}")
    (table := folder / "cues.csv").write_text("\n".join(lines) + "\n")
    return table


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        result = Path(scratch, "sample.h5")
        decompose(SAMPLE, output=result, events_only=True).close()
        print("nights\tseconds\tCPU seconds\tpeak MiB")
        for nights in (50, 500):
            folder = Path(scratch, str(nights))
            table = write_study(folder, result, nights)
            command = [*RESCOMP, "summary", folder, "--within", table]
            print(nights, *(f"{figure:.1f}" for figure in measure(command)), sep="\t", flush=True)
