import io

import numpy as np
import pyarrow.parquet
import pytest

from lrbpdn import InputError
from lrbpdn_service import exports
from tests.harness import QUICK, refusal, sample


@pytest.fixture(scope="module")
def job_id(server):
    """Its matrix takes more than one block."""
    return server.solve(sample((1300, 1000), share=0.03), **QUICK)["id"]


@pytest.mark.parametrize("what", ["factors", "matrix", "factors?format=parquet&side=rows"])
def test_ranges_are_slices_of_the_whole(server, job_id, what):
    def get(**headers):
        return server.http.get(f"/v1/jobs/{job_id}/{what}", headers=headers)

    whole = get()
    data, size = whole.content, len(whole.content)
    for span, expected in (
        ("0-9", data[:10]),
        ("100-", data[100:]),
        ("-7", data[-7:]),
        (f"5-{size}", data[5:]),
    ):
        part = get(Range=f"bytes={span}", **{"If-Range": whole.headers["ETag"]})
        assert (part.status_code, part.content == expected) == (206, True)
    assert part.headers["Content-Range"] == f"bytes 5-{size - 1}/{size}"
    assert get(Range="bytes=0-9", **{"If-Range": '"other"'}).status_code == 200
    assert refusal(get(Range=f"bytes={size}-")) == (416, "invalid_range")
    head = server.http.head(f"/v1/jobs/{job_id}/{what}", headers={"Range": "bytes=0-9"})
    assert (head.status_code, head.headers["Content-Length"]) == (200, str(size))
    tags = (whole.headers["ETag"], f"W/{whole.headers['ETag']}", "*", '"other"')
    assert [get(**{"If-None-Match": tag}).status_code for tag in tags] == [304, 304, 304, 200]
    assert [get(Range="bytes=0-0", **{"If-Match": tag}).status_code for tag in tags] == [206, 412, 206, 412]


def test_a_parameter_that_the_route_does_not_take_is_named_in_a_header(server, job_id):
    response = server.http.get("/v1/jobs?limit=1&stauts=failed&a%0Ab=1&=1")
    assert (len(response.json()["jobs"]), response.headers["Ignored-Parameters"]) == (1, "stauts, a%0Ab")
    assert "Ignored-Parameters" not in server.http.get(f"/v1/jobs/{job_id}/progress?after=1").headers


def test_the_matrix_is_the_product_of_the_factors(server, job_id):
    model = server.model(job_id)
    matrix = np.load(io.BytesIO(server.http.get(f"/v1/jobs/{job_id}/matrix").content))
    np.testing.assert_allclose(matrix, model.L @ model.R.T, atol=1e-4)
    with pytest.raises(InputError, match=r"1,300 × 1,000.*LRBPDN_MAX_MATRIX_CELLS"):
        exports.matrix(model, 1_000_000)


def test_parquet_holds_each_id_with_its_vector(server):
    entries = sample()
    entries |= {"col": np.char.add("é", entries["col"].astype(str)), "value": entries["value"] * (1 + 2j)}
    job_id = server.solve(entries, **QUICK)["id"]
    model, path = server.model(job_id), f"/v1/jobs/{job_id}/factors?format=parquet"
    for side, ids, factors in (("rows", model.row_ids, model.L), ("cols", model.col_ids, model.R)):
        table = pyarrow.parquet.read_table(
            io.BytesIO(server.http.get(f"{path}&side={side}").content)
        ).to_pydict()
        assert table["id"] == ids.tolist()
        assert np.array_equal(np.array(table["vector"]) + 1j * np.array(table["vector_imag"]), factors)
    assert refusal(server.http.get(path)) == (422, "invalid_parameter")
    reply = server.http.post(f"/v1/models/{job_id}/predict", json={"rows": [0], "cols": ["é0"]}).json()
    assert complex(*reply["values"], *reply["imag"]) == pytest.approx(
        model.L[0] @ model.R[0].conj(), rel=1e-5
    )
