import pytest

from lrbpdn_jobs.attempts import Outcome, Reports
from lrbpdn_jobs.errors import Refusal


def test_owners_take_turns_in_the_order_that_their_positions_tell(bench):
    jobs = [(owner, bench.accept(owner=owner)) for owner in ["cy"] * 4 + ["ann"] + ["bob"] * 2]
    positions = {job_id: bench.store.get(owner, job_id).position for owner, job_id in jobs}
    served = []
    while claim := bench.worker.claim():
        served.append((positions[claim.job.id], claim.job.owner))
        bench.worker.commit(claim, Reports(), Outcome({}, "{}"))
    assert served == list(enumerate(["cy", "ann", "bob", "cy", "bob", "cy", "cy"]))
    assert bench.store.get(*jobs[0]).position is None


def test_a_job_gives_up_a_second_worker_to_another_owner_but_not_its_only_one(bench):
    wide = bench.accept("plan")
    bench.worker.commit(bench.worker.claim(), Reports(), Outcome({}, stages=[["a", "b", "c"], ["end"]]))
    small, later = bench.accept(owner="bob"), bench.accept(owner="bob")
    assert [bench.worker.claim(wide).job.id for _ in range(5)] == [wide, small, wide, later, wide]


def test_a_full_queue_refuses_its_owner_alone(make_bench):
    bench = make_bench(max_queued_jobs=1)
    bench.accept()
    with pytest.raises(Refusal, match="Your share"):
        bench.accept()
    assert bench.store.get("bob", bench.accept(owner="bob")).position == 1
