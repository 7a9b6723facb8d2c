"""Model names: their history, conditional swaps, and their use in place of a job id."""

import pytest

from tests.harness import QUICK, Api, refusal


@pytest.fixture(scope="module")
def ids(lake):
    return [lake.solve(seed=seed, **QUICK)["id"] for seed in (1, 2)]


def point(api, name, job, **headers):
    return api.http.put(f"/v1/models/{name}", json={"job": job}, headers=headers)


def test_a_swap_is_conditional_and_its_history_keeps_no_job(lake, ids):
    first, second = lake.solve(**QUICK)["id"], ids[0]
    assert refusal(point(lake, "swapped", first, **{"If-Match": "*"})) == (412, "precondition_failed")
    tag = point(lake, "swapped", first, **{"If-None-Match": "*"}).headers["ETag"]
    assert lake.http.get("/v1/models/swapped", headers={"If-None-Match": tag}).status_code == 304
    for condition in ({"If-None-Match": "*"}, {"If-Match": f"W/{tag}"}, {"If-Match": f'"{second}"'}):
        assert point(lake, "swapped", second, **condition).status_code == 412
    assert point(lake, "swapped", second, **{"If-Match": f'"other", {tag}'}).status_code == 200
    assert lake.http.delete("/v1/models/swapped", headers={"If-Match": tag}).status_code == 412
    point(lake, "swapped", second).raise_for_status()  # No move.
    lake.http.delete(f"/v1/jobs/{first}").raise_for_status()
    history = lake.http.get("/v1/models/swapped/history").json()["history"]
    assert [move["job"] for move in history] == [second, first] and history[0]["at"] >= history[1]["at"]
    assert refusal(point(lake, "swapped", first)) == (404, "job_not_found")


def test_a_name_stands_for_the_job_that_it_points_to_at_the_time(lake, ids):
    point(lake, "live", ids[0])
    request = {"warm_start": "live", "prior_job": "live", "headers": {"Idempotency-Key": "named"}, **QUICK}
    job = lake.solve(**request)
    assert job["options"] == QUICK | {"warm_start": ids[0], "prior_job": ids[0]}
    assert point(lake, "copy", "live").json()["job"] == lake.job("live")["id"] == ids[0]
    tag = lake.http.head("/v1/jobs/live/factors").headers["ETag"]
    point(lake, "live", ids[1])
    assert lake.submit(**request) == job["id"]
    assert lake.http.get("/v1/jobs/live/factors", headers={"If-None-Match": tag}).content == lake.factors(
        ids[1]
    )
    for query, body in (
        ("predict", {"rows": [], "cols": []}),
        ("recommend", {"row": 1}),
        ("similar", {"row": 1}),
    ):
        assert lake.http.post(f"/v1/models/live/{query}", json=body).json()["job"] == ids[1]


def test_another_owners_job_or_name_is_a_404_everywhere(lake, ids):
    point(lake, "private", ids[0]).raise_for_status()
    bob = Api(lake.url, lake.keys["bob"])
    own = bob.solve(**QUICK)["id"]
    for ref in (ids[0], "private"):
        responses = [
            *(bob.post(**{option: ref}) for option in ("base_job", "warm_start", "prior_job")),
            *(bob.http.get(f"/v1/jobs/{ref}{route}") for route in ("", "/factors", "/events", "/preview")),
            bob.http.get(f"/v1/models/{ref}/history"),
            point(bob, "taken", ref),
            bob.http.post(f"/v1/models/{ref}/evaluate", files={"entries": b"1,1,1"}),
            bob.http.post(f"/v1/models/{own}/evaluate", files={"entries": b"1,1,1"}, data={"against": ref}),
        ]
        assert {refusal(response) for response in responses} == {
            (404, "job_not_found"),
            (404, "model_not_found"),
        }
