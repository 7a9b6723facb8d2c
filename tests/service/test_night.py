"""The night of docs/nightly.md, `base_job` and `evaluate`."""

import json
import re
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner

from lrbpdn_client import Client, ServiceError
from lrbpdn_client.commands import main
from tests.harness import QUICK, npz, refusal, sample

NIGHT = re.search(
    r"```python\n(.*?)```", (Path(__file__).parents[2] / "docs/nightly.md").read_text(), re.DOTALL
)[1]
ALL = pa.table(sample(share=1, noise=0.1)).take(np.random.default_rng(0).permutation(2400))
FIRST, TONIGHT, KEPT_BACK = ALL[:600], ALL[600:1500], ALL[1500:]


@pytest.fixture
def client(lake, tmp_path, monkeypatch):
    monkeypatch.setenv("LRBPDN_URL", lake.url)
    monkeypatch.setenv("LRBPDN_API_KEY", lake.keys["ann"])
    monkeypatch.chdir(tmp_path)
    pq.write_table(TONIGHT, "tonight.parquet")
    pq.write_table(KEPT_BACK, "kept_back.parquet")
    with Client() as connected:
        yield connected


def run(*arguments):
    return json.loads(CliRunner().invoke(main, [*arguments, "--json"], catch_exceptions=False).stdout)


def test_the_manuals_night_appends_compares_swaps_and_goes_back(client, lake):
    first = client.submit(FIRST, eta=0.1, rank=4).wait()
    client.name_model("movies", first)
    exec(NIGHT, night := {})
    job, scores = night["job"], night["scores"]
    assert len(NIGHT.splitlines()) < 20 and job.result.entries == 1500
    assert [move["job"] for move in run("history", "movies")["history"]] == [first.id, job.id, first.id]
    row, col, value = (column.to_numpy() for column in KEPT_BACK.columns)
    for scored, model in ((scores, job.model()), (scores.against, first.model())):
        assert scored.rmse == pytest.approx(
            np.sqrt(np.mean(((model.L @ model.R.T)[row, col] - value) ** 2)), 1e-4
        )
    assert scores.rmse < scores.against.rmse < scores.mean_rmse
    with pytest.raises(ServiceError, match=first.id):
        client.name_model("movies", job, if_match=job)

    stored = set(lake.files())
    shown = run("evaluate", job.id, "kept_back.parquet", "--against", "movies")
    assert (shown["job"], shown["against"]["job"], shown["rmse"]) == (job.id, first.id, scores.rmse)
    local = run("evaluate", str(job.download("new.npz")), "kept_back.parquet", "--against", "movies")
    table = CliRunner().invoke(main, ["evaluate", "movies", "kept_back.parquet"]).stdout
    assert re.search(f"movies +{scores.against.rmse:.4g}", table)
    assert local["against"]["rmse"] == pytest.approx(scores.against.rmse)
    assert client.model(job).evaluate(KEPT_BACK).rmse == pytest.approx(scores.rmse)
    for files, data, field in (
        ({"entries": npz(sample())[:5000]}, {}, "entries"),
        ({"entries": npz(sample())}, {"eta": 1}, "eta"),
        ({"against": (None, "movies")}, {}, "entries"),
    ):
        response = lake.http.post("/v1/models/movies/evaluate", files=files, data=data)
        assert (refusal(response)[0], response.json()["field"]) == (422, field)
    assert set(lake.files()) <= stored


def test_a_chain_of_bases_can_be_deleted_and_loses_nothing(client, lake):
    names = {"row_column": "who", "col_column": "what", "value_column": "much"}
    for file, table in ((lake.inputs / "first.parquet", FIRST), ("tonight.parquet", TONIGHT)):
        pq.write_table(table.rename_columns(list(names.values())).select([2, 1, 0]), file)
    prior = client.submit(ALL, **QUICK).wait()
    first = client.submit(
        entries_url=str(lake.inputs / "first.parquet"), prior_job=prior, eta=0.1, rank=4, **names
    )
    first.wait()
    (lake.inputs / "first.parquet").unlink()
    second = client.submit("tonight.parquet", base_job=first).wait()
    first.delete()
    prior.delete()
    row, col = FIRST["row"][0].as_py(), FIRST["col"][0].as_py()
    third = client.submit(([row, 99], [col, 0], [0.25, 1.0]), base_job=second).wait()
    second.delete()
    assert (third.result.entries, third.result.options["eta"], set(third.uploads)) == (
        1501,
        0.1,
        {"entries", "priors"},
    )
    preview = lake.http.get(f"/v1/jobs/{third.id}/preview").raise_for_status().json()
    assert preview["given"][preview["rows"].index(row)][preview["cols"].index(col)] == 0.25
    assert np.count_nonzero(np.not_equal(preview["given"], None)) == 1501
