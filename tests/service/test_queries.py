import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pytest

from lrbpdn_jobs.storage import open_storage
from lrbpdn_service.model_cache import ModelCache
from tests.harness import QUICK, refusal, sample

ENTRIES = sample(noise=0.05)


@pytest.fixture(scope="module")
def job_id(server):
    return server.solve(ENTRIES, **QUICK)["id"]


@pytest.fixture(scope="module")
def model(server, job_id):
    return server.model(job_id)


@pytest.fixture
def ask(server, job_id):
    return lambda query, **body: server.http.post(f"/v1/models/{job_id}/{query}", json=body)


def test_ten_thousand_predictions_go_in_one_request(ask, model):
    rows, cols = np.random.default_rng(0).integers(0, (60, 40), (10_000, 2)).T
    reply = ask("predict", rows=rows.tolist(), cols=cols.tolist()).json()
    np.testing.assert_allclose(reply["values"], (model.L @ model.R.T)[rows, cols], atol=1e-5)
    assert all(reply["known"]) and set(reply) == {"values", "known", "job"}


def test_an_unseen_id_gets_the_fallback(ask):
    reply = ask("predict", rows=["3", 10**30, "x\x00"], cols=[1, 1, -5], clip=True).json()
    assert reply["known"] == [True, False, False] and np.isfinite(reply["values"]).all()
    assert ask("predict", rows=[], cols=[]).json() == {"values": [], "known": [], "job": reply["job"]}
    reply = ask("recommend", row="nobody").json()
    assert (reply["known"], len(reply["cols"])) == (False, 10)
    assert ask("similar", col="nothing").json() == {
        "ids": [],
        "cols": [],
        "scores": [],
        "known": False,
        "job": reply["job"],
    }


def test_coverage_adds_the_models_own_bounds(server):
    job_id = server.solve(ENTRIES, rank=4)["id"]
    query = {"rows": [0, 1], "cols": [2, 3], "coverage": 0.9}
    reply = server.http.post(f"/v1/models/{job_id}/predict", json=query).json()
    np.testing.assert_allclose([reply["lower"], reply["upper"]], server.model(job_id).interval(**query))


def test_recommend_is_a_brute_force_ranking_less_what_was_seen(ask, model):
    ranking = np.argsort(-model.R @ model.L[5]).tolist()
    unseen = [col for col in ranking if col not in ENTRIES["col"][ENTRIES["row"] == 5]]
    assert ask("recommend", row=5, min_count=1).json()["cols"] == unseen[:10]
    assert ask("recommend", row=5, n=3, exclude_seen=False).json()["cols"] == ranking[:3]
    assert (
        ask("recommend", row=5, candidates=unseen[4:7], exclude=[unseen[5]]).json()["cols"] == unseen[4:7:2]
    )
    entries = {name + "s": ENTRIES[name][ENTRIES["row"] == 5].tolist() for name in ("col", "value")}
    assert set(ask("recommend", entries=entries, n=3).json()["cols"]) <= set(unseen[:4])


def test_similar_ranks_by_cosine(ask, model):
    for side, factors in (("row", model.L), ("col", model.R)):
        unit = factors / np.linalg.norm(factors, axis=1, keepdims=True)
        reply = ask("similar", n=4, **{side: 7}).json()
        assert reply["ids"] == reply[f"{side}s"] == np.argsort(-unit @ unit[7])[1:5].tolist()


def test_ids_that_javascript_would_round_are_text(server):
    job_id = server.solve({**ENTRIES, "col": ENTRIES["col"] + 2**53}, **QUICK)["id"]
    reply = server.http.post(f"/v1/models/{job_id}/similar", json={"col": 2**53 + 1, "n": 50}).json()
    assert set(reply["ids"]) == {str(2**53 + n) for n in range(40) if n != 1}


