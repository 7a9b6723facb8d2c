"""Real processes, killed in mid-job."""

import os
import signal
import time

import numpy as np
import pytest

from tests.harness import ENDLESS, QUICK, Cluster, Server, sample, until

LEASE = 2
TRUTH = sample((120, 90), share=1)["value"].reshape(120, 90)
ENTRIES = sample((120, 90), noise=0.01)
SLOW = {**ENDLESS, "rank": 3, "time_limit": 1.5}


@pytest.fixture(scope="module")
def _cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster"), lease_seconds=LEASE, checkpoint_seconds=0.2) as cluster:
        cluster.worker = cluster.add_worker()
        cluster.solve(ENTRIES, **SLOW | {"time_limit": 0.1})  # Compiles.
        earlier = cluster.solve(**QUICK)
        cluster.earlier = earlier, cluster.factors(earlier["id"])
        yield cluster


@pytest.fixture
def cluster(_cluster):
    """With one worker up, as each test leaves it or not."""
    if _cluster.worker.poll() is not None:
        _cluster.worker = _cluster.add_worker()
    yield _cluster
    job, factors = _cluster.earlier
    assert (_cluster.job(job["id"]), _cluster.factors(job["id"])) == (job, factors)


def under_way(api, **options):
    job_id = api.submit(ENTRIES, **SLOW | options)
    until(lambda: (api.job(job_id)["progress"] or {}).get("phase") == "solving")
    return job_id


def checkpointed(cluster, **options):
    job_id = under_way(cluster, **options)
    until(lambda: any("checkpoint-" in name and "checkpoint-1" not in name for name in cluster.files(job_id)))
    return job_id


def check_succeeds(api, job_id, attempt, seconds=30):
    job = api.wait(job_id, seconds)
    assert (job["status"], job["attempt"]) == ("succeeded", attempt)
    model = api.model(job_id)
    assert np.linalg.norm(model.L @ model.R.T - TRUTH) < 0.02 * np.linalg.norm(TRUTH)
    assert model.result.model_dump(mode="json") == job["result"]
    sequence = [report["sequence"] for report in api.reports(job_id)]
    assert sequence == list(range(1, job["progress"]["sequence"] + 1))
    until(lambda: api.files(job_id) == ["entries", f"solve.{attempt}.factors.npz"])


def events_of(process, job_id):
    return [line["event"] for line in process.logged() if line.get("job") == job_id]


def test_a_job_longer_than_its_lease_runs_once(cluster):
    job_id = under_way(cluster, time_limit=1.6 * LEASE)
    check_succeeds(cluster, job_id, attempt=1)
    until(lambda: events_of(cluster.worker, job_id) == ["attempt_started", "job_succeeded"])


def test_a_killed_pool_child_is_replaced_and_resumes_from_its_checkpoint(cluster):
    job_id = checkpointed(cluster)
    cluster.worker.solver().kill()
    check_succeeds(cluster, job_id, attempt=2)
    assert "checkpoint_loaded" in events_of(cluster.worker, job_id)
    restart = [report for report in cluster.reports(job_id) if report["iteration"] == 1][-1]
    assert restart["sequence"] > 1 and restart["misfit"] < 0.05


def test_a_killed_api_costs_nothing(cluster):
    job_id = under_way(cluster)
    cluster.api.kill()
    cluster.start_api()
    check_succeeds(cluster, job_id, attempt=1)


def test_redis_killed_for_longer_than_a_lease_restarts_no_healthy_job(cluster):
    job_id, queued = under_way(cluster), cluster.submit(**QUICK)
    events = cluster.events(job_id)
    seen = [next(events)]
    cluster.redis.destroy()
    for response in (cluster.post(**QUICK), cluster.http.get("/v1/jobs"), cluster.http.get("/readyz")):
        assert (response.status_code, response.json()["code"]) == (503, "redis_unavailable")
        assert int(response.headers["Retry-After"]) > 0
    assert cluster.http.get("/healthz").is_success and cluster.metrics()["lrbpdn_redis_up"] == 0
    time.sleep(1.25 * LEASE)
    cluster.start_redis()
    check_succeeds(cluster, job_id, attempt=1)
    assert cluster.wait(queued, 30)["status"] == "succeeded"
    assert [event["data"] for event in (*seen, *events)] == [*cluster.reports(job_id), cluster.job(job_id)]


def test_a_killed_worker_loses_no_job(cluster):
    job_id = under_way(cluster)
    cluster.worker.kill()
    cluster.worker = cluster.add_worker()
    check_succeeds(cluster, job_id, attempt=2)


