"""Tables of features: in the norm, for ids with no entries, and in queries."""

import io

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import lrbpdn
from lrbpdn.problem.features import sketch, without_noise
from lrbpdn.problem.metric import Metric
from tests.solver.samples import clicks, ratings, split

SAMPLE = ratings((400, 300))
NEW = np.arange(300) % 5 == 0
OLD = tuple(part[~NEW[SAMPLE.col]] for part in SAMPLE.entries)


def described(X, seed=0):
    """Noisy readings of each id's true factor, beside columns to filter by."""
    rng, count = np.random.default_rng(seed), len(X)
    table = pd.DataFrame(X + 0.2 * rng.normal(size=X.shape)).add_prefix("x")
    table.insert(0, "id", np.arange(count))
    genres = ["|".join(rng.choice(list("abcde"), 2, replace=False)) for _ in range(count)]
    titles = [f"=1+{number}<b>" for number in range(count)]
    return table.assign(genres=genres, year=rng.integers(1950, 2020, count), title=titles)


ITEMS, USERS = described(SAMPLE.V[:, [0, 1, 2, 3, 5]]), described(SAMPLE.U[:, :5], 1)


def error(model, cols):
    return np.sqrt(np.mean((model.matrix(np.arange(400), np.flatnonzero(cols)) - SAMPLE.truth[:, cols]) ** 2))


@pytest.fixture(scope="module")
def without():
    return lrbpdn.solve(OLD)


@pytest.fixture(scope="module")
def model():
    file = io.BytesIO()
    lrbpdn.solve(OLD, col_features=ITEMS, row_features=USERS).save(file)
    return lrbpdn.load(io.BytesIO(file.getvalue()))


def test_the_norm_is_the_least_cost_over_all_regressions():
    rng = np.random.default_rng(0)
    D2, F, X, weight = rng.uniform(0.5, 2, 12), rng.normal(size=(12, 3)), rng.normal(size=(12, 2)), 0.7
    metric = Metric.of(D2, 0, 1, np.dtype(float)).with_features(F, weight)
    B = np.linalg.solve(F.T * D2 @ F + np.eye(3) / weight, F.T * D2 @ X)
    assert np.trace(metric.gram(X)) == pytest.approx(np.sum(D2 @ (X - F @ B) ** 2) + np.sum(B**2) / weight)


def test_items_with_no_entries_are_predicted_and_the_others_gain(model, without):
    assert error(model, NEW) < 0.7 * error(without, NEW)
    assert error(model, ~NEW) < error(without, ~NEW)
    use = model.result.col_features
    assert (use.matched + use.added, use.unmatched) == (300, 0)
    assert use.added >= NEW.sum()
    assert (use.columns["x0"], use.columns["genres"]) == ("number", "list")
    assert model.known([0], [5]).all()


def test_a_shuffled_table_costs_next_to_nothing(without):
    shuffled = lrbpdn.solve(OLD, col_features=ITEMS.assign(id=np.random.default_rng(0).permutation(300)))
    assert error(shuffled, ~NEW) < 1.01 * error(without, ~NEW)
    assert error(shuffled, NEW) < 1.03 * error(without, NEW)


def test_columns_of_noise_do_not_dilute_the_real_ones():
    rng, (row, col, value) = np.random.default_rng(0), SAMPLE.entries
    F = scipy.sparse.csr_array(np.column_stack([SAMPLE.V[:, 0] / 0.8, rng.normal(size=(300, 30))]))
    Y = sketch(scipy.sparse.csr_array((value - value.mean(), (col, row))), rng)
    kept = without_noise(F, [slice(at, at + 1) for at in range(31)], Y, np.bincount(col), rng).toarray()
    np.testing.assert_array_equal(kept[:, 0], F.toarray()[:, 0])
    assert np.sum(kept[:, 1:] ** 2) < 0.1 * np.sum(F.toarray()[:, 1:] ** 2)


