"""A search on one and on two workers of one thread each, from upload to result.

python -m benchmarks.workers [--movielens PATH]
"""

import argparse
import statistics
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from benchmarks.measure import table
from benchmarks.service import ratings
from tests.harness import Cluster, npz, until

ROUNDS = 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--movielens", type=Path)
    entries, times, files = npz(ratings(parser.parse_args().movielens)), {1: [], 2: []}, set()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        clusters = {count: stack.enter_context(Cluster(folder / str(count), threads=1)) for count in times}
        for count in (1, 2, 2):
            clusters[count].add_worker()
        until(lambda: [each.metrics()["lrbpdn_workers"] for each in clusters.values()] == [1, 2])
        for _ in range(ROUNDS + 1):  # The first loads the kernels.
            for count, cluster in clusters.items():
                began = time.perf_counter()
                job = cluster.solve(entries)
                times[count].append(time.perf_counter() - began)
                files.add(cluster.model(job["id"]).L.tobytes())
    alone, shared = (statistics.median(times[count][1:]) for count in (1, 2))
    row = [f"{alone:.1f}", f"{shared:.1f}", f"{alone / shared:.2f}", "yes" if len(files) == 1 else "NO"]
    table(["one worker, s", "two, s", "times as fast", "the same factors"], [row])


if __name__ == "__main__":
    main()
