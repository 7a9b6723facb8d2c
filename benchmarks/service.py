"""What the service adds to a solve and to a query.

    python -m benchmarks.service [--movielens PATH]

PATH is MovieLens 1M in any format that lrbpdn reads; it is uploaded as npz. Without it, generated
entries of the same shape stand in. Each pair is timed in turns, and the medians are compared.
"""

import argparse
import http.client
import json
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import httpx
import numpy as np

import lrbpdn
from lrbpdn.io import read_entries
from lrbpdn.options import Options
from tests.harness import Server, sample

OPTIONS: dict[str, Any] = {"eta": 0.3, "rank": 30}


def ratings(movielens: Path | None) -> dict[str, Any]:
    if movielens:
        given = read_entries(movielens, Options())
        row, col, value = given.row_ids[given.row], given.col_ids[given.col], given.value
    else:
        row, col, value = sample((6040, 3706), rank=10, share=0.045, noise=1).values()
        value = np.clip(np.round(3.6 + value / 3), 1, 5)
    return {"row": row.astype(np.int32), "col": col.astype(np.int32), "value": value.astype(np.float32)}


def in_turns(first: Callable[[], object], second: Callable[[], object], repeats: int) -> list[float]:
    """The median seconds of each, after two rounds that warm up."""
    times: list[list[float]] = [[], []]
    for _ in range(repeats + 2):
        for action, its_times in zip((first, second), times, strict=True):
            began = time.perf_counter()
            action()
            its_times.append(time.perf_counter() - began)
    return [statistics.median(its_times[2:]) for its_times in times]


def through_service(server: Server, file: Path) -> str:
    with file.open("rb") as entries:
        job = server.post(entries, **OPTIONS, headers={"Prefer": "wait=300"}).raise_for_status().json()
    server.factors(job["id"])
    return str(job["id"])


def requester(server: Server, path: str, body: object = None) -> Callable[[], None]:
    """On the leanest client there is, so that the ratio is the server's."""
    connection = http.client.HTTPConnection("127.0.0.1", httpx.URL(server.url).port)
    method, content = ("POST", json.dumps(body).encode()) if body else ("GET", None)

    def request() -> None:
        connection.request(method, path, content, {"Content-Type": "application/json"})
        response = connection.getresponse()
        if (text := response.read()) and response.status != 200:
            raise RuntimeError(text)

    return request


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--movielens", type=Path)
    movielens = parser.parse_args().movielens
    entries = ratings(movielens)
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
        file = Path(folder) / "ratings.npz"
        np.savez(file, **entries)
        model, health = f"/v1/models/{through_service(server, file)}", requester(server, "/healthz")
        cells = {"rows": entries["row"][:10_000].tolist(), "cols": entries["col"][:10_000].tolist()}
        top = requester(server, f"{model}/recommend", {"row": cells["rows"][0], "n": 10})
        rows = {
            ("upload to downloaded factors", "`lrbpdn.solve` on the file"): in_turns(
                lambda: through_service(server, file), lambda: lrbpdn.solve(file, **OPTIONS), 9
            ),
            ("top 10", "`/healthz`"): in_turns(top, health, 1000),
            ("10,000 predictions", "`/healthz`"): in_turns(
                requester(server, f"{model}/predict", cells), health, 30
            ),
        }
    print(f"| {'MovieLens 1M' if movielens else 'generated'}, η = 0.3, rank 30 | ms | beside | ms | ratio |")
    print("| --- | --- | --- | --- | --- |")
    for (name, other), (ours, theirs) in rows.items():
        print(f"| {name} | {1000 * ours:.2f} | {other} | {1000 * theirs:.2f} | {ours / theirs:.2f} |")


if __name__ == "__main__":
    main()
