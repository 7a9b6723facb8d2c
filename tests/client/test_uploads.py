"""Events, features and tables give through the client and the command what they give here."""

import warnings
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse
import segyio
from numpy.testing import assert_allclose

import lrbpdn
from lrbpdn.options import Options
from lrbpdn_client import uploads
from tests.client.test_commands import ask, run
from tests.harness import QUICK
from tests.tables_to_send import ITEMS, clicks, meters, parts

CLICKS = clicks()
EVENTS = (CLICKS.user.to_numpy(), CLICKS["item"].to_numpy())
RANKING = {"objective": "ranking", "ridge": 1.0, "rank": 4}
VECTORS = np.random.default_rng(0).normal(size=(45, 3))


def same_result(served, local):
    for name in ("shape", "entries", "held_out", "validation", "row_features", "col_features", "warnings"):
        assert getattr(served, name) == getattr(local, name), name
    assert served.misfit == pytest.approx(local.misfit, rel=1e-5)


@pytest.mark.parametrize(
    ("source", "options"),
    [
        pytest.param(EVENTS, RANKING | {"validation": EVENTS}, id="arrays"),
        pytest.param(dict(CLICKS), {"time_column": "seen"}, id="a dict with times"),
        pytest.param(EVENTS, RANKING | {"col_features": ITEMS.set_index("item")}, id="an index of ids"),
        pytest.param(EVENTS, RANKING | {"col_features": pl.from_pandas(ITEMS)}, id="polars"),
        pytest.param(EVENTS, RANKING | {"col_features": {"id": range(45), "v": VECTORS}}, id="vectors"),
        pytest.param(EVENTS, RANKING | {"col_features": scipy.sparse.csr_array(VECTORS)}, id="sparse"),
        pytest.param(
            CLICKS.rename(columns={"item": "film"}),
            RANKING | {"col_column": "film", "col_features": ITEMS[["year"]].assign(film=range(44, -1, -1))},
            id="a named id column that is not the first",
        ),
    ],
)
def test_events_and_features_in_memory_give_the_local_result(client, source, options):
    job, local = client.submit(source, **options).wait(), lrbpdn.solve(source, **options)
    same_result(job.result, local.result)
    assert job.result.options["objective"] == "ranking" and "value" not in job.result.input.columns
    assert_allclose(job.model().matrix(), local.matrix(), atol=1e-5)


@pytest.mark.parametrize(
    "arguments",
    [
        {"entries": EVENTS, **QUICK},
        {"entries": CLICKS},
        {"entries": EVENTS, "col_features": ITEMS[["item"]]},
    ],
)
def test_the_refusals_are_the_local_ones(client, arguments):
    errors = []
    for call in (client.submit, lrbpdn.solve):
        with pytest.raises(lrbpdn.InputError) as refused:
            call(**arguments)
        errors.append((refused.value.code, refused.value.detail, refused.value.field))
    assert errors[0] == errors[1]


def test_a_table_sent_as_a_matrix_is_pointed_to_fill_and_its_gaps_are_no_news():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", ResourceWarning)  # The garbage of other tests may be collected here.
        with uploads.form(parts().iloc[:, 1:5].to_numpy(), None, None, Options(), None):
            assert ["lrbpdn.fill" in str(one.message) for one in caught] == [True]


def test_a_folder_of_shots_goes_as_one_zip_and_su_as_traces(tmp_path):
    for name in ("b.sgy", "a.sgy"):
        segyio.tools.from_array2D(tmp_path / name, np.ones((4, 50), np.float32))
    with uploads.form(tmp_path, None, None, Options(), None) as form:
        archive = zipfile.ZipFile(form["files"]["traces"][1])
        assert archive.namelist() == ["a.sgy", "b.sgy"]
        assert archive.read("b.sgy") == (tmp_path / "b.sgy").read_bytes()
    (su := tmp_path / "line.SU").write_bytes(bytes(440))
    with uploads.form(su, None, None, Options(), None) as form:
        assert list(form["files"]) == ["traces"]


def test_a_frame_comes_back_whole_in_the_format_of_the_name(client, tmp_path):
    job = client.submit(table=meters(), period=0).wait()
    whole = pd.read_parquet(job.download(tmp_path / "whole.parquet"))
    pd.testing.assert_frame_equal(whole, lrbpdn.fill(meters(), period=0).table, check_freq=False)
    assert_allclose(pd.read_csv(job.download(tmp_path / "whole.csv"))[list(whole)], whole)
    assert len(pd.read_csv(job.download(tmp_path / "cells.csv", "cells"))) == meters().isna().sum().sum()
    with pytest.raises(lrbpdn.OptionError, match="xlsx"):
        job.download(tmp_path / "whole.npz")


def test_fill_tells_in_plain_words_here_and_through_a_service(server, tmp_path):
    parts().to_csv(file := tmp_path / "parts.csv", index=False)
    outputs = []
    for place, where in enumerate(([], ["--url", server.url])):
        out, cells = tmp_path / f"whole{place}.csv", tmp_path / f"cells{place}.csv"
        result = run("fill", file, "-o", out, "--cells", cells, *where)
        lines = {line.split()[0]: line for line in result.stdout.splitlines() if line}
        assert lines["Filled"] == f"Filled in {parts().iloc[:, 1:5].isna().sum().sum()} cells."
        assert "labels" in lines["part"] and "±" in lines["weight"] and "price" in lines["P007"]
        assert not {"η", "τ"} & set(result.output) and "misfit" not in result.output
        outputs.append((out.read_bytes(), cells.read_bytes()))
    assert outputs[0] == outputs[1]
    assert pd.read_csv(out).iloc[:, 1:5].notna().all(axis=None)


def test_the_command_describes_lists_and_features(server, tmp_path):
    CLICKS[600:].to_csv(later := tmp_path / "later.csv", index=False)
    CLICKS[:600].to_csv(file := tmp_path / "clicks.csv", index=False)
    ITEMS.to_csv(items := tmp_path / "items.csv", index=False)
    flags = ["--col-features", items, "--objective", "ranking", "--ridge", 1, "--validation", later]
    score = ask("solve", file, *flags)["validation"]
    shown = run("submit", file, *flags, "--url", server.url).stdout
    assert f"nDCG {score['ndcg']:.4g}" in shown and f"popularity: {score['popular_ndcg']:.4g}" in shown
    assert "42 ids matched, 3 new" in shown and "genre (category)" in shown and "RMSE" not in shown


@pytest.mark.parametrize("command", ["solve", "submit"])
def test_outputs_that_cannot_be_right_are_refused_before_the_work(command, ratings, tmp_path):
    assert "lrbpdn fill" in run(command, ratings, "-o", tmp_path / "x.csv", code=2).stderr
    assert "--denoise" in run(command, ratings, "--noise", tmp_path / "x.sgy", code=2).stderr
    assert not list(tmp_path.iterdir())
