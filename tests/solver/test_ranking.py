"""The problem of `objective=ranking`, against dense algebra and cvxpy; and its search."""

import cvxpy as cp
import numpy as np
import pytest

import lrbpdn
from lrbpdn.kernels import compiled, plain
from lrbpdn.options import Options, spec
from lrbpdn.workflows import run
from tests.solver.samples import Kept, clicks, ratings, split

GIVEN = {"objective": "ranking", "ridge": 0.4, "zero_weight": 6, "value_power": 0.5, "weighting": 0.75}
EXACT = {"tolerance": 1e-9, "precision": "float64", "max_sweeps": 3000}


class Dense:
    """The formulas of docs/method.md, on every cell."""

    def __init__(self, weighted):
        rng, shape = np.random.default_rng(0), (14, 11)
        A = (rng.random(shape) < 0.3) | np.eye(*shape, dtype=bool) | np.eye(*shape, -3, dtype=bool)
        value, weight = (rng.integers(1, 5, shape) if weighted else np.ones(shape) for _ in range(2))
        self.entries = (*np.nonzero(A), value[A], weight[A])
        rows, cols = (counts / counts.mean() for counts in (A.sum(axis=1), A.sum(axis=0)))
        self.pq, w = np.outer(rows, cols) ** -0.25, A * weight * value**0.5
        self.w, self.a = w / w[A].mean(), GIVEN["zero_weight"] * A.mean()
        self.scale = np.outer(rows, cols) ** (GIVEN["weighting"] / 2) * np.sqrt(self.pq)

    def phi(self, X):
        return np.sum(self.pq * (self.w * (1 - X) ** 2 + self.a * X**2)) / 2

    def gradient(self, X):
        return self.pq * (self.w * (X - 1) + self.a * X)


@pytest.mark.parametrize("weighted", [False, True])
def test_the_objective_and_its_gradient_are_the_dense_ones(weighted):
    dense = Dense(weighted)
    model = lrbpdn.solve(dense.entries, rank=11, **GIVEN, **EXACT)
    X, result = model.matrix(), model.result
    assert result.misfit == pytest.approx(np.sqrt(dense.phi(X) / dense.phi(0 * X)), rel=1e-5)
    assert result.tau == pytest.approx(np.linalg.norm(dense.scale * X, "nuc"), rel=1e-5)
    U, _, Vt = np.linalg.svd(dense.scale * X)
    inside = U.T @ (dense.gradient(X) / dense.scale) @ Vt.T / -GIVEN["ridge"]
    assert inside[: result.rank, : result.rank] == pytest.approx(np.eye(result.rank), abs=2e-3)
    assert np.linalg.norm(inside, 2) < 1.002


@pytest.mark.parametrize("weighted", [False, True])
def test_the_optimum_is_cvxpys(weighted):
    dense = Dense(weighted)
    X = cp.Variable(dense.w.shape)
    data = cp.sum(cp.multiply(dense.pq * dense.w, (1 - X) ** 2) + cp.multiply(dense.pq * dense.a, X**2)) / 2
    cp.Problem(cp.Minimize(data + GIVEN["ridge"] * cp.normNuc(cp.multiply(dense.scale, X)))).solve(
        cp.SCS, eps=1e-8
    )
    assert lrbpdn.solve(dense.entries, rank=11, **GIVEN, **EXACT).matrix() == pytest.approx(X.value, abs=1e-3)


@pytest.mark.parametrize("kernels", [plain, compiled])
def test_the_strongest_links_are_those_of_the_dense_product(kernels):
    rng = np.random.default_rng(0)
    A, scale = rng.random((30, 20), np.float32) * (rng.random((30, 20)) < 0.3), rng.random(20, np.float32)
    row, col = (at.astype(np.uint32) for at in np.nonzero(A))
    by_col, by_row = (
        plain.group(col, row, A[row, col], None, 20),
        plain.group(row, col, A[row, col], None, 30),
    )
    index, strength = kernels.strongest(by_col, by_row, scale, 4)
    dense = A.T @ (A > 0) * scale * (1 - np.eye(20))
    assert strength == pytest.approx(-np.sort(-dense)[:, :4], rel=1e-5)
    assert strength == pytest.approx(np.take_along_axis(dense, index.astype(int), axis=1), rel=1e-5)


@pytest.fixture(scope="module")
def searched():
    fitted, unseen = split(clicks(), 0.8)
    return lrbpdn.solve(fitted, validation=unseen), fitted, unseen


def test_events_are_ranked_with_no_options(searched):
    model, _, _ = searched
    held, lists = model.result.held_out, model.recommend_many(n=5)
    assert (model.result.options["objective"], held.rmse) == ("ranking", None)
    assert held.ndcg > 1.3 * held.popular_ndcg
    assert held.recall > held.popular_recall
    assert np.mean(np.array(lists.ids) % 4 == model.row_ids[:, None] % 4) > 0.85


def test_validation_has_the_ndcg_of_the_lists(searched):
    model, _, (row, col) = searched
    discount, found = 1 / np.log2(np.arange(20) + 2), []
    for user in np.unique(row):
        hits = np.isin(model.recommend(user, 20).ids, col[row == user])
        found.append(hits @ discount / discount[: np.sum(row == user)].sum())
    assert model.result.validation.ndcg == pytest.approx(np.mean(found))
    assert model.evaluate((row, col)).ndcg == pytest.approx(np.mean(found))