def test_a_worker_paused_past_its_lease_commits_nothing(cluster):
    job_id, paused = under_way(cluster), cluster.worker
    paused.signal_family(signal.SIGSTOP)
    cluster.worker = cluster.add_worker()
    check_succeeds(cluster, job_id, attempt=2)
    job, factors = cluster.job(job_id), cluster.factors(job_id)
    paused.signal_family(signal.SIGCONT)
    until(lambda: events_of(paused, job_id) == ["attempt_started", "attempt_stopped"])
    paused.destroy()
    assert (cluster.job(job_id), cluster.factors(job_id)) == (job, factors)
    check_succeeds(cluster, job_id, attempt=2)


def test_a_job_that_kills_its_worker_three_times_fails_with_that_reason(cluster):
    job_id = cluster.submit(ENTRIES, **ENDLESS)
    for attempt in (1, 2, 3):
        until(lambda attempt=attempt: cluster.job(job_id)["attempt"] == attempt)
        cluster.worker.solver().kill()
    job = cluster.wait(job_id, 30)
    assert (job["status"], job["attempt"], job["error"]["code"]) == ("failed", 3, "worker_lost")
    assert "3 times" in job["error"]["detail"]
    assert cluster.solve(**QUICK)["attempt"] == 1


def test_a_worker_waits_for_storage_to_come_back(cluster):
    job_id = under_way(cluster, time_limit=0.5)
    blocked = cluster.storage / "jobs" / job_id / "solve.1.factors.npz"
    blocked.mkdir()
    until(lambda: any(job_id in line["cause"] for line in cluster.worker.logged("storage_fault")))
    blocked.rmdir()
    check_succeeds(cluster, job_id, attempt=1)


def test_a_deleted_job_does_not_come_back(cluster):
    job_id = checkpointed(cluster, time_limit=600)
    assert cluster.http.delete(f"/v1/jobs/{job_id}").status_code == 204
    until(lambda: "attempt_stopped" in events_of(cluster.worker, job_id))
    until(lambda: job_id not in cluster.files())
    assert cluster.http.get(f"/v1/jobs/{job_id}").status_code == 404


def test_sigterm_hands_the_job_back_and_what_is_canceled_meanwhile_never_runs(cluster):
    lost = cluster.metrics()["lrbpdn_retries_total:lost"]
    job_id = under_way(cluster, time_limit=3)
    cluster.worker.terminate()
    assert cluster.worker.wait(20) == 0
    assert cluster.job(job_id)["status"] == "queued"
    assert cluster.http.get("/readyz").json()["code"] == "no_worker"
    canceled = cluster.submit(**QUICK)
    cluster.http.post(f"/v1/jobs/{canceled}/cancel").raise_for_status()
    cluster.worker = cluster.add_worker()
    check_succeeds(cluster, job_id, attempt=2)
    cluster.solve(**QUICK)
    assert "checkpoint_loaded" in events_of(cluster.worker, job_id)
    assert cluster.metrics()["lrbpdn_retries_total:lost"] == lost
    assert (cluster.job(canceled)["status"], cluster.job(canceled)["attempt"]) == ("canceled", 0)


def test_a_solver_that_never_reports_does_not_hold_up_a_hand_back(cluster):
    blocker, job_id = under_way(cluster, time_limit=600), cluster.submit(**QUICK)
    upload = cluster.storage / "jobs" / job_id / "entries"
    upload.unlink()
    os.mkfifo(upload)  # Opening it blocks.
    cluster.http.delete(f"/v1/jobs/{blocker}")
    until(lambda: events_of(cluster.worker, job_id) == ["attempt_started"])
    cluster.worker.terminate()
    until(lambda: "attempt_aborted" in events_of(cluster.worker, job_id), 20)
    assert cluster.job(job_id)["status"] == "queued" and cluster.worker.wait(20) == 0
    cluster.http.delete(f"/v1/jobs/{job_id}")


def test_with_everything_killed_at_default_settings_jobs_succeed_within_30_seconds(tmp_path):
    with Server(tmp_path) as server:
        earlier = server.solve(**QUICK)
        factors = server.factors(earlier["id"])
        server.http.put("/v1/models/nightly", json={"job": earlier["id"]}).raise_for_status()
        job_id, queued = under_way(server), server.submit(**QUICK)
        server.process.destroy()
        restarted = time.monotonic()
        server.start()
        check_succeeds(server, job_id, attempt=2)
        assert server.wait(queued)["status"] == "succeeded"
        assert time.monotonic() - restarted < 30
        assert (server.job(earlier["id"]), server.factors(earlier["id"])) == (earlier, factors)
        assert server.http.get("/v1/models/nightly").json()["job"] == earlier["id"]
