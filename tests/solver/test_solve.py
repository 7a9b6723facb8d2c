"""Targets, budgets, reports, earlier factors and refusals."""

import io

import numpy as np
import pytest

import lrbpdn
from lrbpdn.options import Options
from lrbpdn.workflows import run
from lrbpdn.workflows.checkpoint import Checkpoint
from tests.solver.samples import Kept, low_rank


def misfit(sample, model):
    return np.linalg.norm(sample.value - model.predict(sample.row, sample.col)) / np.linalg.norm(sample.value)


def test_the_reports_lead_to_the_result():
    sample, reports = low_rank(noise=0.3), []
    model = sample.solve(eta=0.25, progress=reports.append)
    result, steps = model.result, [report for report in reports if report.phase == "solving"]
    assert [report.sequence for report in reports] == list(range(1, len(reports) + 1))
    assert [report.iteration for report in steps] == list(range(1, result.iterations + 1))
    assert (steps[-1].tau, steps[-1].misfit, steps[-1].target) == pytest.approx(
        (result.tau, result.misfit, 0.25)
    )
    assert misfit(sample, model) == pytest.approx(0.25, rel=0.002)
    assert result.singular_values == pytest.approx(np.linalg.svd(model.matrix())[1][: result.rank], abs=1e-3)


def test_sigma_is_the_weighted_misfit_in_the_units_of_the_data():
    sample = low_rank(noise=0.3)
    weight = np.random.default_rng(0).uniform(5, 20, len(sample.row))
    model = lrbpdn.solve((*sample.entries, weight), sigma=60)
    errors = sample.value - model.predict(sample.row, sample.col)
    assert np.sqrt(weight @ errors**2) == pytest.approx(60, rel=0.002)


@pytest.mark.parametrize(
    ("options", "dtype"),
    [
        ({"eta": 0.1}, "float32"),
        ({"eta": 1e-7}, "float64"),
        ({"sigma": 1e-5}, "float64"),
        ({"eta": 0.1, "precision": "float64"}, "float64"),
    ],
)
def test_the_precision_is_what_the_target_needs(options, dtype):
    model = low_rank().solve(**options)
    assert (model.L.dtype, model.result.converged) == (dtype, True)


@pytest.mark.parametrize("method", ["alternating", "spg"])
def test_a_rank_too_low_ends_promptly_with_its_best_fit(method):
    sample = low_rank(rank=6, share=1.0)
    model = sample.solve(eta=0.01, rank=2, method=method)
    values = np.linalg.svd(sample.truth)[1]
    assert (model.result.stop_reason, model.result.converged) == ("rank_too_low", False)
    assert model.result.iterations < 30
    assert misfit(sample, model) == pytest.approx(
        np.linalg.norm(values[2:]) / np.linalg.norm(values), rel=0.01
    )
    assert "Raise rank" in model.result.warnings[-1]


@pytest.mark.parametrize("method", ["alternating", "spg"])
@pytest.mark.parametrize("budget", [{"max_sweeps": 2}, {"time_limit": 1e-9}])
def test_a_spent_budget_is_named_and_leaves_usable_factors(budget, method):
    sample = low_rank()
    model = sample.solve(eta=0.01, method=method, **budget)
    assert model.result.stop_reason == "budget_exhausted"
    assert f"Raise {next(iter(budget))}" in model.result.warnings[-1]
    assert model.result.misfit == pytest.approx(misfit(sample, model), rel=1e-4)


@pytest.mark.parametrize("target", [{"eta": 1}, {"sigma": 1e9}, {"ridge": 1e9}, {"eta": 2, "method": "spg"}])
def test_a_loose_target_gives_the_zero_matrix(target):
    model = low_rank().solve(**target)
    assert (model.result.stop_reason, model.result.rank, model.result.tau) == ("zero_solution", 0, 0)
    assert not model.matrix().any()


def test_no_dense_matrix_is_formed():
    model = lrbpdn.solve(
        ([0, 5, 299_999], [0, 0, 199_999], [1.0, 2.0, 3.0]), shape=(300_000, 200_000), eta=0.1, rank=2
    )
    np.testing.assert_allclose(model.predict([5, 299_999], [0, 199_999]), [2, 3], atol=0.4)
    assert any("2 disconnected blocks" in warning for warning in model.result.warnings)


def test_an_exception_from_the_callback_ends_the_solve():
    def stop(report):
        if report.phase == "solving":
            raise InterruptedError

    with pytest.raises(InterruptedError):
        low_rank().solve(eta=0.1, progress=stop)


def two_nights():
    """The second has 1% more entries, among them those of a new row that sorts first."""
    sample = low_rank((300, 200), rank=5, share=0.2, noise=0.5)
    old = (sample.row > 0) & (np.arange(len(sample.row)) % 150 > 0)
    tonight = np.char.add("user ", sample.row.astype(str)), sample.col * 10, sample.value
    return lrbpdn.solve(tuple(part[old] for part in tonight), eta=0.25), tonight


def test_a_warm_start_matches_by_id_and_saves_half_the_sweeps(tmp_path):
    earlier, tonight = two_nights()
    earlier.save(tmp_path / "earlier.npz")
    cold, warm = (
        lrbpdn.solve(tonight, eta=0.25),
        lrbpdn.solve(tonight, eta=0.25, warm_start=tmp_path / "earlier.npz"),
    )
    assert warm.result.sweeps <= cold.result.sweeps / 2
    np.testing.assert_allclose(warm.matrix(), cold.matrix(), atol=0.1)


