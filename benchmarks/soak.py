"""Small jobs from many clients while the service's processes are killed at random; then a quiet run.

    python -m benchmarks.soak [--jobs 1000] [--clients 20] [--stored 10000]

Exits with 1 if a job was lost, duplicated or wrong. Memory and listing are measured with no kills,
since a restart would hide a leak.
"""

import argparse
import random
import statistics
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any

import numpy as np
import psutil

from tests.harness import QUICK, Server, sample, until

FIRST = 100
PATIENCE = 300


def entries(number: int) -> dict[str, Any]:
    return sample((30, 20), seed=number)


def run_job(server: Server, number: int) -> str:
    """As a careful client would: the same key until it is accepted. Gives the id once the job has ended."""

    def submit() -> str:
        response = server.post(
            entries(number), **QUICK, name=number, headers={"Idempotency-Key": str(number)}
        )
        return str(response.raise_for_status().json()["id"])

    job_id: str = until(submit, PATIENCE)
    until(lambda: server.wait(job_id, 10)["finished_at"], PATIENCE)
    return job_id


def kill(server: Server, victim: str) -> None:
    if victim == "everything":
        server.process.destroy()
        server.start()
        return
    child = server.child({"Redis": "valkey", "API": "lrbpdn_service"}.get(victim, "lrbpdn_worker"))
    with suppress(psutil.NoSuchProcess):
        for process in child.children() if victim == "pool child" else [child]:
            process.kill()


def run_jobs(server: Server, numbers: range, clients: int, kills: Counter[str] | None = None) -> list[str]:
    """With `kills`, one falls each time that some 30 more jobs have ended, so that all hit a busy service."""
    rng = random.Random(0)
    victims = ["pool child", "worker", "API", "Redis", "everything"]
    with ThreadPoolExecutor(clients) as pool:
        jobs = [pool.submit(run_job, server, number) for number in numbers]
        at = 0
        while kills is not None and (at := at + rng.randint(10, 50)) < len(jobs) - clients:
            wait([jobs[at]])
            time.sleep(rng.random() / 10)
            victim = rng.choice([one for one in victims if kills[one] == min(kills[v] for v in victims)])
            kills[victim] += 1
            kill(server, victim)
        return [job.result() for job in jobs]


def listed(server: Server) -> Iterator[dict[str, Any]]:
    page: dict[str, Any] = {}
    while page.get("next", True):
        cursor = {"cursor": page["next"]} if page else {}
        page = server.http.get("/v1/jobs", params={"limit": 1000, **cursor}).json()
        yield from page["jobs"]


def is_right(server: Server, job: dict[str, Any]) -> bool:
    """Its factors fit its own entries as closely as it says, and it has one result file."""
    if job["status"] != "succeeded":
        return False
    given = entries(int(job["name"]))
    residual = server.model(job["id"]).predict(given["row"], given["col"]) - given["value"]
    misfit = np.linalg.norm(residual) / np.linalg.norm(given["value"])
    return bool(abs(misfit - job["result"]["misfit"]) < 1e-4 and len(server.files(job["id"])) == 2)


def listing_ms(server: Server) -> float:
    times = [server.http.get("/v1/jobs").raise_for_status().elapsed for _ in range(200)]
    return 1000 * statistics.median(elapsed.total_seconds() for elapsed in times)


def memory_mb(server: Server) -> dict[str, float]:
    worker = server.child("lrbpdn_worker")
    groups = {
        "API": [server.child("lrbpdn_service")],
        "worker": [worker, *worker.children()],
        "Redis": [server.child("valkey")],
    }
    return {name: sum(one.memory_info().rss for one in group) / 1e6 for name, group in groups.items()}


def soak(server: Server, count: int, clients: int, stored: int) -> tuple[dict[str, object], bool]:
    ids = run_jobs(server, range(FIRST), clients)
    few = listing_ms(server)
    kills: Counter[str] = Counter()
    ids += run_jobs(server, range(FIRST, FIRST + count), clients, kills)
    with suppress(TimeoutError):  # Cut-off uploads go within a few leases.
        until(lambda: set(server.files()) == set(ids), 30)
    jobs, counters = list(listed(server)), server.metrics()
    faults = {
        "lost": len(set(ids) - {job["id"] for job in jobs}),
        "duplicated": len(jobs) - len({job["name"] for job in jobs}),
        "failed or wrong": sum(not is_right(server, job) for job in jobs),
        "committed twice": max(int(counters["lrbpdn_jobs_finished_total:succeeded"]) - len(ids), 0),
        "folders left over": len(set(server.files()) - set(ids)),
    }
    rows = {
        "jobs under kills": f"{count:,} from {clients} clients",
        "kills": ", ".join(f"{victim} {times}" for victim, times in kills.items()),
        "attempts lost and repeated": int(counters["lrbpdn_retries_total:lost"]),
        **faults,
    }
    warm = len(ids) + 2 * FIRST
    run_jobs(server, range(len(ids), warm), clients)
    before, total = memory_mb(server), max(stored, warm + FIRST)
    run_jobs(server, range(warm, total), clients)
    for name, after in memory_mb(server).items():
        rows[f"{name} memory over {total - warm:,} more jobs"] = f"{before[name]:.0f} → {after:.0f} MB"
    rows[f"listing 50 of {FIRST}, and of {total:,}"] = f"{few:.1f} ms, {listing_ms(server):.1f} ms"
    return rows, not any(faults.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1000, help="how many run under kills")
    parser.add_argument("--clients", type=int, default=20)
    parser.add_argument("--stored", type=int, default=10_000, help="how many there are in the end")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Server(folder, lease_seconds=3) as server:
        rows, sound = soak(server, arguments.jobs, arguments.clients, arguments.stored)
    print("| soak | result |\n| --- | --- |")
    for name, value in rows.items():
        print(f"| {name} | {value} |")
    sys.exit(not sound)


if __name__ == "__main__":
    main()
