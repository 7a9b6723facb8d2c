import json

import pytest

from lrbpdn import InputError
from lrbpdn_jobs.attempts import Outcome, Reports
from lrbpdn_jobs.errors import Refusal

NONE = Reports()


def result(mark):
    return Outcome({"factors": mark}, json.dumps({"mark": mark}))


def reports(*taus, before=0):
    return Reports([json.dumps({"tau": tau}) for tau in taus], before)


def test_a_job_is_claimed_once_and_in_order(bench):
    ids = [bench.accept() for _ in range(3)]
    assert [bench.worker.claim().job.id for _ in ids] == ids
    assert bench.worker.claim() is None


def test_a_replaced_attempt_changes_nothing(bench):
    job_id = bench.accept()
    old = bench.stalled_worker.claim()
    bench.upkeep.reap()
    new = bench.worker.claim()
    before = bench.job(job_id)
    assert (old.attempt, new.attempt) == (1, 2) and old.key("x") != new.key("x")
    assert not bench.worker.renew(old, reports(1))
    assert not bench.worker.checkpoint(old, "stale")
    assert not bench.worker.fail(old, NONE, InputError("stale"))
    assert not bench.worker.release(old, NONE)
    assert bench.worker.commit(old, NONE, result("stale")) is None
    assert bench.job(job_id) == before
    assert bench.worker.commit(new, NONE, result("new")) == 0
    assert bench.worker.commit(old, NONE, result("stale")) is None
    assert bench.job(job_id).result == {"mark": "new"}


def test_a_step_whose_answer_was_lost_can_be_sent_again(bench):
    job_id = bench.accept()
    claim = bench.worker.claim()
    bench.worker.renew(claim, reports(1, 2))
    bench.worker.renew(claim, reports(1, 2, 3))
    for _ in range(2):
        assert bench.worker.commit(claim, reports(3, 4, before=2), result("a")) == 0
    assert [one["tau"] for one in bench.store.with_reports("ann", job_id, 0)[1]] == [1, 2, 3, 4]
    assert bench.upkeep.survey().counters["finished:succeeded"] == 1


def test_the_sequence_goes_on_across_attempts(bench):
    job_id = bench.accept()
    bench.worker.release(bench.worker.claim(), reports(1, 2))
    bench.worker.renew(bench.worker.claim(), reports(3))
    job, later = bench.store.with_reports("ann", job_id, 1)
    assert later == [{"sequence": 2, "tau": 2}, {"sequence": 3, "tau": 3}]
    assert job.progress == later[-1]


def test_only_lost_attempts_count_towards_failure(bench):
    job_id = bench.accept()
    for _ in range(5):
        bench.worker.release(bench.worker.claim(), NONE)
    for status in ("queued", "queued", "failed"):
        bench.stalled_worker.claim()
        bench.upkeep.reap()
        assert bench.job(job_id).status == status
    assert bench.job(job_id).error["code"] == "worker_lost"
    assert bench.worker.claim() is None


def test_a_retried_job_goes_ahead_of_later_ones(bench):
    first = bench.accept()
    bench.stalled_worker.claim()
    bench.accept()
    bench.upkeep.reap()
    assert bench.worker.claim().job.id == first


def test_a_late_worker_does_not_bring_a_deleted_job_back(bench):
    job_id = bench.accept()
    claim = bench.worker.claim()
    bench.store.delete("ann", job_id)
    assert not bench.worker.renew(claim, reports(1))
    assert bench.worker.commit(claim, reports(1), result("late")) is None
    assert not bench.redis.keys(f"*{job_id}*")


@pytest.fixture
def fanned_out(bench):
    job_id = bench.accept("plan")
    stages = [["band-0", "band-1", "band-2"], ["assemble"]]
    assert bench.worker.commit(bench.worker.claim(), NONE, Outcome({"plan": "p"}, stages=stages)) == 3
    return job_id


def test_only_the_lost_part_of_a_job_is_repeated(bench, fanned_out):
    lost, *others = bench.stalled_worker.claim(), bench.worker.claim(), bench.worker.claim()
    for claim in others:
        assert bench.worker.commit(claim, NONE, Outcome({claim.part: "b"})) == 0
    assert bench.worker.claim() is None
    bench.upkeep.reap()
    assert bench.job(fanned_out).status == "running"
    again = bench.worker.claim()
    assert (again.part, again.attempt) == (lost.part, 2)
    assert bench.worker.commit(again, NONE, Outcome({again.part: "b"})) == 1
    last = bench.worker.claim()
    assert last.part == "assemble" and set(last.job.outputs) == {"plan", "band-0", "band-1", "band-2"}
    with pytest.raises(ValueError, match="neither a result"):
        bench.worker.commit(last, NONE, Outcome({}))
    bench.worker.commit(last, NONE, result("whole"))
    job = bench.job(fanned_out)
    assert (job.status, job.outputs) == ("succeeded", {"factors": "whole"})
    assert sorted(part.attempt for part in job.parts.values()) == [1, 1, 1, 1, 2]


def test_a_job_of_parts_cancels_as_one(bench, fanned_out):
    running = [bench.worker.claim(), bench.worker.claim()]
    assert bench.store.cancel("ann", fanned_out).status == "canceled"
    assert not any(bench.worker.renew(claim, NONE) for claim in running)
    assert bench.worker.claim() is None


def test_a_record_of_a_later_release_is_left_to_that_release(bench):
    job_id = bench.accept()
    bench.redis.hset(f"lrbpdn:job:{job_id}", "format_version", 2)
    assert bench.worker.claim() is None
    with pytest.raises(Refusal, match="later release"):
        bench.job(job_id)


def test_a_worker_stays_with_its_job_and_helps_with_another_only_when_no_job_waits(bench, fanned_out):
    bench.worker.claim()
    waiting = [bench.accept(), bench.accept()]
    assert bench.worker.claim(fanned_out).job.id == fanned_out
    assert [bench.worker.claim().job.id for _ in range(3)] == [*waiting, fanned_out]
