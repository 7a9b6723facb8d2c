"""Starting factors, and new columns."""

import numpy as np

from lrbpdn.data import Array, total
from lrbpdn.problem.factors import Factors, column_norms
from lrbpdn.problem.problem import Problem
from lrbpdn.problem.spectrum import Spectrum
from lrbpdn.solvers.update import update

FIRST_COLUMNS = 12
"""Factors that may grow start with about this many, which with the biases fill one cache line."""


def density(problem: Problem) -> float:
    """About ‖A(u vᴴ)‖² for unit vectors u and v."""
    rows, cols = problem.sampling.shape
    return problem.sampling.size / (rows * cols)


def noise_edge(problem: Problem, phi: float) -> float:
    """About the largest singular value of a residual with no structure."""
    return float(np.sqrt(2 * phi) * sum(size**-0.5 for size in problem.sampling.shape))


def biases_alone(problem: Problem, sweeps: int) -> Factors:
    """Factors with no columns: the zero matrix, or the mean and offsets after some sweeps."""
    rows, cols = map(len, problem.sampling.counts)
    empty = np.zeros((rows, 0)), np.zeros((cols, 0))
    if not problem.bias_columns:
        return Factors.of(problem, *empty)
    value = problem.sampling.by_row.value
    centre = (
        np.median(value[:: len(value) // 4096 + 1].real)
        if problem.penalty.robust
        else total(value.real) / len(value)
    )
    centre = problem.sampling.mean_of_shards(centre)
    factors = Factors.of(problem, *empty, [np.full(rows, centre), np.zeros(cols)])
    for _ in range(sweeps):
        for side in (1, 0):
            update(problem, factors, side, None, 1.0)
    return factors


def random_columns(
    problem: Problem, count: int, size: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Columns l and r with ‖Ql‖·‖Wr‖ = size. Where the axis is smooth, so are they."""
    pair = []
    for metric, counts in zip(problem.metrics, problem.sampling.counts, strict=True):
        X = metric.share.random(rng, len(counts), count) - np.float32(0.5)
        X[counts == 0] = 0
        X = metric.solve(X) if metric.smooth else X
        pair.append(X * (np.sqrt(size) / column_norms(metric.gram(X))).astype(X.real.dtype))
    return pair[0], pair[1]


def singular_columns(problem: Problem, spectrum: Spectrum, lam: float, least: float) -> tuple[Array, Array]:
    """The leading directions of the residual, each as far as it pays on its own at this λ, or a bit less."""
    sizes = np.maximum((spectrum.values - lam * problem.gamma(len(spectrum.values))), 0)
    by_row = problem.sampling.by_row
    sample = slice(None, None, problem.sampling.size // 20_000 + 1)
    atoms = np.abs(spectrum.L[by_row.owners()[sample]] * spectrum.R[by_row.index[sample]]) ** 2
    curvature = np.maximum(problem.reduction(atoms.mean(axis=0) * len(by_row.index)), density(problem))
    root = np.sqrt(np.maximum(sizes / curvature, least))
    return spectrum.L * root, spectrum.R * root
