import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import lrbpdn
from lrbpdn_client import Client, JobError, ServiceError, Unreachable
from lrbpdn_client import client as client_module
from tests.harness import ENDLESS, QUICK, npz, sample

DATA = sample()
ROW, COL, VALUE = DATA.values()
SPARSE = scipy.sparse.coo_array((VALUE, (ROW, COL)), shape=(63, 41))
FRAME = pd.DataFrame({"who": [f"user {row}" for row in ROW], "what": COL + 2**60, "stars": VALUE})
COLUMNS = {"row_column": "who", "col_column": "what", "value_column": "stars"}


@pytest.mark.parametrize(
    ("source", "options"),
    [
        pytest.param((ROW, COL, VALUE.astype(np.float32)), {}, id="arrays"),
        pytest.param((ROW, COL, VALUE, 1.0 + ROW % 3), {"shape": (70, 40)}, id="weights and a shape"),
        pytest.param((ROW, COL, VALUE * (1 + 2j)), {}, id="complex"),
        pytest.param(pa.table(DATA), {"biases": True}, id="arrow"),
        pytest.param(FRAME, COLUMNS, id="pandas with named columns"),
        pytest.param(SPARSE, {}, id="sparse"),
        pytest.param(np.where(SPARSE.toarray() == 0, np.nan, SPARSE.toarray()), {}, id="dense"),
        pytest.param(npz(DATA), {}, id="bytes"),
    ],
)
def test_data_in_memory_gives_the_factors_of_a_local_solve(client, source, options):
    served = client.submit(source, **QUICK, **options).wait().model()
    local = lrbpdn.solve(source, **QUICK, **options)
    for name in ("L", "R", "row_ids", "col_ids"):
        assert_array_equal(getattr(served, name), getattr(local, name), strict=True)


def test_entries_that_are_left_out_here_are_warned_of_at_the_call(client):
    with pytest.warns(UserWarning, match="1 entry has") as caught:
        client.submit((ROW, COL, np.append(np.nan, VALUE[1:])), **QUICK)
    assert caught[0].filename == __file__


def test_a_folder_of_parquet_parts_is_sent_as_one_table(client, tmp_path):
    for place, part in enumerate((FRAME[:500], FRAME[500:])):
        part.to_parquet(tmp_path / f"part-{place}.parquet", index=False)
    assert client.submit(tmp_path, **QUICK, **COLUMNS).wait().result.entries == len(FRAME)


def test_named_columns_serve_a_file_and_a_table_together(client, tmp_path):
    FRAME.to_parquet(tmp_path / "frame.parquet")
    job = client.submit(tmp_path / "frame.parquet", validation=FRAME[:50], **QUICK, **COLUMNS).wait()
    assert (job.result.validation.entries, job.result.validation.unknown) == (50, 0)


def test_priors_may_be_arrays_a_model_or_a_job(client, ratings):
    first = client.submit(ratings, **QUICK).wait()
    model = first.model()
    ways = [{"priors": (model.L, model.R)}, {"priors": model}, {"prior_job": first}]
    taus = [client.submit(ratings, **QUICK, **way).wait().result.tau for way in ways]
    assert taus == pytest.approx([lrbpdn.solve(ratings, priors=model, **QUICK).result.tau] * 3)
    assert taus[0] < 0.9 * first.result.tau


def test_the_callbacks_see_the_whole_upload_and_every_report(client, ratings):
    sent, reports = [], []
    job = client.submit(ratings, validation=ratings, on_upload=lambda *pair: sent.append(pair), **QUICK)
    job.wait(reports.append)
    size = 2 * ratings.stat().st_size
    assert sent == sorted(sent)
    assert (sent[0], sent[-1]) == ((0, size), (size, size))
    assert len(reports) > 2
    assert reports == job.reports()
    assert job.reports(after=2) == reports[2:]


