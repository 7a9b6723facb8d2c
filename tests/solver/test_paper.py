"""The paper's findings, on generated matrices."""

import numpy as np
import pytest

import lrbpdn
from tests.solver.samples import low_rank


@pytest.mark.parametrize("method", ["alternating", "spg"])
@pytest.mark.parametrize("rank", [10, 40, "auto"])
@pytest.mark.parametrize(("eta", "published"), [(0.1, 16.5), (0.01, 36.7), (0.005, 42.7), (1e-4, 76.2)])
def test_the_synthetic_table(eta, published, rank, method):
    sample = low_rank((100, 100), rank=10)
    model = sample.solve(eta=eta, rank=rank, method=method)
    assert model.result.stop_reason == "target_reached"
    assert sample.snr(model) == pytest.approx(published, abs=1.5)


def with_outliers(seed=0, noise=0.05):
    sample, rng = low_rank((100, 100), rank=5, noise=noise, seed=seed), np.random.default_rng(seed + 1)
    bad = rng.random(len(sample.row)) < 0.1
    clean = (sample.row[~bad], sample.col[~bad], sample.value[~bad])
    sample.value[bad] = rng.choice([-1, 1], bad.sum()) * rng.uniform(20, 60, bad.sum())
    errors = sample.value - sample.truth[sample.row, sample.col]
    without = lrbpdn.solve(clean, shape=sample.shape, sigma=np.linalg.norm(errors[~bad]))
    return sample, errors, sample.snr(without)


@pytest.mark.parametrize("method", ["alternating", "spg"])
def test_student_t_ignores_outliers_where_l2_fails(method):
    sample, errors, without = with_outliers()
    nu = 0.1
    eta = np.sqrt(np.log1p(errors**2 / nu).sum() / np.log1p(sample.value**2 / nu).sum())
    robust = sample.solve(eta=eta, penalty="student_t", nu=nu, method=method)
    assert robust.result.lower_bound is None
    assert sample.snr(robust) > without - 3
    assert sample.snr(sample.solve(sigma=np.linalg.norm(errors), method=method)) < 6


@pytest.mark.parametrize("noise", [0.05, 0.3])
@pytest.mark.parametrize(
    ("penalty", "name", "power", "deviations"),
    [("huber", "delta", 1, 1.345), ("student_t", "nu", 0.5, 2.385)],
)
def test_a_scale_that_is_left_out_follows_the_noise_and_not_the_outliers(
    penalty, name, power, deviations, noise
):
    scale = with_outliers(noise=noise)[0].solve(eta=0.95, penalty=penalty).result.options[name] ** power
    assert (
        1.2 < scale / (deviations * noise) < 1.7
    )  # The outliers raise the median, and the rough fit adds to it.


@pytest.mark.parametrize("method", ["alternating", "spg"])
def test_a_true_prior_raises_the_snr_and_omega_1_ignores_it(method):
    sample = low_rank(share=0.2, noise=0.1)
    options = {"eta": 0.1, "method": method}
    plain, helped = sample.solve(**options), sample.solve(priors=(sample.U, sample.V), **options)
    assert helped.result.options["omega"] == 0.5
    assert sample.snr(helped) > sample.snr(plain) + 3
    np.testing.assert_array_equal(sample.solve(priors=(sample.U, sample.V), omega=1, **options).L, plain.L)


@pytest.mark.parametrize("method", ["alternating", "spg"])
def test_the_svd_start_lies_below_the_final_tau_and_ends_at_the_same_point(method):
    sample, reports = low_rank(noise=0.3), []
    model = sample.solve(eta=0.2, init="svd", method=method, progress=reports.append)
    assert next(report.tau for report in reports if report.phase == "solving") < model.result.tau
    assert model.result.tau == pytest.approx(sample.solve(eta=0.2).result.tau, rel=0.005)


@pytest.mark.parametrize("method", ["alternating", "spg"])
def test_rank_grows_as_far_as_needed_and_unused_columns_are_dropped(method):
    sample = low_rank((120, 100), rank=20, share=0.8)
    assert sample.solve(eta=0.05, method=method).L.shape == (120, 20)
    assert sample.solve(eta=0.05, rank=50, method=method).L.shape == (120, 20)
    capped = sample.solve(eta=0.05, max_rank=15, method=method).result
    assert (capped.stop_reason, capped.rank) == ("rank_too_low", 15)
    assert "max_rank" in capped.warnings[-1]


@pytest.mark.parametrize("method", ["alternating", "spg"])
def test_eta_0_runs_to_its_budget(method):
    sample = low_rank()
    model = sample.solve(eta=0, max_sweeps=400, method=method)
    assert (model.result.stop_reason, model.result.sweeps) == ("budget_exhausted", 400)
    assert sample.snr(model) > 60
