"""Shards give what one process does. The workers here are threads, so that five of them start quickly."""

import io
import re
import threading
from contextlib import ExitStack

import dask.dataframe
import numpy as np
import pandas as pd
import pytest
from distributed import Client

import lrbpdn
from lrbpdn.search import sample
from tests.harness import until
from tests.solver.samples import low_rank


@pytest.fixture(scope="module")
def clusters():
    local = {"processes": False, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    local |= {"protocol": "tcp", "host": "127.0.0.1"}
    with ExitStack() as stack:
        yield {n: stack.enter_context(Client(n_workers=n, set_as_default=False, **local)) for n in (1, 2, 5)}


def ratings(shape=(120, 70), noise=0.3):
    """With uneven counts, in random order."""
    data = low_rank(shape, noise=noise, share=0.7)
    keep = np.random.default_rng(0).random(len(data.row)) < 0.25 + 0.75 * (data.row % 7) * (data.col % 5) / 24
    return pd.DataFrame({"row": data.row, "col": data.col, "value": data.value + 3})[keep]


def in_parts(frame, folder, count=3):
    for number, rows in enumerate(np.array_split(np.arange(len(frame)), count)):
        frame.iloc[rows].to_parquet(folder / f"part-{number}.parquet", index=False, row_group_size=500)
    frame.iloc[:0].to_parquet(folder / "part-empty.parquet", index=False)
    return folder


def check_agree(sharded, single, tolerance=5e-3):
    sharded.save(file := io.BytesIO())
    sharded, ours, theirs = lrbpdn.load(io.BytesIO(file.getvalue())), sharded.result, single.result
    np.testing.assert_array_equal(sharded.row_ids, single.row_ids)
    np.testing.assert_array_equal(sharded.col_ids, single.col_ids)
    assert np.linalg.norm(sharded.matrix() - single.matrix()) <= tolerance * np.linalg.norm(single.matrix())
    for name in ("shape", "entries", "stop_reason", "input"):
        assert getattr(ours, name) == getattr(theirs, name)
    assert sorted(ours.warnings) == sorted(theirs.warnings)
    assert ours.options == {
        name: pytest.approx(value, rel=20 * tolerance) if isinstance(value, float) else value
        for name, value in theirs.options.items()
    }
    assert (ours.tau, ours.misfit) == pytest.approx((theirs.tau, theirs.misfit), rel=tolerance)
    assert (ours.lower_bound or 0) == pytest.approx(theirs.lower_bound or 0, rel=10 * tolerance)
    for name in ("start", "cols", "col_counts", "limits"):
        np.testing.assert_array_equal(*(getattr(model._extras.seen, name) for model in (sharded, single)))
    new = (single.col_ids[::3], np.full(len(single.col_ids[::3]), 2.0))
    for query in ({"entries": new}, {"row": single.row_ids[-1]}) if not np.iscomplexobj(single.L) else ():
        mine, expected = (model.recommend(n=3, **query).scores for model in (sharded, single))
        assert mine == pytest.approx(expected, rel=20 * tolerance, abs=tolerance)


@pytest.mark.parametrize("shards", [1, 2, 5])
def test_text_ids_in_parts_with_repeats_and_gaps(clusters, tmp_path, shards):
    frame = ratings()
    frame = pd.concat([frame, frame.iloc[:300].assign(value=1.0)])
    frame = frame.assign(
        row="u" + frame.row.astype(str), value=frame.value.mask(np.arange(len(frame)) % 400 == 9)
    )
    options = {"eta": 0.1, "biases": True, "duplicates": "last", "validation": frame.iloc[:50]}
    sharded = lrbpdn.solve(in_parts(frame, tmp_path), cluster=clusters[shards], **options)
    single = lrbpdn.solve(tmp_path, **options)
    check_agree(sharded, single)
    assert (sharded.result.shards, single.result.shards) == (shards, None)
    assert sharded.result.validation.rmse == pytest.approx(single.result.validation.rmse, rel=0.01)


@pytest.mark.parametrize("shape", [(120, 70), (70, 120)], ids=["tall", "wide"])
@pytest.mark.parametrize(
    "options",
    [
        {"ridge": 3.0, "rank": 6, "biases": True, "weighting": 0.5, "pattern_rank": 5, "reweight": 0.3}
        | {"pool": 5},
        {"eta": 0.3, "penalty": "huber", "delta": 0.5, "rank": 8},
        {"objective": "ranking", "ridge": 2.0, "rank": 4, "zero_weight": 3.0},
    ],
    ids=["priors", "huber", "ranking"],
)
def test_options_whichever_side_is_cut(clusters, shape, options):
    frame = ratings(shape).abs()
    frame = frame.assign(weight=1.0 + frame.row % 3) if "penalty" in options else frame
    sharded = lrbpdn.solve(dask.dataframe.from_pandas(frame, 3, sort=False), cluster=clusters[2], **options)
    check_agree(sharded, lrbpdn.solve(frame, **options))


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (low_rank((60, 50), 18, 0.9, 0.01), {"eta": 0.05}),
        (low_rank(complex_data=True), {"sigma": 8.0, "rank": 4, "init": "svd"}),
        (
            low_rank((30, 20), 2),
            {"eta": 0.3, "rank": 2, "method": "spg", "weighting": 0.5, "tolerance": 0.003},
        ),
        (low_rank(noise=0.1), {"ridge": 0.5, "rank": 3, "penalty": "student_t"}),
    ],
    ids=["growing", "complex", "spg", "default scale"],
)
def test_the_other_solvers(clusters, data, options):
    check_agree(data.solve(cluster=clusters[2], **options), data.solve(**options), 0.02)


