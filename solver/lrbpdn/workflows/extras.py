"""What a model needs beside its factors, from the problem that they solve."""

import numpy as np

from lrbpdn.data import Cells, random_for
from lrbpdn.model.factors_file import Extras
from lrbpdn.model.fold_in import EventsFoldIn, FoldIn
from lrbpdn.model.lists import Neighbours, Pool
from lrbpdn.model.seen import Seen
from lrbpdn.options import Spec
from lrbpdn.problem.builder import ProblemBuilder
from lrbpdn.problem.estimate import Estimate
from lrbpdn.problem.pattern import likely_directions
from lrbpdn.problem.ranking import DISCOUNT, nearest_columns


def extras_of(cells: Cells, builder: ProblemBuilder, spec: Spec, estimate: Estimate) -> Extras:
    seen = Seen.of(cells.by_row, builder.sampling.counts[1])
    if spec.objective == "values":
        return Extras(seen, _fold_in(builder, spec, estimate), pool=pool_of(builder, spec))
    neighbours = None
    if spec.neighbours:
        index, strength = nearest_columns(builder.sampling, spec.neighbours)
        neighbours = Neighbours(index, spec.neighbour_weight * strength)
    return Extras(seen, _events_fold_in(cells, builder, spec, estimate), neighbours=neighbours)


def pool_of(builder: ProblemBuilder, spec: Spec) -> Pool | None:
    if not spec.pool:
        return None
    return Pool(np.array(spec.pool), likely_directions(builder.sampling, random_for("pattern", spec.seed)))


def _events_fold_in(cells: Cells, builder: ProblemBuilder, spec: Spec, estimate: Estimate) -> EventsFoldIn:
    problem, given, sparse = builder.problem(spec), builder.sampling, cells.by_row
    mean = given.mean_of_shards(np.average(sparse.value**spec.value_power, weights=sparse.weight))
    terms = [estimate.ridge, spec.weighting + DISCOUNT, given.mean_count(0), spec.value_power, mean]
    Y = estimate.R * (roots := problem.sampling.scales[1])
    return EventsFoldIn(problem.zeros * problem.metrics[1].inside(Y, Y), roots[:, 0], np.array(terms, float))


def _fold_in(builder: ProblemBuilder, spec: Spec, estimate: Estimate) -> FoldIn:
    """The ridge problem of one row, with the centre that the priors give it in terms of its entries."""
    problem, sampling = builder.problem(spec), builder.sampling
    counts, k, summed = sampling.counts[0], estimate.L.shape[1], sampling.shares[0].over_rows
    lam = (estimate.ridge or 0.0) / sampling.weight_unit
    ridge, power = (
        lam * problem.gamma(k) / sampling.mean_count(0) ** spec.weighting,
        np.full(k, spec.weighting),
    )
    centres = problem.metrics[0].centres(estimate.L)
    if problem.bias_metrics and estimate.offsets:
        ridge, power = np.append(ridge, problem.bias_ridge), np.append(power, 0.0)
        centres = np.hstack([centres, problem.bias_metrics[0].centres(estimate.offsets[0][:, None])])
    centre, loadings = np.zeros((2, len(ridge)), centres.dtype), np.zeros((0, len(ridge)), centres.dtype)
    if rank := spec.pattern_rank:
        pattern = builder.pattern(rank, spec.seed)
        terms = np.column_stack([pattern.priors(0, rank), np.ones(len(counts))])[counts > 0]
        terms /= (norms := np.sqrt(summed(np.sum(terms**2, axis=0))))
        fitted = np.linalg.lstsq(*summed((terms.T @ terms, terms.T @ centres[counts > 0])), rcond=1e-9)[0]
        fitted /= norms[:, None]
        centre[:] = fitted[:-3:-1]
        loadings = (pattern.loadings[:, :rank] @ fitted[:-2]).astype(centres.dtype)
    elif problem.metrics[0].relief.size or problem.bias_metrics:
        centre[0] = (
            summed(centres[counts > 0].sum(axis=0, dtype=np.result_type(centres, float))) / sampling.used[0]
        )
    scale = min(problem.penalty.scale * sampling.unit, 1e150)
    loss, usual = (
        np.array([problem.penalty.code, scale**2]),
        np.quantile(counts[counts > 0], 0.02).astype(int),
    )
    return FoldIn(ridge, power, centre, loadings, loss, np.array(usual))
