"""The update of one factor with the other held fixed: a few CG steps on φ + λτ."""

from collections.abc import Callable
from functools import partial

import numpy as np

from lrbpdn.data import Array, SparseRows, inner, squared
from lrbpdn.kernels import active as kernels
from lrbpdn.kernels.layout import SLIGHT_GAIN, Ridge, Step, padded
from lrbpdn.kernels.plain import entry_weights
from lrbpdn.problem.factors import Factors, bias_column
from lrbpdn.problem.problem import Problem
from lrbpdn.solvers.summed import relax_summed


def update(
    problem: Problem, factors: Factors, side: int, lam: float | None, relaxation: float, steps: int = 2,
    by_column: Array | float = 0.0,
) -> Step:  # fmt: skip
    """Update L (side 0) or R (side 1) in place, going `relaxation` times as far as CG proposes.

    With no λ, only the offsets move. `by_column` is a further ridge on each column.
    """
    scaled, fixed, free = np.zeros((3, factors.width))
    fixed[: factors.k] = by_column
    if lam is not None:
        scaled[: factors.k], free[: factors.k] = lam * problem.gamma(factors.k), 1
    if problem.bias_columns:
        fixed[bias_column(side)], free[bias_column(side)] = problem.bias_ridge, 1
    ridge = Ridge(problem.metrics[side].diagonal, scaled, fixed, free)
    method = _whole_factor if problem.metrics[side].smooth else _row_by_row
    return method(problem, side, factors.pair[side], factors.pair[1 - side], ridge, steps, relaxation)


def offsets_term(problem: Problem, factors: Factors) -> float:
    """The offsets' part of the objective."""
    offsets = zip(problem.bias_metrics or (), factors.offsets(problem) or (), strict=True)
    columns = [(metric, np.ascontiguousarray(x[:, None])) for metric, x in offsets]
    squares = sum(metric.share.over_rows(inner(x, metric.apply(x))) for metric, x in columns)
    return problem.bias_ridge / 2 * squares


def _row_by_row(
    problem: Problem, side: int, X: Array, Y: Array, ridge: Ridge, steps: int, relaxation: float
) -> Step:
    """With the priors' term −‖ZᴴX‖² replaced by its tangent, which lies above it, the rows come apart."""
    metric, pull = problem.metrics[side], None
    if metric.Z.size:
        pull = metric.Z @ (metric.inside(metric.Z, X) * ridge.scaled.astype(X.real.dtype))
    if problem.bias_metrics:
        pull, column = np.zeros_like(X) if pull is None else pull, bias_column(side)
        pull[:, column] = problem.bias_ridge * problem.bias_metrics[side].pull(
            np.ascontiguousarray(X[:, column])
        )
    ridge = Ridge(ridge.row_scale, ridge.scaled, ridge.fixed, ridge.free, pull)
    if metric.share.copied:
        step = relax_summed(_weighted(problem, side, X, Y), X, Y, ridge, steps, relaxation, problem.reduction)
    else:
        sparse = problem.sampling.sides[side]
        step = kernels.relax(sparse, X, Y, problem.penalty.reweighting, ridge, steps, relaxation)
    return Step._make(metric.share.over_rows(tuple(step)))


def _weighted(problem: Problem, side: int, X: Array, Y: Array) -> SparseRows:
    """A side's entries, with the weights that the penalty gives them now."""
    sparse = problem.sampling.sides[side]
    if not problem.penalty.robust:
        return sparse
    residual = kernels.residuals(sparse, X, Y)
    return sparse.holding(sparse.value, entry_weights(sparse, residual, problem.penalty.reweighting))


def _whole_factor(
    problem: Problem, side: int, X: Array, Y: Array, ridge: Ridge, steps: int, relaxation: float
) -> Step:
    """Smoothness ties each row to its neighbours, so the same CG runs on all of them together."""
    sparse = _weighted(problem, side, X, Y)
    no_values = sparse.value[:0]
    descent, diagonal, squares = kernels.gradient_and_diagonal(sparse, X, Y)
    slope, curvature = (X.conj() * descent).real.sum(axis=0), (squared(X) * diagonal).sum(axis=0)

    def ridge_term(V: Array) -> Array:
        result = problem.metrics[side].apply(V) * ridge.scaled
        if problem.bias_metrics:
            column = [bias_column(side)]
            result[:, column] = problem.bias_ridge * problem.bias_metrics[side].apply(V[:, column])
        return result

    precondition = _preconditioner(problem, side, diagonal, ridge)
    rest = (descent - ridge_term(X)) * ridge.free
    p = precondition(rest)
    size, gain, move = inner(rest, p), 0.0, np.zeros_like(p)
    for step in range(steps):
        bent = (
            ridge_term(p)
            - kernels.gradient(sparse.holding(no_values, sparse.weight), padded(p, X.dtype), Y)[0]
        ) * ridge.free
        bend = inner(p, bent)
        if not (bend > 0 and size > 0):
            break
        move, gain = move + size / bend * p, gain + size**2 / bend
        if step == steps - 1 or size**2 / bend < SLIGHT_GAIN * gain:
            break
        rest -= size / bend * bent
        z = precondition(rest)
        size, before = inner(rest, z), size
        p = z + size / before * p
    X += relaxation * move
    squares += relaxation * (relaxation * (gain - inner(move, ridge_term(move))) - 2 * inner(descent, move))
    return Step(max(squares, 0.0), gain / 2, slope, curvature)


def _preconditioner(problem: Problem, side: int, diagonal: Array, ridge: Ridge) -> Callable[[Array], Array]:
    """For each column, the data's diagonal plus the whole band of its ridge term."""
    bands = problem.metrics[side].bands[:, :, None] * ridge.scaled
    if problem.bias_metrics:
        bands[:, :, bias_column(side)] = problem.bias_ridge * problem.bias_metrics[side].bands
    bands[0] += diagonal[problem.metrics[side].order] + 1e-20
    return partial(problem.metrics[side].in_order, kernels.band_solver(bands))
