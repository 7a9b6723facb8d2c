import numpy as np
import pytest
from numpy.testing import assert_allclose

import lrbpdn
from lrbpdn_service.dashboard.window import preview_of
from tests.harness import ENDLESS, QUICK, sample


def preview(server, data, **options):
    job_id = server.solve(data, **QUICK, **options)["id"]
    return server.http.get(f"/v1/jobs/{job_id}/preview").raise_for_status().json(), server.model(job_id)


def check_cells(found, data, model):
    given = dict(zip(zip(data["row"], data["col"], strict=True), data["value"].real, strict=True))
    assert found["given"] == [[given.get((row, col)) for col in found["cols"]] for row in found["rows"]]
    rows, cols = np.meshgrid(found["rows"], found["cols"], indexing="ij")
    assert_allclose(np.ravel(found["completed"]), model.predict(rows.ravel(), cols.ravel()).real, atol=1e-4)


def test_a_sparse_matrix_shows_its_busiest_rows(server):
    data = sample((300, 200), share=0.1)
    found, model = preview(server, data)
    assert (found["selection"], found["shape"], np.shape(found["given"])) == ("busiest", [300, 200], (50, 70))
    counts = np.bincount(data["row"])
    assert sorted(counts[found["rows"]]) == sorted(counts)[-50:]
    check_cells(found, data, model)


def test_a_seismic_slice_shows_its_middle_by_source_and_receiver(server):
    row, col = np.nonzero(np.broadcast_to(np.random.default_rng(0).random((140, 1)) < 0.5, (140, 140)))
    data = {"row": row, "col": col, "value": np.exp(0.2j * abs(row - col)), "shape": (140, 140)}
    found, model = preview(server, data, transform="midpoint_offset")
    assert (found["selection"], found["part"], found["shape"]) == ("window", "real", [140, 140])
    assert found["rows"] == found["cols"] == list(range(6, 134))
    check_cells(found, data, model)


@pytest.mark.parametrize(("duplicates", "merged"), [("mean", 4), ("last", 5), ("sum", 6)])
def test_repeated_cells_are_merged_as_the_job_merged_them(server, duplicates, merged):
    data = {"row": [0, 0, 1, 1], "col": [0, 0, 0, 1], "value": [1.0, 5, 9, 2], "weight": [1.0, 3, 0, 1]}
    assert preview(server, data, duplicates=duplicates)[0]["given"] == [[merged, None], [None, 2]]


def test_without_the_entries_the_completed_window_is_still_given():
    model = lrbpdn.solve(sample(), **QUICK)
    found = preview_of(model, None)
    assert found.given is None
    assert_allclose(found.completed, model.L @ model.R.T, atol=1e-5)


def test_only_the_owner_of_a_finished_job_gets_a_preview(keyed_server):
    path = f"/v1/jobs/{keyed_server.solve(**QUICK)['id']}/preview"
    bob = {"Authorization": f"Bearer {keyed_server.keys['bob']}"}
    assert [keyed_server.http.get(path, headers=headers).status_code for headers in ({}, bob)] == [200, 404]
    job_id = keyed_server.submit(**ENDLESS)
    keyed_server.http.post(f"/v1/jobs/{job_id}/cancel")
    assert keyed_server.http.get(f"/v1/jobs/{job_id}/preview").status_code == 409
