"""Queries, and the factors file."""

from functools import cache

import numpy as np
import pytest

import lrbpdn
from tests.solver.samples import low_rank, ratings

FULL = {"ridge": 5, "biases": True, "weighting": 0.5, "reweight": 0.2, "pattern_rank": 10, "omega": 0.4}


@cache
def fitted(**options):
    sample = ratings()
    row, col = np.char.add("u", sample.row.astype(str)), sample.col * 7
    return lrbpdn.solve((row, col, sample.value), **(options or FULL)), row, col, sample.value


def test_predictions_are_the_product_of_the_factors():
    model, row, col, value = fitted()
    X = model.L @ model.R.conj().T
    expected = X[np.searchsorted(model.row_ids, row), np.searchsorted(model.col_ids, col)]
    np.testing.assert_allclose(model.predict(row, col), expected, atol=1e-5)
    np.testing.assert_allclose(model.predict(row[:3].tolist(), col[:3].astype(str)), expected[:3], atol=1e-5)
    np.testing.assert_array_equal(model.matrix(), X)
    assert np.linalg.norm(expected - value) / np.linalg.norm(value) == pytest.approx(
        model.result.misfit, rel=1e-4
    )


def test_clip_keeps_values_within_those_of_the_data():
    model = lrbpdn.solve(([0, 0, 1], [0, 1, 0], [1.0, 3.0, 3.0]), ridge=0, rank=1)
    assert model.predict([1], [1]) > 5
    assert model.predict([1], [1], clip=True) == 3


def test_an_unseen_id_gets_the_average_row_or_column():
    model, row, col, _ = fitted()
    X, rows, cols = (
        model.matrix(),
        ["nobody", model.row_ids[3], 2**70, row[0]],
        [model.col_ids[5], -1, "x", col[0]],
    )
    np.testing.assert_allclose(
        model.predict(rows, cols)[:3], [X[:, 5].mean(), X[3].mean(), X.mean()], rtol=1e-4
    )
    assert model.known(rows, cols).tolist() == [False, False, False, True]
    top = model.recommend("nobody", min_count=1)
    assert (top.ids.tolist(), top.known) == (model.col_ids[np.argsort(-X.mean(axis=0))[:10]].tolist(), False)


def test_recommend_equals_a_ranking_by_brute_force():
    model, row, col, _ = fitted()
    for position in range(0, len(model.L), 50):
        who, order = model.row_ids[position], model.col_ids[np.argsort(-(model.R @ model.L[position]))]
        unseen = order[~np.isin(order, col[row == who])].tolist()
        assert model.recommend(who, 20, min_count=1).ids.tolist() == unseen[:20]
        assert model.recommend(who, 10_000).ids.tolist() == unseen
        assert model.recommend(who, exclude_seen=False, min_count=1).ids.tolist() == order[:10].tolist()
        assert model.recommend(who, exclude=unseen[:2], min_count=1).ids.tolist() == unseen[2:12]
        assert model.recommend(who, candidates=[*unseen[:-4:-1], "other"]).ids.tolist() == unseen[-3:]


def test_by_default_a_column_that_one_row_loves_is_not_offered():
    sample = ratings()
    model = lrbpdn.solve(
        (np.append(sample.row, 5), np.append(sample.col, 999), np.append(sample.value, 30)),
        ridge=5,
        biases=True,
    )
    assert 999 in model.recommend(9, min_count=1).ids
    assert 999 not in model.recommend(9).ids


@pytest.mark.parametrize(
    "options", [FULL, {"eta": 0.2}, {**FULL, "penalty": "huber", "pattern_rank": 0, "omega": None}]
)
def test_folding_in_a_known_row_gives_its_own_list(options):
    model, row, col, value = fitted(**options)
    for who in model.row_ids[::40]:
        folded, own = (
            model.recommend(entries=(col[row == who], value[row == who]), n=20),
            model.recommend(who, 20),
        )
        assert len(set(folded.ids) & set(own.ids)) >= 17
        np.testing.assert_allclose(folded.scores, own.scores, atol=0.1)


def test_similar_finds_a_twin():
    sample = low_rank(share=1.0)
    sample.value[sample.col == 7] = 2 * sample.truth[sample.row[sample.col == 7], 30]
    model = sample.solve(eta=0.05)
    nearest = model.similar(col=7, n=3)
    assert (nearest.ids[0], len(nearest.ids)) == (30, 3)
    assert nearest.scores[0] == pytest.approx(1, abs=1e-3)
    assert model.similar(row=1000).known is False


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda model: model.predict(["u1", "u2"], [7]), "2 rows and 1 cols"),
        (lambda model: model.predict(["u1"], [1.5]), "1.5 is not an id"),
        (lambda model: model.interval(["u1"], [7]), "eta=auto"),
        (lambda model: model.interval(["u1"], [7], 90), "coverage is 90"),
        (lambda model: model.recommend(), "row or entries"),
        (lambda model: model.recommend("u1", 0), "n is 0"),
        (lambda model: model.recommend(entries=([7, 14], [1.0])), "2 cols and 1 values"),
        (lambda model: model.recommend(entries=([7], [np.nan])), "finite"),
        (lambda model: model.similar(row="u1", col=7), "row or col"),
    ],
)
def test_a_bad_query_names_its_cause(ask, message):
    with pytest.raises(lrbpdn.InputError, match=message):
        ask(fitted()[0])


def test_a_saved_model_answers_as_before_and_opens_with_numpy_alone(tmp_path):
    model, row, col, value = fitted()
    model.save(tmp_path / "factors")
    loaded, arrays = (
        lrbpdn.load(tmp_path / "factors"),
        dict(np.load(tmp_path / "factors", allow_pickle=False)),
    )
    assert [path.name for path in tmp_path.iterdir()] == ["factors"]
    assert (loaded.result, arrays["format_version"]) == (model.result, 1)
    for name in ("L", "R", "row_ids", "col_ids"):
        np.testing.assert_array_equal(arrays[name], getattr(model, name))
    for query in ({"row": row[0]}, {"entries": (col[:9], value[:9])}):
        np.testing.assert_array_equal(loaded.recommend(**query).scores, model.recommend(**query).scores)


def test_a_cut_off_file_and_one_from_a_later_release_are_refused(tmp_path):
    path = tmp_path / "factors.npz"
    fitted()[0].save(path)
    np.savez(tmp_path / "later.npz", **{**np.load(path), "format_version": 99})
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(lrbpdn.InputError, match="not a whole factors file"):
        lrbpdn.load(path)
    with pytest.raises(lrbpdn.InputError, match=r"format 99.*Upgrade"):
        lrbpdn.load(tmp_path / "later.npz")


@pytest.mark.parametrize("one_id", [14, "14", 14.0, {14}, np.int64(14), range(14, 15)])
def test_an_id_may_come_alone_or_in_any_collection(one_id):
    model = fitted()[0]
    assert model.recommend("nobody", candidates=one_id).ids.tolist() == [14]
    np.testing.assert_array_equal(model.matrix(cols=one_id), model.matrix(cols=[14]))
