import io
import json

import numpy as np
import pyarrow.csv
import pyarrow.parquet
import pytest

import lrbpdn
from tests.data import shared
from tests.harness import QUICK, refusal, sample, until


def test_movielens_as_parquet_is_fitted_to_eta(server):
    table = pyarrow.csv.read_csv(next(shared("ml-latest-small").glob("ratings.csv*")))
    pyarrow.parquet.write_table(table, file := io.BytesIO())
    job = server.solve(file.getvalue(), eta=0.3, rank=20)
    assert sum(report["phase"] == "solving" for report in server.reports(job["id"])) >= 3
    factors = np.load(io.BytesIO(server.factors(job["id"])), allow_pickle=False)
    row = np.searchsorted(factors["row_ids"], table["userId"].to_numpy())
    col = np.searchsorted(factors["col_ids"], table["movieId"].to_numpy())
    rating = table["rating"].to_numpy()
    residual = np.sum(factors["L"][row] * factors["R"][col], axis=1) - rating
    assert np.linalg.norm(residual) / np.linalg.norm(rating) == pytest.approx(0.3, rel=0.003)


def test_a_job_gives_the_factors_of_the_library(server):
    response = server.post(**QUICK, name="first")
    job = response.json()
    assert (response.status_code, response.headers["Location"]) == (202, f"/v1/jobs/{job['id']}")
    assert (job["name"], job["kind"], job["filename"]) == ("first", "entries", "entries.npz")
    assert job["options"] == {**QUICK, "name": "first"}
    job = server.wait(job["id"])
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    assert np.array_equal(server.model(job["id"]).L, lrbpdn.solve(tuple(sample().values()), **QUICK).L)


def test_events_are_the_reports_then_the_job_and_resume(server):
    job_id = server.submit(**QUICK)
    *reports, last = server.events(job_id)
    assert [event["data"] for event in reports] == server.reports(job_id)
    assert [event["id"] for event in reports] == [str(n + 1) for n in range(len(reports))]
    assert (last["event"], last["data"]) == ("job", server.job(job_id))
    assert list(server.events(job_id, {"Last-Event-ID": "2"})) == [*reports[2:], last]
    assert server.reports(job_id, after=2) == [event["data"] for event in reports[2:]]


def test_prefer_wait_holds_a_submission_until_it_is_done(server):
    response = server.post(**QUICK, headers={"Prefer": "respond-async, wait=100000"})
    assert (response.status_code, response.json()["status"]) == (202, "succeeded")
    assert response.headers["Preference-Applied"] == "wait=300" and "Retry-After" not in response.headers


def test_an_unfinished_job_says_when_to_ask_again_and_has_no_factors(server, busy):
    response = server.http.get(f"/v1/jobs/{busy}", headers={"Prefer": "wait=1"})
    assert (response.json()["status"], response.headers["Retry-After"]) == ("running", "1")
    for name in ("factors", "matrix"):
        assert refusal(server.http.get(f"/v1/jobs/{busy}/{name}")) == (409, "job_unfinished")


def test_cancel_ends_the_stream_and_frees_the_worker(server, busy):
    events = server.events(busy)
    next(events)
    for _ in range(2):
        assert server.http.post(f"/v1/jobs/{busy}/cancel").json()["status"] == "canceled"
    assert list(events)[-1]["data"]["status"] == "canceled"
    assert refusal(server.http.get(f"/v1/jobs/{busy}/factors")) == (409, "no_result")
    done = server.solve(**QUICK)["id"]
    assert refusal(server.http.post(f"/v1/jobs/{done}/cancel")) == (409, "job_finished")


def test_delete_removes_the_job_its_files_and_its_model(server):
    job_id = server.solve(**QUICK)["id"]
    query = {"url": f"/v1/models/{job_id}/recommend", "json": {"row": 0}}
    assert server.http.post(**query).is_success
    assert server.http.delete(f"/v1/jobs/{job_id}").status_code == 204
    assert job_id not in server.files()
    for response in (server.http.post(**query), server.http.get(f"/v1/jobs/{job_id}/events")):
        assert refusal(response) == (404, "job_not_found")


def test_the_list_is_newest_first_and_its_pages_hold_while_jobs_come_and_go(server, busy):
    ids = [server.submit(**QUICK) for _ in range(5)][::-1]
    first = server.http.get("/v1/jobs?status=queued&limit=3").json()
    server.http.delete(f"/v1/jobs/{ids[2]}")
    newest = server.submit(**QUICK)
    second = server.http.get(f"/v1/jobs?status=queued&limit=3&cursor={first['next']}").json()
    assert [job["id"] for job in first["jobs"] + second["jobs"]] == ids and second["next"] is None
    assert server.http.get("/v1/jobs?limit=1").json()["jobs"][0]["id"] == newest
    for query in ("status=done", "limit=0", "cursor=x"):
        assert refusal(server.http.get(f"/v1/jobs?{query}")) == (422, "invalid_parameter")


def test_a_fault_deep_in_the_file_fails_the_job_and_the_worker_goes_on(server):
    job = server.wait(server.submit(**QUICK, shape="60,39"))
    assert (job["status"], job["attempt"], job["error"]["status"]) == ("failed", 1, 422)
    assert "39" in job["error"]["detail"]
    assert server.solve(eta=0.01, rank=1)["result"]["stop_reason"] == "rank_too_low"


def test_text_stays_text(server):
    name, filename = '<img src=x>\x1b[2J\u2028"é\\', "../../оценки 1.npz"
    entries = (filename, server.http.get(f"/v1/jobs/{server.solve(**QUICK)['id']}/matrix").content)
    job = server.http.post("/v1/jobs", files={"entries": entries}, data={**QUICK, "name": name}).json()
    job = list(server.events(job["id"]))[-1]["data"]
    assert (job["name"], job["filename"], job["status"]) == (name, filename, "succeeded")
    assert server.files(job["id"]) == ["entries", "solve.1.factors.npz"]


def test_metrics_and_logs_follow_a_job(server, busy):
    before = server.metrics()
    job_id = server.submit(**QUICK)
    waiting = server.metrics()
    assert waiting["lrbpdn_queue_depth"] == before["lrbpdn_queue_depth"] + 1
    assert waiting["lrbpdn_queue_age_seconds"] > 0 and waiting["lrbpdn_workers"] == 1
    server.http.post(f"/v1/jobs/{busy}/cancel")
    server.wait(job_id)
    after = server.metrics()
    for name, more in (("jobs_finished_total:succeeded", 1), ("job_duration_seconds_count", 2)):
        assert after[f"lrbpdn_{name}"] == before[f"lrbpdn_{name}"] + more
    assert job_id not in json.dumps(after)
    expected = {"job_accepted", "attempt_started", "job_succeeded"}
    until(
        lambda: {line["event"] for line in server.process.logged() if line.get("job") == job_id} == expected
    )


def test_the_api_loads_no_numba(server):
    job_id = server.solve(**QUICK)["id"]
    query = {"entries": {"cols": [1, 2], "values": [1, 2]}}
    server.http.post(f"/v1/models/{job_id}/recommend", json=query).raise_for_status()
    libraries = " ".join(region.path for region in server.child("lrbpdn_service").memory_maps())
    assert "numpy" in libraries and "llvmlite" not in libraries