def test_new_items_are_recommended_and_found(model):
    assert NEW[np.concatenate(model.recommend_many().ids)].any()
    near = model.similar(col=5, n=10)
    unit = SAMPLE.V[:, :4] / np.linalg.norm(SAMPLE.V[:, :4], axis=1, keepdims=True)
    assert near.known
    assert np.mean(unit[near.ids] @ unit[5]) > 0.6


def test_features_describe_a_row_that_was_never_seen(model):
    def misses(user, **query):
        ids, scores, _ = model.recommend(n=300, min_count=0, exclude_seen=False, **query)
        return np.mean((scores - SAMPLE.truth[user, ids]) ** 2)

    found = []
    for user in range(0, 400, 10):
        features, cols = USERS.iloc[user, 1:6].to_dict(), np.arange(1, 300, 20)
        entries = cols, SAMPLE.truth[user, cols]
        queries = {"row": "nobody"}, {"features": features}, {"features": features, "entries": entries}
        found.append([misses(user, **query) for query in queries])
    assert (np.diff(np.mean(found, axis=0)) < 0).all()


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ({"genres": "a"}, ITEMS.genres.str.contains("a")),
        (
            {"genres": ["a", "b"], "year": {"max": 1980}},
            ITEMS.genres.str.contains("a|b") & (ITEMS.year <= 1980),
        ),
        ({"title": "=1+7<b>"}, ITEMS.id == 7),
        ({"genres": "z"}, ITEMS.id < 0),
    ],
)
def test_where_is_a_filter_on_the_whole_ranking(model, where, kept):
    for query in (lambda **more: model.recommend(9, **more), lambda **more: model.similar(col=1, **more)):
        every = query(n=300, min_count=0).ids
        found = query(n=5, min_count=0, where=where, show=["title", "year"])
        assert found.ids.tolist() == every[kept.to_numpy()[every]][:5].tolist()
        assert found.features == ITEMS.loc[found.ids, ["title", "year"]].to_dict("records")


def test_features_find_new_items_for_events():
    row, col = clicks()
    items = {"item": np.arange(120), "taste": [f"taste {number % 4}" for number in range(120)]}
    model = lrbpdn.solve((row[col < 100], col[col < 100]), col_features=items)
    lists = np.array(model.recommend_many(n=5, candidates=np.arange(100, 120)).ids)
    assert np.mean(lists % 4 == model.row_ids[:, None] % 4) > 0.9


def test_a_partial_match_is_counted():
    fitted = split(OLD)[0]
    use = lrbpdn.solve(fitted, col_features=ITEMS[:100], ridge=5).result.col_features
    has_entries = np.isin(np.arange(300), fitted[1])
    assert (use.matched, use.unmatched) == (has_entries[:100].sum(), has_entries[100:].sum())


def test_priors_add_no_ids_and_say_so():
    priors = {"V": SAMPLE.V, "col_ids": np.arange(300)}
    result = lrbpdn.solve(OLD, priors=priors, ridge=5).result
    assert result.priors_left_out == 300 - result.shape[1] >= NEW.sum()


def test_what_cannot_be_used_is_named(model, without):
    with pytest.raises(lrbpdn.InputError, match=r"it has 'a0', and they have 1"):
        lrbpdn.solve(OLD, col_features=ITEMS.assign(id=[f"a{number}" for number in range(300)]))
    with pytest.raises(lrbpdn.InputError, match="299"):
        lrbpdn.solve(OLD, col_features=pd.concat([ITEMS, ITEMS[299:]]))
    for query in ({"where": {"genre": "a"}}, {"show": ["name"]}):
        with pytest.raises(lrbpdn.InputError, match="genres"):
            model.recommend(1, **query)
        with pytest.raises(lrbpdn.InputError, match="col_features"):
            without.recommend(1, **query)
    with pytest.raises(lrbpdn.OptionError, match="col_features"):
        lrbpdn.solve(OLD, col_feature_weight=1)
