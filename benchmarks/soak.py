"""Small jobs from many clients while processes are killed and Redis fails over; then a quiet run.

    python -m benchmarks.soak [--jobs 1000] [--faults 36] [--clients 20] [--stored 10000]

Exits with 1 if a job was lost, duplicated or wrong. Memory and listing are measured with no faults,
since a restart would hide a leak.
"""

import argparse
import random
import statistics
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import psutil

from tests.harness import QUICK, Server, sample, until
from tests.harness.redis_pair import RedisPair

FIRST = 100
PATIENCE = 300
FAULTS = ("pool child", "worker", "API", "Redis", "everything", "failover")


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


def inflict(server: Server, pair: RedisPair, fault: str) -> None:
    """A planned failover, or a SIGKILL for what is named."""
    if fault == "failover":
        pair.fail_over()
    elif fault == "Redis":
        pair.primary.process.destroy()
        pair.primary.start()
    elif fault == "everything":
        server.process.destroy()
        pair.destroy()
        pair.start()
        server.start()
    else:
        child = server.child("lrbpdn_service" if fault == "API" else "lrbpdn_worker")
        with suppress(psutil.NoSuchProcess):
            for process in child.children() if fault == "pool child" else [child]:
                process.kill()


def harass(server: Server, pair: RedisPair, left: Callable[[], int], count: int) -> Counter[str]:
    """Spread `count` faults, of each kind in turn, over the jobs that are `left` to end.

    Jobs must end between any two, so each strikes a service that has recovered and is busy.
    """
    rng, done = random.Random(0), Counter[str]()
    for to_come in range(count, 0, -1):
        due = left() - max(rng.uniform(0.5, 1.5) * left() / (to_come + 1), 1)
        while left() > max(due, 0):
            time.sleep(rng.random() / 10)
        if not left():
            break
        fault = rng.choice([one for one in FAULTS if done[one] == min(done[other] for other in FAULTS)])
        inflict(server, pair, fault)
        done[fault] += 1
        print(f"{fault}, with {left():,} jobs to go", file=sys.stderr)
    return done


@contextmanager
def running(server: Server, numbers: range, clients: int, ids: list[str]) -> Iterator[Callable[[], int]]:
    """Run jobs during the block, and add them to `ids` after it. Gives a count of those yet to end."""
    with ThreadPoolExecutor(clients) as pool:
        left, jobs = set(), [pool.submit(run_job, server, number) for number in numbers]
        for job in jobs:
            left.add(job)
            job.add_done_callback(left.discard)
        try:
            yield left.__len__
            ids += [job.result() for job in jobs]
        finally:
            pool.shutdown(cancel_futures=True)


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


def memory_mb(server: Server, pair: RedisPair) -> dict[str, float]:
    worker = server.child("lrbpdn_worker")
    groups = {
        "API": [server.child("lrbpdn_service")],
        "worker": [worker, *worker.children()],
        "Redis": [pair.primary.process],
    }
    return {name: sum(one.memory_info().rss for one in group) / 1e6 for name, group in groups.items()}


def soak(server: Server, pair: RedisPair, plan: argparse.Namespace) -> tuple[dict[str, object], bool]:
    ids: list[str] = []

    def run_quietly_until(total: int) -> None:
        with running(server, range(len(ids), total), plan.clients, ids):
            pass

    run_quietly_until(FIRST)
    few = listing_ms(server)
    with running(server, range(FIRST, FIRST + plan.jobs), plan.clients, ids) as left:
        inflicted = harass(server, pair, left, plan.faults)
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
        "jobs under faults": f"{plan.jobs:,} from {plan.clients} clients",
        "faults": ", ".join(f"{fault} {times}" for fault, times in inflicted.items()),
        "attempts lost and repeated": int(counters["lrbpdn_retries_total:lost"]),
        **faults,
    }
    warm = len(ids) + 2 * FIRST
    run_quietly_until(warm)
    before, total = memory_mb(server, pair), max(plan.stored, warm + FIRST)
    run_quietly_until(total)
    for name, after in memory_mb(server, pair).items():
        rows[f"{name} memory over {total - warm:,} more jobs"] = f"{before[name]:.0f} → {after:.0f} MB"
    rows[f"listing 50 of {FIRST}, and of {total:,}"] = f"{few:.1f} ms, {listing_ms(server):.1f} ms"
    return rows, not any(faults.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1000, help="how many run under faults")
    parser.add_argument("--faults", type=int, default=36, help="kills and failovers, in all")
    parser.add_argument("--clients", type=int, default=20)
    parser.add_argument("--stored", type=int, default=10_000, help="how many there are in the end")
    arguments = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        RedisPair(folder) as pair,
        Server(folder, redis_url=pair.url, lease_seconds=3) as server,
    ):
        rows, sound = soak(server, pair, arguments)
    print("| soak | result |\n| --- | --- |")
    for name, value in rows.items():
        print(f"| {name} | {value} |")
    sys.exit(not sound)


if __name__ == "__main__":
    main()
