"""Both solvers and the certificate, against cvxpy."""

from functools import cache

import cvxpy as cp
import numpy as np
import pytest

import lrbpdn
from tests.solver.samples import gaussian, low_rank

ETA, DELTA, OMEGA = 0.25, 0.3, 0.5


def weight_matrix(priors, counts, power=0.0, length=0.0, order=1):
    """Q = (I − (1−ω)UUᴴ) S D, formed in full."""
    n = len(counts)
    difference = np.diff(np.eye(n), axis=0)
    values, vectors = np.linalg.eigh(np.eye(n) + length**2 * difference.T @ difference)
    SD = (vectors * values ** (order / 2)) @ vectors.T * (counts / counts.mean()) ** (power / 2)
    if priors is None:
        return SD
    U = np.linalg.qr(SD @ priors)[0]
    return (np.eye(n) - (1 - OMEGA) * U @ U.conj().T) @ SD


def optimum(sample, weight, penalty, Q, W):
    X = cp.Variable(sample.shape, complex=np.iscomplexobj(sample.value))

    def cost(sizes):
        return weight @ (cp.square(sizes) if penalty == "l2" else cp.huber(sizes, DELTA))

    fits = cost(cp.abs(X[sample.row, sample.col] - sample.value)) <= ETA**2 * cost(np.abs(sample.value)).value
    problem = cp.Problem(cp.Minimize(cp.normNuc(Q @ X @ W.conj().T)), [fits])
    problem.solve(cp.SCS, eps=1e-7)
    assert problem.status == cp.OPTIMAL
    return problem.value, X.value


@cache
def case(penalty, complex_data, with_priors, with_weights, power=0.0, length=0.0, order=1):
    rng = np.random.default_rng(1)
    sample = low_rank((12, 10), rank=2, share=0.7, noise=0.3, complex_data=complex_data)
    weight = rng.uniform(0.2, 3, len(sample.row)) if with_weights else np.ones(len(sample.row))
    priors = [
        X + 0.3 * gaussian(rng, X.shape, complex_data) if with_priors else None for X in (sample.U, sample.V)
    ]
    Q = weight_matrix(priors[0], np.bincount(sample.row), power)
    W = weight_matrix(priors[1], np.bincount(sample.col), power, length, order)
    options = {
        "shape": sample.shape,
        "eta": ETA,
        "penalty": penalty,
        "weighting": power,
        "smooth_cols": length,
        "smooth_order": order,
    }
    options |= {"delta": DELTA} if penalty == "huber" else {}
    options |= {"priors": tuple(priors), "omega": OMEGA} if with_priors else {}
    entries = (*sample.entries, weight) if with_weights else sample.entries
    return entries, options, Q, W, *optimum(sample, weight, penalty, Q, W)


def check(method, entries, options, Q, W, norm, X):
    model = lrbpdn.solve(entries, method=method, **options)
    result = model.result
    assert result.stop_reason == "target_reached"
    assert result.tau == pytest.approx(norm, rel=0.005)
    assert result.tau == pytest.approx(np.linalg.norm(Q @ model.matrix() @ W.conj().T, "nuc"), rel=1e-4)
    assert np.linalg.norm(model.matrix() - X) <= 0.03 * np.linalg.norm(X)
    assert 0.95 * norm <= result.lower_bound <= norm


@pytest.mark.parametrize("method", ["alternating", "spg"])
@pytest.mark.parametrize("with_weights", [False, True], ids=["", "weights"])
@pytest.mark.parametrize("with_priors", [False, True], ids=["", "priors"])
@pytest.mark.parametrize("complex_data", [False, True], ids=["real", "complex"])
@pytest.mark.parametrize("penalty", ["l2", "huber"])
def test_reaches_the_convex_optimum_and_proves_it(penalty, complex_data, with_priors, with_weights, method):
    check(method, *case(penalty, complex_data, with_priors, with_weights))


@pytest.mark.parametrize("method", ["alternating", "spg"])
@pytest.mark.parametrize(("power", "length"), [(0.5, 0.0), (0.0, 1.5), (1.0, 1.5)])
@pytest.mark.parametrize(("penalty", "complex_data"), [("l2", False), ("huber", True)])
def test_frequency_weights_and_smoothness_combine_with_the_rest(penalty, complex_data, power, length, method):
    check(method, *case(penalty, complex_data, True, True, power, length))


@pytest.mark.parametrize("method", ["alternating", "spg"])
@pytest.mark.parametrize(("penalty", "complex_data"), [("l2", False), ("huber", True)])
def test_the_second_order_of_smoothness_reaches_its_optimum(penalty, complex_data, method):
    check(method, *case(penalty, complex_data, True, True, 0.5, 1.0, 2))


@pytest.mark.parametrize("method", ["alternating", "spg"])
def test_reweight_shrinks_each_singular_value_of_a_whole_matrix_by_its_own_weight(method):
    """Where every cell is given, that is the global optimum, although the problem is not convex."""
    sample = low_rank((20, 16), rank=5, share=1.0)
    U, s, Vh = np.linalg.svd(sample.truth, full_matrices=False)
    gamma = np.arange(1, 17) ** 0.7
    shrunk = np.maximum(s - 2.0 * gamma, 0)
    eta = np.linalg.norm(s - shrunk) / np.linalg.norm(s)
    model = sample.solve(eta=eta, reweight=0.7, method=method, tolerance=1e-4)
    assert (model.result.tau, model.result.ridge) == pytest.approx((gamma @ shrunk, 2.0), rel=0.01)
    np.testing.assert_allclose(model.matrix(), (U * shrunk) @ Vh, atol=0.03)


@pytest.mark.parametrize("cut_short", [{"max_sweeps": 2}, {"max_sweeps": 5}, {"rank": 1}])
@pytest.mark.parametrize("penalty", ["l2", "huber"])
def test_the_bound_holds_for_a_poor_fit_too(penalty, cut_short):
    entries, options, _, _, norm, _ = case(penalty, False, True, True)
    result = lrbpdn.solve(entries, **options, **cut_short).result
    assert not result.converged
    assert 0 <= result.lower_bound <= norm


def test_ridge_gives_the_point_of_the_curve_that_has_that_multiplier():
    entries, options, _, _, norm, X = case("l2", False, True, True)
    ridge = lrbpdn.solve(entries, **options).result.ridge
    model = lrbpdn.solve(entries, **{**options, "eta": None, "ridge": ridge})
    assert model.result.misfit == pytest.approx(ETA, rel=0.005)
    assert model.result.tau == pytest.approx(norm, rel=0.005)
    assert np.linalg.norm(model.matrix() - X) <= 0.03 * np.linalg.norm(X)


def test_biases_solve_their_own_ridge_problem():
    sample = low_rank((12, 10), rank=2, share=0.7, noise=0.3)
    row, col, value = sample.row, sample.col, sample.value + 5 + np.sin(sample.row)
    X, mean, a, c = cp.Variable(sample.shape), cp.Variable(), cp.Variable(12), cp.Variable(10)
    misfit = cp.sum_squares(X[row, col] + mean + a[row] + c[col] - value) / 2
    cp.Problem(
        cp.Minimize(misfit + 1.5 * cp.normNuc(X) + 2 * (cp.sum_squares(a) + cp.sum_squares(c)) / 2)
    ).solve()
    model = lrbpdn.solve(
        (row, col, value), shape=sample.shape, ridge=1.5, biases=True, bias_ridge=2, tolerance=1e-5
    )
    assert model.L.shape[1] == model.result.rank + 2
    np.testing.assert_allclose(model.matrix(), X.value + mean.value + a.value[:, None] + c.value, atol=0.02)