@pytest.mark.parametrize(
    ("query", "body", "words"),
    [
        ("predict", {"rows": [1, 2], "cols": [1]}, "2 rows and 1 cols"),
        ("predict", {"rows": [1] * 100_001, "cols": [1]}, "100,000"),
        ("predict", {"rows": [1, 1.5], "cols": [1, 1]}, "rows[1]"),
        ("predict", {"rows": [True], "cols": [1]}, "rows[0]"),
        ("predict", {"rows": [1]}, "cols is missing"),
        ("predict", {"rows": [1], "cols": [1], "coverage": 0.9}, "eta=auto"),
        ("recommend", {}, "row or entries"),
        ("recommend", {"row": 1, "n": 10_001}, "10000"),
        ("recommend", {"row": 1, "exclude_sen": True}, "'exclude_seen'"),
        ("recommend", {"entries": {"cols": [1], "values": []}}, "1 cols and 0 values"),
        ("similar", {"row": 1, "col": 1}, "row or col"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_query_is_explained(ask, query, body, words):
    response = ask(query, **body)
    assert refusal(response)[0] == 422 and words in response.json()["detail"]


def test_a_body_that_is_not_json_or_too_large_is_refused(server, job_id):
    def post(content):
        headers = {"Content-Type": "application/json"}
        return refusal(server.http.post(f"/v1/models/{job_id}/predict", content=content, headers=headers))

    assert post(b"{rows") == (422, "invalid_json")
    assert post(b'{"rows": ["\\ud800"], "cols": [NaN]}') == (422, "invalid_query")
    assert post(iter([b" " * 2**20] * 17)) == (413, "too_large")


def test_a_name_is_swapped_and_the_old_job_deleted_with_no_failed_request(server):
    ids = [server.solve(sample(seed=seed), **QUICK)["id"] for seed in range(4)]
    expected = {float(server.model(job_id).predict([0], [0])[0]) for job_id in ids}
    path, done = "/v1/models/tonight", threading.Event()

    def keep_asking():
        values = set()
        while not done.is_set():
            response = server.http.post(f"{path}/predict", json={"rows": [0], "cols": [0]})
            values.update(response.raise_for_status().json()["values"])
        return values

    assert server.http.put(path, json={"job": ids[0]}).json() == {"name": "tonight", "job": ids[0]}
    with ThreadPoolExecutor(3) as pool:
        askers = [pool.submit(keep_asking) for _ in range(3)]
        try:
            for old, new in pairwise(ids):
                assert refusal(server.http.delete(f"/v1/jobs/{old}")) == (409, "job_in_use")
                server.http.put(path, json={"job": new}).raise_for_status()
                server.http.delete(f"/v1/jobs/{old}").raise_for_status()
        finally:
            done.set()
    seen = set().union(*(asker.result() for asker in askers))
    assert len(seen) > 1 and seen <= expected
    assert {"name": "tonight", "job": ids[-1]} in server.http.get("/v1/models").json()["models"]
    assert server.http.delete(path).status_code == 204
    assert refusal(server.http.get(path)) == (404, "model_not_found")
    assert server.http.delete(f"/v1/jobs/{ids[-1]}").status_code == 204


def test_a_name_must_be_plain_and_its_job_must_have_succeeded(server, job_id, busy):
    for name, job, expected in (
        ("a" * 32, job_id, (422, "invalid_name")),
        ("a b", job_id, (422, "invalid_name")),
        ("fine", "0" * 32, (404, "job_not_found")),
        ("fine", busy, (409, "job_unfinished")),
    ):
        assert refusal(server.http.put(f"/v1/models/{name}", json={"job": job})) == expected


def test_the_cache_keeps_the_recent_models_within_its_size(server, job_id, tmp_path):
    storage = open_storage(str(tmp_path))
    for key in "abc":
        storage.write(key, server.factors(job_id))
    tiny = ModelCache(storage, 0)
    assert tiny.get("a") is tiny.get("a")
    cache = ModelCache(storage, 2 * tiny.bytes)
    with ThreadPoolExecutor(4) as pool:
        (a,) = set(pool.map(cache.get, "aaaa"))
    b = cache.get("b")
    cache.get("a"), cache.get("c")
    assert cache.get("a") is a and cache.get("b") is not b and cache.bytes == 2 * tiny.bytes
