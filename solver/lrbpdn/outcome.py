"""From a finished fit to the Model that the caller gets."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from lrbpdn.arrays import Array, adjoint
from lrbpdn.cells import Cells
from lrbpdn.core.metric import Metric
from lrbpdn.core.problem import Problem
from lrbpdn.core.sampling import root_mean_square
from lrbpdn.kernels.layout import Loss
from lrbpdn.model import Model
from lrbpdn.options import READING_OPTIONS, Options
from lrbpdn.result import Score
from lrbpdn.serving.fold_in import FoldIn
from lrbpdn.study import Guess, Study, number, typical


def fold_in(study: Study, problem: Problem, options: Options, guess: Guess) -> FoldIn:
    """The ridge problem of one row, with the centre that the priors give it put in terms of its entries."""
    counts, k, power = study.sampling.by_row.counts, guess.L.shape[1], number(options.weighting)
    lam = (guess.ridge or 0.0) / study.sampling.weight_unit
    ridge, powers = lam * problem.charges(k) / typical(counts) ** power, np.full(k, power)
    centres = _centres(problem.metrics[0], guess.L)
    if problem.bias_metrics and guess.offsets:
        ridge, powers = np.append(ridge, problem.bias_ridge), np.append(powers, 0.0)
        centres = np.hstack([centres, _centres(problem.bias_metrics[0], guess.offsets[0][:, None])])
    centre, loadings = np.zeros((2, len(ridge)), centres.dtype), np.zeros((0, len(ridge)), centres.dtype)
    if rank := int(number(options.pattern_rank)):
        pattern = study.pattern(rank)
        terms = np.column_stack([pattern.priors(0, rank), np.ones(len(counts))])[counts > 0]
        terms /= (norms := np.linalg.norm(terms, axis=0))
        fitted = (
            np.linalg.lstsq(terms.T @ terms, terms.T @ centres[counts > 0], rcond=1e-9)[0] / norms[:, None]
        )
        centre[:], loadings = fitted[:-3:-1], (pattern.loadings[:, :rank] @ fitted[:-2]).astype(centres.dtype)
    elif problem.metrics[0].relief.size or problem.bias_metrics:
        centre[0] = centres[counts > 0].mean(axis=0)
    loss: Loss = problem.penalty.loss
    scale2 = min(loss.scale2 * study.sampling.unit * study.sampling.unit, 1e300)
    return FoldIn(ridge, powers, centre, loadings, np.array([loss.kind, scale2]))


def _centres(metric: Metric, X: Array) -> Array:
    """Where the charge draws each row of X: M⁻¹ZZᴴX."""
    if not metric.relief.size:
        return np.zeros_like(X)
    centres: Array = (metric.P * np.sqrt(metric.relief)) @ (adjoint(metric.Z) @ X)
    return centres.astype(X.dtype)


def validated(model: Model, cells: Cells) -> Model:
    """With its error on cells that it was not fitted to, under their weights."""
    lines, result = cells.by_row, model.result
    rows, cols = cells.row_ids[lines.owners()], cells.col_ids[lines.index]
    roots = 1.0 if lines.weight is None else np.sqrt(lines.weight / lines.weight.mean())
    error, size = (
        root_mean_square(roots * x) for x in (lines.value - model.predict(rows, cols), lines.value)
    )
    unknown = int(np.count_nonzero(~model.known(rows, cols)))
    snr = 20 * math.log10(size / error) if error and size else None
    warnings = list(cells.warnings)
    if cells.reading.ids == "positions" and cells.shape == result.shape[::-1] != result.shape:
        warnings.append(f"Its shape is {cells.shape}, and the matrix has {result.shape}. Is it transposed?")
    elif unknown > len(cells) / 2:
        warnings.append(
            f"{unknown:,} of {len(cells):,} entries have an id that was not fitted. Check the ids."
        )
    score = Score(rmse=error, snr_db=snr, entries=len(cells), unknown=unknown)
    warnings = [*result.warnings, *(f"Validation: {warning}" for warning in warnings)]
    return replace(model, result=result.model_copy(update={"validation": score, "warnings": warnings}))


def final_options(options: Options) -> dict[str, Any]:
    """What to send again for the same fit. The label and the earlier job are no part of it."""
    named = options.but(name=None, warm_start=None).named()
    return dict(sorted(named.items(), key=lambda item: item[0] in READING_OPTIONS))