def test_one_row_with_half_the_entries_and_rows_with_none(clusters):
    rng = np.random.default_rng(0)
    row, col = (
        np.append(np.full(40, 7), rng.integers(30, 50, 40)),
        np.append(np.arange(40), rng.permutation(40)),
    )
    entries, options = (row, col, 2 + np.cos(col)), {"shape": (90, 41), "ridge": 0.5, "rank": 2}
    sharded = lrbpdn.solve(entries, cluster=clusters[5], **options)
    check_agree(sharded, lrbpdn.solve(entries, **options), 0.02)
    assert sharded.result.shards == 5


def test_a_worker_that_would_get_no_entries_is_left_out(clusters):
    row, col = np.divmod(np.arange(12), 3)
    entries = (row, col, 1.0 + row * col, 1.0 * (row > 0))
    sharded = lrbpdn.solve(entries, cluster=clusters[5], eta=0.1)
    check_agree(sharded, lrbpdn.solve(entries, eta=0.1), 0.02)
    assert sharded.result.shards == 3


def test_a_warm_start_saves_sweeps(clusters):
    frame, options = ratings(), {"eta": 0.1, "biases": True}
    single = lrbpdn.solve(frame, **options)
    sharded = lrbpdn.solve(frame, cluster=clusters[2], warm_start=single, **options)
    check_agree(sharded, single, 0.01)
    assert sharded.result.sweeps < single.result.sweeps / 2


@pytest.mark.parametrize("columns", [["row", "col", "value"], ["row", "col"]], ids=["ratings", "clicks"])
def test_a_search_on_all_of_a_small_input(clusters, columns):
    frame = ratings()[columns]
    single = lrbpdn.solve(frame, **({} if "value" in columns else {"neighbours": 0}))
    sharded = lrbpdn.solve(frame, cluster=clusters[2])
    assert sharded.result.held_out == single.result.held_out
    assert np.linalg.norm(sharded.matrix() - single.matrix()) < 0.01 * np.linalg.norm(single.matrix())


def test_a_search_on_a_sample_comes_near_one_on_all(clusters, monkeypatch):
    data = low_rank((900, 60), noise=0.5)
    single = lrbpdn.solve(data.entries)
    monkeypatch.setattr(sample, "ENTRIES", 6000)
    sharded = lrbpdn.solve(data.entries, cluster=clusters[2])
    assert data.snr(sharded) > data.snr(single) - 0.5
    assert any(re.search("a sample of [56],", warning) for warning in sharded.result.warnings)


@pytest.mark.parametrize(
    "given",
    [{"smooth_rows": 2}, {"transform": "midpoint_offset"}, {"priors": (np.ones((9, 1)), None)},
     {"col_features": {"id": [1], "a": [2]}}, {"neighbours": 5}],
)  # fmt: skip
def test_what_shards_do_not_cover_is_refused_by_name(clusters, given):
    with pytest.raises(lrbpdn.OptionError, match=f"{next(iter(given))} does not work on a cluster"):
        lrbpdn.solve(ratings(), cluster=clusters[1], **given)


def test_an_order_of_smoothness_is_no_bar_where_smoothness_is_off(clusters):
    model = lrbpdn.solve(ratings(), cluster=clusters[1], eta=0.3, smooth_rows=0, smooth_order=2)
    assert model.result.shards == 1


def test_faults_in_the_entries_reach_the_caller_and_the_workers_are_freed(clusters, tmp_path):
    frame = ratings()
    with pytest.raises(lrbpdn.InputError, match="1 entries repeat a cell"):
        lrbpdn.solve(pd.concat([frame, frame.iloc[:1]]), cluster=clusters[2], eta=0.1, duplicates="error")
    with pytest.raises(lrbpdn.InputError, match="stars"):
        lrbpdn.solve(in_parts(frame, tmp_path), cluster=clusters[2], value_column="stars")
    with pytest.raises(lrbpdn.InputError, match="neither a file nor a folder"):
        lrbpdn.solve(tmp_path / "absent", cluster=clusters[2])
    until(lambda: not any(clusters[2].has_what().values()), 20)
    until(lambda: not any(thread.name == "lrbpdn-shard" for thread in threading.enumerate()), 20)
