"""With no options."""

from functools import cache

import numpy as np
import pytest

import lrbpdn
from lrbpdn.embeddings.sorting import sort_cells
from lrbpdn.io import read_entries
from lrbpdn.options import Options
from lrbpdn.search import sample as sampling
from lrbpdn.search.holdout import hold_out
from tests.data import shared
from tests.solver.samples import low_rank, ratings, split


@cache
def searched():
    (fitted, unseen), reports = split(ratings().entries, 0.8), []
    return lrbpdn.solve(fitted, validation=unseen, progress=reports.append), fitted, unseen, reports


def series(seed=0):
    rng, time = np.random.default_rng(seed), np.arange(300)
    waves = np.sin(np.outer(rng.uniform(0.03, 0.2, 8), time) + rng.uniform(0, 6, (8, 1)))
    return rng.standard_normal((12, 8)) @ waves + 0.05 * rng.standard_normal((12, 300))


def test_it_beats_the_plain_problem_at_its_best_ridge():
    model, fitted, unseen, _ = searched()
    plain = [
        lrbpdn.solve(fitted, ridge=ridge, validation=unseen).result.validation.rmse for ridge in (1, 2, 4, 8)
    ]
    held_out = model.result.held_out
    assert model.result.validation.rmse < 0.95 * min(plain)
    assert held_out.rmse < held_out.biases_rmse < held_out.mean_rmse
    assert held_out.rmse == pytest.approx(model.result.validation.rmse, rel=0.1)


def test_the_search_is_reported_and_all_entries_are_fitted():
    model, fitted, _, reports = searched()
    scores = [report.held_out for report in reports if report.phase == "searching"]
    assert model.result.held_out.rmse in scores
    assert (reports[-1].phase, model.result.entries) == ("solving", len(fitted[0]))


def test_its_options_give_the_same_accuracy_with_no_search():
    model, fitted, unseen, _ = searched()
    again = lrbpdn.solve(fitted, validation=unseen, **model.result.options).result
    assert again.held_out is None
    assert again.validation.rmse == pytest.approx(model.result.validation.rmse, rel=0.005)


def test_validation_is_scored_and_never_tuned_on():
    model, fitted, (row, col, value), _ = searched()
    errors = model.predict(row, col) - value
    assert model.result.validation.rmse == pytest.approx(np.sqrt(np.mean(errors**2)), rel=1e-5)
    assert model.result.validation.snr_db == pytest.approx(
        10 * np.log10(value @ value / (errors @ errors)), rel=1e-5
    )
    np.testing.assert_array_equal(lrbpdn.solve(fitted).L, model.L)


def test_intervals_cover_their_share_and_widen_where_entries_are_few():
    model, fitted, (row, col, value), _ = searched()
    lower, upper = model.interval(row, col, 0.9)
    assert 0.88 <= np.mean((lower <= value) & (value <= upper)) <= 0.93
    counts = np.bincount(fitted[0], minlength=600)[row]
    assert np.mean((upper - lower)[counts < 10]) > 1.1 * np.mean((upper - lower)[counts > 50])


def test_named_options_stay_and_beside_a_target_only_auto_is_searched():
    fitted = searched()[1]
    options = lrbpdn.solve(fitted, rank=6, biases=False, pattern_rank=0).result.options
    assert (options["rank"], options["biases"], options["pattern_rank"]) == (6, False, 0)
    result = lrbpdn.solve(fitted, eta=0.2, biases="auto").result
    assert result.options == {"eta": 0.2, "biases": True}
    assert result.misfit == pytest.approx(0.2, rel=0.002)


def test_spg_is_given_the_choice_as_a_misfit():
    sample = low_rank(noise=0.3)
    model = sample.solve(method="spg")
    plain, options = sample.solve(), model.result.options
    assert (options["method"], "ridge" in options) == ("spg", False)
    assert options["eta"] == pytest.approx(plain.result.misfit, rel=0.003)
    assert model.result.misfit == pytest.approx(options["eta"], rel=0.002)
    assert model.result.tau == pytest.approx(plain.result.tau, rel=0.01)
    np.testing.assert_allclose(model.matrix(), plain.matrix(), atol=0.1)


