"""What holds for any data."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import lrbpdn
from lrbpdn.embeddings.sorting import sort_cells
from lrbpdn.io import read_entries
from lrbpdn.options import Options, Spec
from lrbpdn.problem.builder import ProblemBuilder
from lrbpdn.problem.factors import Factors
from lrbpdn.problem.penalties import PENALTIES
from lrbpdn.problem.sampling import Sampling
from lrbpdn.problem.spectrum import Operator
from lrbpdn.solvers import ball, spg
from tests.solver.samples import gaussian, low_rank

seeded = settings(max_examples=20, derandomize=True, deadline=None, database=None)
seeds = st.integers(0, 2**32)
penalties = st.sampled_from([{}, {"penalty": "huber", "delta": 0.5}, {"penalty": "student_t", "nu": 0.5}])
norms = st.fixed_dictionaries(
    {},
    optional={
        "omega": st.sampled_from([0.2, 0.7]),
        "weighting": st.just(0.5),
        "reweight": st.just(0.3),
        "smooth_rows": st.just(1.5),
        "smooth_order": st.just(2),
    },
)


def small_problem(seed, complex_data, options, shape=(6, 5)):
    rng = np.random.default_rng(seed)
    sample = low_rank(shape, rank=2, share=0.7, noise=0.3, complex_data=complex_data, seed=seed)
    cells = sort_cells(
        read_entries((*sample.entries, rng.uniform(0.5, 2, len(sample.row))), Options(shape=shape))
    )
    priors = (sample.U, sample.V[:, :1]) if "omega" in options else (None, None)
    problem = ProblemBuilder(Sampling.of(cells, "float64"), priors).problem(Spec.of(Options.parse(options)))
    return problem, lambda: [gaussian(rng, (size, 2), complex_data) for size in shape]


@seeded
@given(seeds, st.booleans(), penalties)
def test_the_gradient_equals_finite_differences(seed, complex_data, penalty):
    problem, draw = small_problem(seed, complex_data, penalty)
    (L, R), (dL, dR) = draw(), draw()
    ahead, behind = (
        problem.phi(Factors.of(problem, L + h * dL, R + h * dR).residual(problem)) for h in (1e-6, -1e-6)
    )
    _, down = spg.descent(problem, Factors.of(problem, L, R))
    assert (behind - ahead) / 2e-6 == pytest.approx(
        (np.vdot(down[0], dL) + np.vdot(down[1], dR)).real, rel=1e-5
    )


@settings(seeded, max_examples=10)
@given(seeds, st.booleans(), norms)
def test_the_projection_equals_that_of_a_general_solver(seed, complex_data, norm):
    problem, draw = small_problem(seed, complex_data, norm)
    pair = draw()
    tau, whole = 0.3 * ball.size(problem, pair), np.vstack(pair)
    point = whole.view(float).ravel()

    def slack(x):
        return 1 - ball.size(problem, np.split(x.view(whole.dtype).reshape(whole.shape), [6])) / tau

    constraint, accuracy = {"type": "ineq", "fun": slack}, {"ftol": 1e-12, "maxiter": 500}
    nearest = minimize(
        lambda x: np.sum((x - point) ** 2),
        point / 2,
        jac=lambda x: 2 * (x - point),
        constraints=constraint,
        options=accuracy,
    )
    np.testing.assert_allclose(
        np.vstack(ball.project(problem, pair, tau)).view(float).ravel(), nearest.x, atol=1e-4
    )


@seeded
@given(seeds, st.booleans(), norms)
def test_the_dual_norm_equals_that_of_the_dense_matrix(seed, complex_data, norm):
    problem, draw = small_problem(seed, complex_data, norm, shape=(50, 40))
    operator = Operator.descent(problem, Factors.of(problem, *draw()))
    lines, E = operator.sides[0], np.zeros((50, 40), problem.sampling.dtype)
    E[lines.owners(), lines.index] = lines.value
    Q, W = (
        np.linalg.cholesky(metric.apply(np.eye(size)))
        for metric, size in zip(problem.metrics, E.shape, strict=True)
    )
    exact = np.linalg.norm(np.linalg.inv(Q) @ E @ np.linalg.inv(W).conj().T, 2)
    assert operator.leading(1, np.random.default_rng(seed), steps=5).values[0] == pytest.approx(
        exact, rel=1e-6
    )


@seeded
@given(
    seeds,
    st.sampled_from([1e-12, 1e-3, 7.0, 1e12, 1e-60, 1e60]),
    st.booleans(),
    st.sampled_from(["l2", "huber"]),
)
def test_the_result_scales_with_the_data(seed, scale, biases, penalty):
    sample, options = low_rank(noise=0.2, seed=seed), {"eta": 0.2, "biases": biases, "penalty": penalty}
    model = sample.solve(**options)
    sample.value *= scale
    scaled = sample.solve(**options)
    assert scaled.result.tau / scale == pytest.approx(model.result.tau, rel=1e-3)
    np.testing.assert_allclose(scaled.matrix() / scale, model.matrix(), atol=0.02)


@settings(seeded, max_examples=5)
@given(seeds, st.sampled_from([{"eta": 0.3}, {"eta": 0.3, "method": "spg"}, {}]))
def test_the_order_of_the_entries_does_not_matter(seed, options):
    rng, sample = np.random.default_rng(seed), low_rank(noise=0.5, seed=seed)
    entries, order = (*sample.entries, rng.uniform(0.5, 2, len(sample.row))), rng.permutation(len(sample.row))
    first, second = (
        lrbpdn.solve(entries, **options),
        lrbpdn.solve(tuple(part[order] for part in entries), **options),
    )
    np.testing.assert_array_equal(first.L, second.L)
    np.testing.assert_array_equal(first.R, second.R)


@pytest.mark.parametrize(
    "options", [{}, {"method": "spg"}, {"penalty": "huber", "biases": True, "pattern_rank": 5}]
)
def test_the_number_of_threads_does_not_matter(monkeypatch, options):
    sample, models = low_rank((3000, 2500), rank=4, share=0.04, noise=0.5), []
    for threads in ("1", "3"):
        monkeypatch.setenv("LRBPDN_THREADS", threads)
        models.append(sample.solve(eta=0.4, rank=30, **options))
    np.testing.assert_array_equal(models[0].L, models[1].L)
    assert models[0].result.lower_bound == models[1].result.lower_bound


@pytest.mark.parametrize("name", [name for name, penalty in PENALTIES.items() if penalty.robust])
def test_a_penalty_agrees_with_itself(name):
    penalty, u = PENALTIES[name], np.geomspace(1e-3, 50, 60)
    np.testing.assert_allclose(
        penalty.weight(u), (penalty.rho(u + 1e-7) - penalty.rho(u - 1e-7)) / 2e-7, atol=1e-5
    )
    assert (penalty.rho(np.zeros(1)), penalty.weight(np.zeros(1))) == (0, 1)
    r = np.linspace(-12, 12, 24_001)
    gauss, slope = np.exp(-(r**2) / 2), r * penalty.weight((r / penalty.default_scale) ** 2)
    efficiency = np.average(np.gradient(slope, r), weights=gauss) ** 2 / np.average(slope**2, weights=gauss)
    assert efficiency == pytest.approx(0.95, abs=0.002)
    for y in (0.1, 0.5, 0.99) if penalty.convex else ():
        assert np.max(y * r - penalty.rho(r**2) / 2) == pytest.approx(penalty.conjugate(y**2) / 2, abs=1e-5)