def test_the_service_answers_queries_as_the_downloaded_model_does(client, ratings):
    job = client.submit(ratings, rank=3).wait()
    local, remote = job.model(), client.name_model("client.test", job)
    assert client.models()["client.test"] == job.id
    rows, cols = np.array([0, 5, 999]), [np.int64(1), "2", 3]
    found = remote.predict(rows, cols, coverage=0.8, clip=True)
    assert_allclose(found.values, local.predict(rows, cols, clip=True))
    assert_allclose([found.lower, found.upper], local.interval(rows, cols, 0.8, clip=True))
    assert found.known.tolist() == [True, True, False]
    for query, arguments in [
        ("recommend", {"row": np.int64(3), "n": 4, "exclude": [0, 1], "exclude_seen": False}),
        ("recommend", {"entries": ([1, 2], np.array([0.5, -1])), "candidates": range(10), "min_count": 1}),
        ("similar", {"col": 7}),
        ("similar", {"row": 7, "n": 2}),
    ]:
        ours, theirs = (getattr(model, query)(**arguments) for model in (remote, local))
        assert ours.ids.tolist() == theirs.ids.tolist() != []
        assert_allclose(ours.scores, theirs.scores, rtol=1e-5)
    client.unname_model("client.test")
    assert "client.test" not in client.models()


def test_complex_predictions_come_back_complex(client):
    job = client.submit((ROW, COL, VALUE * (1 + 2j)), **QUICK).wait()
    assert_allclose(client.model(job).predict(ROW[:5], COL[:5]).values, job.model().predict(ROW[:5], COL[:5]))


def test_each_kind_of_download_is_saved(client, ratings, tmp_path):
    job = client.submit(ratings, **QUICK).wait()
    model = lrbpdn.load(job.download(tmp_path / "factors.npz"))
    assert_allclose(np.load(job.download(tmp_path / "matrix.npy", "matrix")), model.L @ model.R.T, atol=1e-5)
    assert pq.read_table(job.download(tmp_path / "cols.parquet", "cols")).num_rows == len(model.R)


def test_a_job_outlives_a_timeout_and_can_be_canceled_and_deleted(client, ratings, tmp_path):
    job = client.submit(ratings, **ENDLESS)
    kept = tmp_path / "kept.npz"
    kept.write_text("earlier")
    try:
        with pytest.raises(TimeoutError, match=job.id):
            job.wait(timeout=0.3)
        with pytest.raises(ServiceError) as refused:
            job.download(kept)
    finally:
        assert job.cancel().status == "canceled"
    assert (refused.value.status, refused.value.code) == (409, "job_unfinished")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
    with pytest.raises(JobError) as ended:
        job.wait()
    assert (ended.value.code, ended.value.job_id) == ("canceled", job.id)
    job.delete()
    with pytest.raises(ServiceError, match="no job"):
        job.refresh()


def test_a_failed_job_raises_the_error_of_its_record(client, server):
    job = client.submit(npz({"row": [0, 1], "col": [0, 1], "value": [1, np.inf]}), **QUICK)
    with pytest.raises(JobError) as failed:
        job.wait()
    problem = server.job(job.id)["error"]
    assert (failed.value.code, failed.value.detail) == (problem["code"], problem["detail"])


def test_a_refusal_carries_the_code_detail_and_field_of_the_service(client, server):
    file = npz({"row": [0], "value": [0]})
    with pytest.raises(ServiceError) as refused:
        client.submit(file)
    problem = server.post(file).json()
    assert {name: getattr(refused.value, name) for name in ("status", "code", "detail", "field")}.items() <= (
        problem.items()
    )


def test_the_list_goes_through_every_page(client, server, ratings, monkeypatch):
    monkeypatch.setattr(client_module, "_PAGE", 2)
    made = [client.submit(ratings, **QUICK).wait().id for _ in range(3)]
    listed = [job.id for job in client.jobs("succeeded")]
    assert listed[:3] == made[::-1]
    assert listed == [
        job["id"] for job in server.http.get("/v1/jobs?status=succeeded&limit=1000").json()["jobs"]
    ]


@pytest.mark.parametrize("text", ["..", "a/../..", "x?limit=1", "x#y"])
def test_an_id_cannot_reach_another_route(client, text):
    with pytest.raises(ServiceError) as refused:
        client.job(text)
    assert refused.value.status == 404


def test_the_key_comes_from_the_environment_and_is_not_shown(keyed_server, monkeypatch):
    with Client(keyed_server.url) as keyless, pytest.raises(ServiceError) as refused:
        keyless.models()
    assert refused.value.status == 401
    job_id = keyed_server.solve(**QUICK)["id"]
    monkeypatch.setenv("LRBPDN_API_KEY", keyed_server.keys["ann"])
    with Client(keyed_server.url) as client:
        assert client.job(job_id).finished
        assert keyed_server.keys["ann"] not in repr(client)


def test_with_no_service_a_call_is_not_retried():
    with Client(retry_for=10_000) as client, pytest.raises(Unreachable, match="lrbpdn serve"):
        client.models()
