"""Lists against brute force: for known rows, new ones, and many at once."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lrbpdn
from lrbpdn.model.ranking import best
from tests.solver.samples import clicks, ratings, split

GAMMA = 2.0


@pytest.fixture(scope="module")
def events():
    A = np.zeros((300, 120))
    A[clicks()] = 1
    options = {
        "objective": "ranking",
        "ridge": 1,
        "rank": 8,
        "zero_weight": 6,
        "neighbours": 120,
        "neighbour_weight": GAMMA,
    }
    file = io.BytesIO()
    lrbpdn.solve(clicks(), shape=A.shape, tolerance=1e-5, **options).save(file)
    return lrbpdn.load(io.BytesIO(file.getvalue())), A


@pytest.fixture(scope="module")
def rated():
    fitted, unseen = split(ratings().entries, 0.8)
    return lrbpdn.solve(fitted), fitted, unseen


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.integers(0, 10**6), st.integers(1, 900), st.integers(1, 25), st.floats(0, 1))
def test_the_best_are_those_of_a_full_sort(seed, width, n, barred):
    rng = np.random.default_rng(seed)
    scores = np.where(rng.random((3, width)) < barred, -np.inf, rng.integers(50, size=(3, width)))
    order = np.argsort(-scores, kind="stable")[:, :n]
    assert (best(scores, n) == np.where(np.take_along_axis(scores, order, axis=1) > -np.inf, order, -1)).all()


def test_lists_with_neighbours_are_the_dense_ones(events):
    model, A = events
    X, counts = model.L @ model.R.T, A.sum(axis=0)
    S = counts[:, None] ** -0.5 * (A.T @ (A / A.sum(axis=1, keepdims=True))) * counts**-0.25
    scores = np.where(A > 0, -np.inf, X + GAMMA * (A * (1 - X)) @ (S * (1 - np.eye(120))))
    lists = model.recommend_many(n=7)
    assert np.array(lists.scores) == pytest.approx(-np.sort(-scores)[:, :7], abs=1e-5)
    assert np.array(lists.scores) == pytest.approx(
        np.take_along_axis(scores, np.array(lists.ids), 1), abs=1e-5
    )


def test_many_rows_get_what_each_gets_alone(events, rated):
    for model in (events[0], rated[0]):
        rows, query = [5, "nobody", 17], {"n": 6, "exclude": [1, 2, 3]}
        lists = model.recommend_many(rows, **query)
        alone = [model.recommend(row, **query) for row in rows]
        assert [ids.tolist() for ids in lists.ids] == [each.ids.tolist() for each in alone]
        assert lists.known.tolist() == [True, False, True]
    assert model.recommend_many([]).ids == []


def test_folding_in_a_known_row_gives_its_list(events):
    model, A = events
    for row in range(0, 300, 15):
        folded = model.recommend(entries=np.flatnonzero(A[row]), n=20)
        assert len(np.intersect1d(folded.ids, model.recommend(row, 20).ids)) >= 18


def test_one_click_shows_a_taste_and_an_unknown_item_is_named(events):
    lists = np.array([events[0].recommend(entries=[item], n=5).ids for item in range(120)])
    assert np.mean(lists % 4 == np.arange(120)[:, None] % 4) > 0.75
    _, _, known = ranking = events[0].recommend(entries={"cols": [6, "new", 999]})
    assert (known, ranking.unknown) == (True, ["new", 999])


def test_the_reasons_are_the_rows_own_items_of_that_taste(events):
    model, A = events
    ranking = model.recommend(entries=[0, 4, 8, 1, 5, 9], n=10, explain=2)
    assert all(
        len(why) == 2 and (why % 4 == item % 4).all()
        for item, why in zip(ranking.ids, ranking.because, strict=True)
    )
    assert all(A[7, why].all() for why in model.recommend(7, explain=3).because)
    assert model.recommend(7).because is None


def test_values_make_no_sense_for_events(events):
    for query in (lambda: events[0].interval([0], [0]), lambda: events[0].predict([0], [0], clip=True)):
        with pytest.raises(lrbpdn.InputError, match="objective=ranking"):
            query()


def test_a_pool_makes_better_lists_of_the_same_values(rated):
    model, fitted, unseen = rated
    options = model.result.options
    pooled, whole = (lrbpdn.solve(fitted, **options | {"pool": size}) for size in (options["pool"], 0))
    assert np.array_equal(pooled.L, whole.L)
    assert pooled.evaluate(unseen).ndcg > 1.3 * whole.evaluate(unseen).ndcg
    ids, scores, _ = pooled.recommend(3)
    assert scores == pytest.approx(pooled.predict([3] * 10, ids), abs=1e-5)
    assert (np.diff(scores) <= 0).all()
    for query in ({"min_count": 5}, {"candidates": pooled.col_ids}):
        assert np.array_equal(pooled.recommend(3, **query).ids, whole.recommend(3, **query).ids)


def test_each_further_rating_helps_a_new_row():
    row, col, value = ratings((900, 300)).entries
    new = (row % 3 == 0) & (np.bincount(row)[row] > 12)
    model, rng = lrbpdn.solve((row[~new], col[~new], value[~new])), np.random.default_rng(0)
    errors = {count: [] for count in (0, 1, 2, 5)}
    for user in np.unique(row[new]):
        its = rng.permutation(np.flatnonzero((row == user) & np.isin(col, model.col_ids)))
        truth = dict(zip(col[its[5:]], value[its[5:]], strict=True))
        for count, found in errors.items():
            entries = col[its[:count]], value[its[:count]]
            ids, scores, _ = model.recommend(entries=entries, candidates=list(truth), n=300, min_count=1)
            found += [score - truth[item] for item, score in zip(ids, scores, strict=True)]
    assert (np.diff([np.mean(np.square(found)) for found in errors.values()]) < 0).all()