def test_omega_follows_the_worth_of_the_priors():
    sample, other = low_rank(share=0.2, noise=0.3), low_rank(seed=1)
    true, false = (
        sample.solve(priors=(source.U, source.V)).result.options["omega"] for source in (sample, other)
    )
    assert true <= 0.25 < 0.7 <= false


def test_data_with_no_noise_is_recovered():
    sample = low_rank()
    assert sample.snr(sample.solve()) > 60


@pytest.mark.parametrize(("penalty", "least"), [("huber", 18), ("student_t", 27)])
def test_outliers_need_only_the_name_of_a_penalty(penalty, least):
    sample, rng = low_rank((100, 100), rank=4, noise=0.1), np.random.default_rng(1)
    sample.value[::10] = rng.normal(0, 30, len(sample.value[::10]))
    assert sample.snr(sample.solve(penalty=penalty)) > least


@pytest.mark.parametrize("axis", ["smooth_cols", "smooth_rows"])
def test_an_ordered_axis_is_smoothed_but_labels_never_are(axis):
    X = series() if axis == "smooth_cols" else series().T
    row, col = np.nonzero(np.random.default_rng(0).random(X.shape) < 0.5)
    ordered, labelled = (lrbpdn.solve((row, col, X[row, col]), shape=shape) for shape in (X.shape, None))
    assert ordered.result.options[axis] > labelled.result.options[axis] == 0
    assert np.linalg.norm(ordered.matrix() - X) < 0.3 * np.linalg.norm(labelled.matrix() - X)


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("run", [1, 10])
def test_cells_are_held_out_in_runs_where_they_go_missing_in_runs(run, side):
    rng, X = np.random.default_rng(0), series()
    X[np.repeat(rng.random((12, 300 // run)) < 0.1, run, axis=1)] = np.nan
    cells = sort_cells(read_entries(X if side else X.T, Options()))
    held, lines = np.zeros(cells.shape, bool), cells.by_row
    held[lines.owners(), lines.index] = hold_out(cells, side, rng).held
    held = held if side else held.T
    assert held.sum() / np.sum(held[:, 1:] > held[:, :-1]) == pytest.approx(1.15 * run, rel=0.25)


@pytest.mark.parametrize("shape", [(900, 300), (300, 900)])
def test_a_large_input_is_searched_on_a_sample(monkeypatch, shape):
    fitted, unseen = split(ratings(shape).entries)
    whole = lrbpdn.solve(fitted, validation=unseen).result
    monkeypatch.setattr(sampling, "ENTRIES", len(fitted[0]) // 3)
    sampled = lrbpdn.solve(fitted, validation=unseen).result
    assert sampled.options != whole.options
    assert sampled.validation.rmse < 1.03 * whole.validation.rmse


@pytest.mark.parametrize("shape", [(1, 1), (2, 2), (1, 30), (4, 4), (30, 2)])
def test_a_tiny_matrix_gets_an_answer_and_a_warning(shape):
    sample = low_rank(shape, rank=1, share=1.0)
    model = sample.solve()
    assert np.isfinite(model.matrix()).all()
    assert any("options" in warning for warning in model.result.warnings)


def test_real_ratings_are_predicted_better_than_by_biases():
    table = np.loadtxt(shared("ml-latest-small/ratings.csv"), delimiter=",", skiprows=1)
    fitted, unseen = split((table[:, 0].astype(int), table[:, 1].astype(int), table[:, 2]))
    result = lrbpdn.solve(fitted, validation=unseen).result
    biases = lrbpdn.solve(fitted, validation=unseen, biases=True, eta=1).result
    assert result.validation.rmse < 0.97 * biases.validation.rmse


@pytest.mark.parametrize(("offset", "scale"), [(1e5, 1), (1e8, 1), (3, 1e38), (3, 1e-200)])
def test_neither_the_mean_nor_the_scale_costs_accuracy(offset, scale):
    sample = low_rank(noise=0.1)
    model = lrbpdn.solve((sample.row, sample.col, (sample.value + offset) * scale))
    assert np.sqrt(np.mean((model.matrix() / scale - offset - sample.truth) ** 2)) < 0.075