def test_the_options_sent_again_are_as_good(searched):
    model, fitted, unseen = searched
    again = lrbpdn.solve(fitted, validation=unseen, **model.result.options).result
    assert again.held_out is None
    assert again.validation.ndcg == pytest.approx(model.result.validation.ndcg, rel=0.03)


def test_a_row_of_the_shape_with_no_entries_gets_the_list_of_a_stranger():
    model = lrbpdn.solve(clicks(), shape=(301, 120), **GIVEN)
    empty, stranger = model.recommend(300), model.recommend("nobody")
    assert not empty.known
    assert empty.scores.min() > 0
    np.testing.assert_array_equal(empty.ids, stranger.ids)


def test_a_rank_that_still_gains_at_its_default_limit_is_doubled(monkeypatch):
    monkeypatch.setitem(spec._FOR_RANKING, "max_rank", 2)
    ranks = [lrbpdn.solve(clicks(), **given).result.options["rank"] for given in ({}, {"max_rank": 2})]
    assert ranks == [4, 2]


def test_ones_are_events_and_repeats_add_up():
    row, col = clicks((40, 30))
    twice = (np.append(row, row[:50]), np.append(col, col[:50]))
    counted = lrbpdn.solve((row, col, 1 + (np.arange(len(row)) < 50)), rank=4, **GIVEN)
    repeated = lrbpdn.solve(twice, rank=4, **GIVEN)
    assert repeated.matrix() == pytest.approx(counted.matrix(), abs=1e-5)
    assert not any("duplicate" in warning for warning in repeated.result.warnings)
    assert lrbpdn.solve((row, col, np.ones(len(row)))).result.options["objective"] == "ranking"
    assert "objective" not in lrbpdn.solve((row, col, np.ones(len(row))), eta=0.1).result.options


def test_lists_that_do_not_beat_popularity_get_a_warning():
    rng = np.random.default_rng(0)
    chosen = rng.random((300, 100)) < np.linspace(0.6, 0.01, 100) ** 2
    result = lrbpdn.solve(np.nonzero(chosen), rank=64, weighting=2, zero_weight=0.1).result
    assert result.held_out.ndcg < result.held_out.popular_ndcg
    assert any("popular" in warning for warning in result.warnings)


def test_the_latest_entries_are_held_out():
    """Each row's last event is a column that nobody had before, so no list can find it."""
    row, col = clicks((100, 40))
    late = np.arange(100)
    events = {"user": np.append(row, late), "item": np.append(col, 40 + late)}
    events["at"] = np.append(np.arange(len(row)), 10_000 + late)
    options = {"rank": 4, "neighbours": 0}
    at_random = lrbpdn.solve((events["user"], events["item"]), **options).result.held_out
    assert lrbpdn.solve(events, time_column="at", **options).result.held_out.recall < at_random.recall / 2


def test_priors_a_warm_start_and_a_checkpoint_all_work(searched):
    model, fitted, unseen = searched
    options, ndcg = model.result.options, model.result.validation.ndcg
    warm = lrbpdn.solve(fitted, warm_start=model, **options)
    assert warm.result.sweeps < lrbpdn.solve(fitted, **options).result.sweeps
    few, tastes = split(fitted, 0.3)[0], np.eye(4)[np.arange(120) % 4]
    alone, helped = (
        lrbpdn.solve(few, shape=(300, 120), validation=unseen, **more).result.validation.ndcg
        for more in ({}, {"priors": (None, tastes)})
    )
    assert helped > 1.05 * alone
    reports, kept = [], Kept()
    first = run(fitted, Options.parse(options | {"max_sweeps": 2}), checkpoints=kept, progress=reports.append)
    resumed = run(fitted, Options.parse(options), checkpoints=kept, validation=unseen)
    assert [report.iteration for report in reports if report.phase == "solving"] == [1, 2]
    assert resumed.result.sweeps > first.result.sweeps
    assert resumed.result.validation.ndcg == pytest.approx(ndcg, rel=0.05)


def test_ratings_can_be_ranked():
    fitted, unseen = split(ratings((200, 100)).entries, 0.8)
    fitted, unseen = ((row, col, value.clip(0.5)) for row, col, value in (fitted, unseen))
    score = lrbpdn.solve(fitted, objective="ranking", validation=unseen).result.validation
    assert score.ndcg > score.popular_ndcg


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"eta": 0.1}, "eta"),
        ({"penalty": "huber"}, "penalty"),
        ({"biases": True}, "biases"),
        ({"pool": 20}, "pool"),
        ({"method": "spg"}, "method"),
    ],
)
def test_options_that_mean_nothing_for_events_are_refused(options, field):
    with pytest.raises(lrbpdn.OptionError, match=field):
        lrbpdn.solve(clicks((20, 10)), objective="ranking", **options)


def test_a_negative_count_is_refused():
    with pytest.raises(lrbpdn.InputError, match="objective=values"):
        lrbpdn.solve(([0, 1], [0, 1], [1, -1]), objective="ranking")
