"""The first solve after an install, which compiles its kernels, beside the first of a later process.

python -m benchmarks.first_job
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import table

SCRIPT = """
import time, lrbpdn
from benchmarks.data import generated
entries, began = generated((1000, 600), 40_000), time.perf_counter()
lrbpdn.solve(entries, {options})
print(time.perf_counter() - began)
"""


def rows() -> Iterator[list[object]]:
    for options in ("eta=0.3, rank=30", ""):
        with tempfile.TemporaryDirectory() as cache:
            command = [sys.executable, "-c", SCRIPT.format(options=options)]
            runs = []
            for _ in range(2):
                seconds = float(
                    subprocess.check_output(command, env={**os.environ, "NUMBA_CACHE_DIR": cache})
                )
                runs.append((seconds, len(list(Path(cache).rglob("*.nbc")))))
        (first, kernels), (later, then) = runs
        yield [f"`{options}`" if options else "none", f"{first:.1f}", kernels, f"{later:.1f}", then - kernels]


if __name__ == "__main__":
    table(["options", "first process, s", "kernels compiled", "later process, s", "kernels compiled"], rows())
