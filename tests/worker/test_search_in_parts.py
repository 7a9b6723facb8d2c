"""A search that workers share, and one that is killed midway."""

import numpy as np
import pytest
import redis

import lrbpdn
from tests.harness import ENDLESS, Cluster, sample, until

ENTRIES = sample((400, 300), rank=8, share=0.3, noise=0.5)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster"), lease_seconds=2, threads=1) as cluster:
        cluster.workers = [cluster.add_worker(), cluster.add_worker()]
        until(lambda: cluster.metrics()["lrbpdn_workers"] == 2)
        yield cluster


def started(cluster, job_id):
    """The parts that each worker began."""
    logs = (worker.logged("attempt_started") for worker in cluster.workers)
    return [[line["part"] for line in log if line["job"] == job_id] for log in logs]


def kill_the_solvers(cluster):
    """A move takes milliseconds, so they are frozen until one is caught with a lease."""
    solvers = [worker.solver() for worker in cluster.workers]

    def caught():
        for solver in solvers:
            solver.suspend()
        until(lambda: all(solver.status() == "stopped" for solver in solvers))
        with redis.Redis.from_url(cluster.redis_url) as client:
            busy = client.zcard("lrbpdn:leases")
        for solver in solvers:
            (solver.kill if busy else solver.resume)()
        return busy

    until(caught)


def test_two_workers_share_a_search_and_give_what_one_process_does(cluster):
    job, alone = cluster.solve(ENTRIES), lrbpdn.solve(ENTRIES)
    np.testing.assert_array_equal(cluster.model(job["id"]).L, alone.L)
    assert job["result"]["held_out"] == alone.result.held_out.model_dump()
    assert all(any(part.startswith("search") for part in parts) for parts in started(cluster, job["id"]))
    until(lambda: len(cluster.files(job["id"])) == 2)


def test_a_search_that_is_killed_repeats_only_the_moves_under_way(cluster):
    job_id = cluster.submit(ENTRIES)
    until(lambda: "search-2-0" in str(started(cluster, job_id)))
    kill_the_solvers(cluster)
    job, parts = cluster.wait(job_id), [part for each in started(cluster, job_id) for part in each]
    assert (job["status"], job["attempt"]) == ("succeeded", 2)
    assert parts.count("solve") == parts.count("search-0-0") == 1 and len(parts) - len(set(parts)) <= 2
    np.testing.assert_array_equal(cluster.model(job_id).L, lrbpdn.solve(ENTRIES).L)


def test_time_limit_holds_across_attempts(cluster):
    job_id = cluster.submit(ENTRIES, **ENDLESS | {"time_limit": 5})
    until(lambda: (cluster.job(job_id)["progress"] or {}).get("elapsed", 0) > 3.5)
    kill_the_solvers(cluster)
    job = cluster.wait(job_id)
    assert (job["attempt"], job["result"]["stop_reason"]) == (2, "budget_exhausted")
    assert 4.9 < job["result"]["seconds"] < 7.5  # Begun afresh, it would have taken 8.5.
