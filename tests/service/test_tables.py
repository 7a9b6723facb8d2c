"""The kind of job `table`, over HTTP."""

import io

import openpyxl
import pandas as pd
import pytest

import lrbpdn
from tests.harness import QUICK, npz, refusal, sample
from tests.tables.filling import saved
from tests.tables_to_send import NOTE, parts

TEXT = b"Inspection\n" + parts().to_csv(index=False, sep=";").encode()


def post(server, table=TEXT, files=None, **options):
    return server.http.post("/v1/jobs", files={"table": ("parts.csv", table), **(files or {})}, data=options)


@pytest.fixture(scope="module")
def job(server):
    return server.wait(post(server).raise_for_status().json()["id"])


def test_the_table_and_its_cells_are_those_of_the_library(server, job):
    here, cells = lrbpdn.fill(TEXT), io.BytesIO()
    here.save_cells(cells)
    assert (job["kind"], job["filename"]) == ("table", "parts.csv")
    assert job["result"]["columns"] == here.result.model_dump()["columns"]
    path = f"/v1/jobs/{job['id']}"
    for route in ("table", "table?format=csv"):
        assert server.http.get(f"{path}/{route}").content == saved(here)
    assert server.http.get(f"{path}/cells").content == cells.getvalue()
    assert server.http.get(f"{path}/table/preview").json() == here.preview().model_dump(mode="json")

    whole = pd.read_parquet(io.BytesIO(server.http.get(f"{path}/table?format=parquet").content))
    pd.testing.assert_frame_equal(whole, here.table.to_pandas())
    response = server.http.get(f"{path}/table?format=xlsx")
    note = openpyxl.load_workbook(io.BytesIO(response.content)).active["F2"]
    assert (note.value, note.data_type) == (NOTE, "s")
    assert response.headers["Content-Disposition"].endswith('-filled.xlsx"')


def test_each_kind_of_job_points_to_the_download_that_it_has(server, job):
    other = server.solve(**QUICK)["id"]
    for job_id, route, code, its in (
        (job["id"], "factors", "no_factors", "table"),
        (job["id"], "preview", "no_factors", "table"),
        (job["id"], "traces?part=noise", "no_traces", "table"),
        (other, "table", "no_table", "factors"),
        (other, "cells", "no_table", "factors"),
    ):
        response = server.http.get(f"/v1/jobs/{job_id}/{route}")
        assert refusal(response) == (409, code) and f"{job_id}/{its}" in response.json()["detail"]


def test_a_table_is_no_model(server, job):
    job_id, http = job["id"], server.http
    for field, reply in (
        (None, http.post(f"/v1/models/{job_id}/predict", json={"rows": [0], "cols": [0]})),
        (None, http.post(f"/v1/models/{job_id}/recommend", json={"row": 0})),
        (None, http.post(f"/v1/models/{job_id}/evaluate", files={"entries": npz(sample())})),
        (None, http.get(f"/v1/jobs/{job_id}/recommendations")),
        ("job", http.put("/v1/models/parts", json={"job": job_id})),
        *((name, server.post(**{name: job_id})) for name in ("prior_job", "warm_start", "base_job")),
    ):
        assert (refusal(reply), reply.json()["field"]) == ((409, "no_factors"), field)
        assert f"{job_id}/table" in reply.json()["detail"]


@pytest.mark.parametrize(
    ("field", "more"),
    [
        ("table", {"files": {"entries": npz(sample())}}),
        ("col_features", {"files": {"col_features": b"id,a\n1,2\n"}}),
        ("objective", {"objective": "ranking"}),
    ],
)
def test_what_is_for_entries_is_refused_beside_a_table(server, field, more):
    response = post(server, **more)
    assert (refusal(response), response.json()["field"]) == ((422, "conflicting_options"), field)
