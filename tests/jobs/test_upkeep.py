import time

import pytest

from lrbpdn_jobs.attempts import Outcome, Reports
from lrbpdn_jobs.broker import QUEUE
from lrbpdn_jobs.errors import Refusal
from lrbpdn_jobs.record import Upload, folder, new_id
from lrbpdn_jobs.store import Submission


def succeed(bench):
    claim = bench.worker.claim()
    bench.storage.write(claim.key("factors"), b"factors")
    bench.worker.commit(claim, Reports(), Outcome({"factors": claim.key("factors")}, "{}"))
    return claim.job.id


def test_lost_messages_are_made_up_for_and_no_more(bench):
    for _ in range(3):
        bench.accept()
    bench.broker.wake()
    for _ in range(2):
        bench.upkeep.reap()
        assert bench.redis.llen(QUEUE) == 3


def test_after_an_outage_a_worker_gets_one_lease_to_show_itself(bench):
    job_id = bench.accept()
    claim = bench.stalled_worker.claim()
    bench.redis.decrby("lrbpdn:reaped_at", 60_000)
    for _ in range(2):
        bench.upkeep.reap()
    assert bench.job(job_id).status == "running"
    assert bench.worker.renew(claim, Reports())


def test_the_files_of_a_lost_attempt_go_when_the_job_ends(bench):
    job_id = bench.accept()
    lost = bench.stalled_worker.claim()
    bench.storage.write(lost.key("checkpoint"), b"state")
    bench.upkeep.reap()
    bench.worker.release(lost, Reports())
    bench.upkeep.tidy()
    assert bench.files(job_id) == ["entries", "solve.1.checkpoint"]
    succeed(bench)
    bench.upkeep.tidy()
    assert bench.files(job_id) == ["entries", "solve.2.factors"]


def test_an_abandoned_upload_is_removed_and_cannot_become_a_job(bench):
    job_id = new_id()
    upload = Upload(f"{folder(job_id)}/entries", None, 4)
    bench.store.upload_patience = 0
    bench.store.begin_upload("ann", job_id, None)
    bench.storage.write(upload.key, b"half")
    bench.upkeep.reap()
    bench.upkeep.tidy()
    assert bench.files(job_id) == []
    with pytest.raises(Refusal, match="Send it again"):
        bench.store.create("ann", Submission(job_id, "entries", {}, {"entries": upload}))


def test_files_are_kept_when_redis_has_forgotten_their_job(bench):
    job_id = bench.accept()
    bench.redis.flushall()
    bench.upkeep.reap()
    bench.upkeep.tidy()
    assert bench.files(job_id) == ["entries"]


def test_nothing_expires_by_default(bench):
    job_id = bench.accept()
    succeed(bench)
    bench.redis.zadd("lrbpdn:finished", {job_id: 0})
    bench.upkeep.tidy()
    assert bench.job(job_id).status == "succeeded"


def test_retention_spares_what_is_named_needed_or_unfinished(make_bench):
    bench = make_bench(retention_days=1e-8)
    plain, named, needed = (bench.accept() and succeed(bench) for _ in range(3))
    bench.store.point("ann", "nightly", named)
    waiting = bench.accept(warm_start=needed)
    time.sleep(0.01)
    bench.upkeep.tidy()
    assert {job.id for job in bench.store.page("ann", None, 10, None)} == {named, needed, waiting}
    assert bench.files(plain) == [] and bench.files(named) == ["entries", "solve.1.factors"]
    bench.store.cancel("ann", waiting)
    time.sleep(0.01)
    bench.upkeep.tidy()
    assert [job.id for job in bench.store.page("ann", None, 10, None)] == [named]
