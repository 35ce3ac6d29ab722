"""Show that reading a hypnogram is linear in its size, also for awkward files.

Usage: python benchmarks/reading.py
"""

import tempfile
import time
from contextlib import suppress
from pathlib import Path

from rescomp import RescompError
from rescomp.scoring.formats import read_scoring

FILES = {
    "trailing tabs": lambda size: ("N2" + "\t" * (size // 20) + "\n") * 20,
    "one line of stages": lambda size: "N2," * (size // 3),
    "one line of words": lambda size: "ab " * (size // 3),
    "one word": lambda size: "a" * size,
    "one number": lambda size: "1" * size,
    "leading spaces": lambda size: (" " * (size // 20) + "N2\n") * 20,
    "quotes": lambda size: ' "a' * (size // 3),
    "a timed table": lambda size: "".join(f"{i},1,N2\n" for i in range(size // 12)),
}

with tempfile.TemporaryDirectory() as scratch:
    path = Path(scratch, "stages.txt")
    print("| File | 0.5 MB | 1 MB | 2 MB |")
    for name, text in FILES.items():
        seconds = []
        for size in (500_000, 1_000_000, 2_000_000):
            path.write_text(text(size))
            begin = time.perf_counter()
            with suppress(RescompError):
                read_scoring(path)
            seconds.append(f"{time.perf_counter() - begin:.2f}")
        print(f"| {name} | {' | '.join(seconds)} |")
