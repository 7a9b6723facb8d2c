"""Adding entries to an earlier fit, scoring a model, and what an earlier model must not give away."""

import numpy as np
import pytest

import lrbpdn
from lrbpdn.options import Options
from lrbpdn.workflows import run
from tests.solver.samples import clicks, ratings, split

FITTED, UNSEEN = split(ratings().entries, 0.8)
OLD, NEW = split(FITTED, 0.7)


def added(base, old, new, **options):
    return run(new, Options.parse(options), base=base, base_entries=old)


def covered(model):
    lower, upper = model.interval(*UNSEEN[:2])
    return np.mean((lower <= UNSEEN[2]) & (UNSEEN[2] <= upper))


@pytest.fixture(scope="module")
def base():
    return lrbpdn.solve(OLD)


@pytest.fixture(scope="module")
def fresh():
    return lrbpdn.solve(FITTED)


def test_a_base_with_more_entries_is_as_good_as_a_fresh_search(base, fresh):
    model = added(base, OLD, NEW)
    score = model.evaluate(UNSEEN, against=fresh)
    assert (model.result.entries, model.result.held_out) == (len(FITTED[0]), None)
    assert score.rmse < 1.015 * score.against.rmse
    assert score.rmse < 0.98 * base.evaluate(UNSEEN).rmse
    assert 0.86 < covered(model) < 0.95


def test_a_cell_given_again_takes_the_new_value_and_events_add_up():
    old, new = (["a", "a", "b"], [1, 2, 1], [1.0, 2.0, 3.0]), (["a", "c"], [1, 3], [5.0, 4.0])
    model = added(lrbpdn.solve(old, eta=0.001), old, new)
    assert model.predict(["a", "a", "b", "c"], [1, 2, 1, 3]) == pytest.approx([5, 2, 3, 4], abs=0.02)
    row, col = clicks((40, 30))
    options = {"objective": "ranking", "ridge": 0.5, "rank": 30, "tolerance": 1e-7}
    model = added(lrbpdn.solve((row, col), **options), (row, col), (row[:50], col[:50]), ridge=0.5)
    whole = lrbpdn.solve((np.append(row, row[:50]), np.append(col, col[:50])), **options)
    assert model.matrix() == pytest.approx(whole.matrix(), abs=0.01)


def test_a_base_keeps_its_objective(base):
    with pytest.raises(lrbpdn.OptionError, match="objective=values"):
        added(base, OLD, NEW, objective="ranking")
    with pytest.raises(lrbpdn.InputError, match="new entries need them too"):
        added(base, OLD, NEW[:2])


def test_a_score_on_the_fitted_entries_comes_with_a_warning(base):
    assert "was fitted to" in base.evaluate(OLD).warnings[0] and not base.evaluate(UNSEEN).warnings


def test_a_score_is_the_plain_arithmetic(base):
    score, (row, col, value) = base.evaluate(UNSEEN), UNSEEN
    assert score.rmse == pytest.approx(np.sqrt(np.mean((base.predict(row, col) - value) ** 2)))
    assert score.mean_rmse == pytest.approx(np.sqrt(np.mean((base.matrix().mean() - value) ** 2)), rel=1e-4)
    assert score.rmse < score.biases_rmse < score.mean_rmse
    assert score.unknown == np.sum(~(np.isin(row, OLD[0]) & np.isin(col, OLD[1])))


@pytest.mark.parametrize("role", ["priors", "warm_start"])
def test_an_earlier_model_does_not_flatter_the_held_out_score(base, role):
    model = lrbpdn.solve(FITTED, **{role: base})
    assert model.result.held_out.rmse == pytest.approx(model.evaluate(UNSEEN).rmse, rel=0.08)
    assert 0.86 < covered(model) < 0.95


def test_priors_that_saw_every_entry_give_no_score_and_say_why(fresh):
    model = lrbpdn.solve(FITTED, priors=fresh)
    assert model.result.held_out is None
    assert any("has seen nearly all" in warning for warning in model.result.warnings)
    assert model.evaluate(UNSEEN).rmse < 1.05 * fresh.evaluate(UNSEEN).rmse
    with pytest.raises(lrbpdn.InputError, match="no intervals"):
        covered(model)


def test_the_names_of_the_columns_last_from_night_to_night():
    def named(entries):
        return dict(zip(("who", "what", "stars"), entries, strict=True)) | {
            "price": np.arange(len(entries[0]))
        }

    names = {"row_column": "who", "col_column": "what", "value_column": "stars"}
    night = added(lrbpdn.solve(named(OLD), eta=0.3, rank=4, **names), named(OLD), NEW)
    assert names.items() <= night.result.options.items()
    assert night.evaluate(named(UNSEEN)).rmse == night.evaluate(UNSEEN).rmse