def test_earlier_factors_serve_as_priors_matched_by_id():
    earlier, tonight = two_nights()
    few = tuple(part[:1500] for part in tonight)
    plain, helped, cut = (
        lrbpdn.solve(
            few, eta=0.25, validation=tuple(part[1500:] for part in tonight), **priors
        ).result.validation
        for priors in (
            {},
            {"priors": earlier, "omega": 0.2},
            {"priors": earlier, "omega": 0.2, "prior_rank": 2},
        )
    )
    assert helped.rmse < cut.rmse < plain.rmse
    assert helped.rmse < 0.5 * plain.rmse


@pytest.mark.parametrize("named", [{"eta": 0.12, "biases": True}, {"eta": 0.12, "method": "spg"}, {}])
def test_a_solve_goes_on_from_its_checkpoint(named):
    sample, options, kept, reports = low_rank(noise=0.3), Options.parse(named), Kept(), []

    def crash(report):
        if report.phase == "solving" and report.iteration == 3:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        run(sample.entries, options, progress=crash, checkpoints=kept)
    resumed = run(sample.entries, options, progress=reports.append, checkpoints=Kept(kept.data))
    whole = run(sample.entries, options, checkpoints=Kept(kept.data[:100]))
    assert "searching" not in {report.phase for report in reports}
    saved, first = Checkpoint.last(kept), next(report for report in reports if report.phase == "solving")
    L, R = saved.choice.start.whole()
    left = np.linalg.norm((L @ R.T)[sample.row, sample.col] - sample.value) / np.linalg.norm(sample.value)
    assert first.misfit < 1.1 * max(left, resumed.result.misfit)
    assert resumed.result.sweeps >= saved.sweeps + resumed.result.iterations > resumed.result.iterations
    assert (resumed.result.options, resumed.result.held_out) == (whole.result.options, whole.result.held_out)
    np.testing.assert_allclose(resumed.matrix(), whole.matrix(), atol=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"etta": 0.1}, "no option 'etta'. Did you mean 'eta'"),
        ({"eta": -1}, "eta is -1. It takes a number from 0"),
        ({"eta": float("nan")}, "eta is nan"),
        ({"rank": 2.5}, "rank is 2.5"),
        ({"validation": ([0], [0], [np.inf])}, "^In the validation: (?!In the)"),
        ({"eta": True}, "eta is True"),
        ({"eta": 0.1, "smooth_order": 2}, "nothing to smooth"),
        ({"eta": 0.1, "sigma": 2}, "eta and sigma each set the error level"),
        ({"ridge": 1, "method": "spg"}, "method=spg works on a target misfit"),
        ({"eta": 0.1, "bias_ridge": 5}, "bias_ridge belongs to biases"),
        ({"nu": 1}, "nu belongs to penalty=student_t"),
        ({"rank": 9, "max_rank": 3}, "rank=9 is above max_rank=3"),
        ({"eta": 0.1, "omega": 0.5}, "omega has no priors"),
        ({"prior_rank": 2}, "prior_rank has no priors"),
        ({"prior_job": "abc"}, "give priors="),
        ({"fmax": 30}, "fmax is for traces"),
        ({"priors": (np.ones((3, 60)), None)}, r"\(3, 60\).*\(60, 50\).*Transpose"),
        ({"priors": (None, np.ones((7, 2)))}, r"V has shape \(7, 2\).*\(60, 50\)"),
        ({"warm_start": io.BytesIO(b"text")}, "not a whole factors file"),
    ],
)
def test_a_refusal_names_its_cause(options, message):
    with pytest.raises(lrbpdn.Error, match=message):
        low_rank().solve(**options)


@pytest.mark.parametrize("use", ["priors", "warm_start"])
def test_earlier_factors_with_other_ids_are_refused(use):
    sample = low_rank()
    with pytest.raises(lrbpdn.InputError, match=f"No id of {use}"):
        lrbpdn.solve(
            (sample.row + 100, sample.col + 100, sample.value), eta=0.1, **{use: sample.solve(eta=0.1)}
        )


def test_a_fill_value_is_pointed_out():
    sample = low_rank()
    sample.value[7] = 1e20
    warnings = sample.solve(eta=0.1, penalty="huber").result.warnings
    assert f"row {sample.row[7]}, column {sample.col[7]} is 1e+20" in warnings[0]


def test_validation_is_read_like_the_entries():
    sample = low_rank()
    model = sample.solve(eta=0.1, validation=([0, 0, 1, 2], [0, 0, 1, 2], [1, 3, 5, np.nan], [1, 1, 3, 1]))
    errors = model.predict([0, 1], [0, 1]) - [2, 5]
    assert model.result.validation.rmse == pytest.approx(np.sqrt(np.average(errors**2, weights=[1, 3])))
    assert [warning[:13] for warning in model.result.warnings] == ["Validation: 1", "Validation: 1"]
    assert "transposed" in lrbpdn.solve(sample.entries, eta=0.1, validation=sample.truth.T).result.warnings[0]


def test_priors_that_match_on_one_side_only_say_so():
    sample = low_rank()
    model = lrbpdn.solve((sample.row + 100, sample.col, sample.value), eta=0.1, priors=sample.solve(eta=0.1))
    assert "rows have no prior" in model.result.warnings[0]


@pytest.mark.parametrize("use", ["priors", "warm_start"])
def test_factors_from_another_transform_are_refused(use):
    sample = low_rank()
    with pytest.raises(lrbpdn.InputError, match="transform=none, and this job has midpoint_offset"):
        sample.solve(eta=0.1, transform="midpoint_offset", **{use: sample.solve(eta=0.1)})
