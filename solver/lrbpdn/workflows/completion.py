"""The final fit: from cells and a choice of options to a Model."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from lrbpdn.data import Cells, Result, Subspaces, random_for
from lrbpdn.embeddings.geometry import Survey
from lrbpdn.model.factors_file import Extras
from lrbpdn.model.fold_in import FoldIn
from lrbpdn.model.model import Model
from lrbpdn.model.seen import Seen
from lrbpdn.options import Spec
from lrbpdn.options.request import SCALES
from lrbpdn.problem.builder import ProblemBuilder, mean_count
from lrbpdn.problem.estimate import Estimate
from lrbpdn.problem.precision import precision_for
from lrbpdn.problem.sampling import Sampling
from lrbpdn.solvers.certificate import lower_bound
from lrbpdn.solvers.fitting import fit
from lrbpdn.solvers.scale import default_scale
from lrbpdn.solvers.settings import Fit, Start, eta_of
from lrbpdn.workflows import warnings
from lrbpdn.workflows.checkpoint import Checkpoint, Choice
from lrbpdn.workflows.monitor import Monitor
from lrbpdn.workflows.workspace import Checkpoints


@dataclass(frozen=True)
class Task:
    """Cells to complete, in the coordinates that they are solved in, and what else is known of them."""

    cells: Cells
    priors: Subspaces = (None, None)
    start: Estimate | None = None
    survey: Survey | None = None
    bad_shots: list[int] | None = None

    @property
    def transform(self) -> str:
        return self.survey.geometry.transform if self.survey else "none"


def complete(
    task: Task, state: Checkpoint, monitor: Monitor, began: float, checkpoints: Checkpoints | None = None
) -> Model:
    """Go on from `state`. `time_limit` counts from `began`, on the clock of `time.monotonic`."""
    asked = state.choice.options
    precision = precision_for(task.cells, asked)
    builder = ProblemBuilder(Sampling.of(task.cells, precision), task.priors)
    deadline, unit = began + (asked.time_limit or math.inf), builder.sampling.unit
    choice = _settled(builder, state.choice, deadline)
    spec = Spec.of(choice.options, precision=precision)
    problem = builder.problem(spec)

    def observe(tau: float, misfit: float, rank: int, now: Start) -> None:
        monitor.report("solving", tau * unit, misfit, eta_of(problem, spec), rank)
        if checkpoints and rank and checkpoints.due():
            so_far = replace(choice, start=Estimate.of(problem, now.factors.leading(problem, rank), now.lam))
            checkpoints.save(Checkpoint(so_far, state.sweeps + now.sweeps, time.monotonic() - began).dump())

    rest = spec.updated(max_sweeps=max(spec.max_sweeps - state.sweeps, 1))
    found = fit(problem, rest, choice.start, deadline, observe)
    return _model(task, choice, builder, spec, replace(found, sweeps=state.sweeps + found.sweeps), monitor)


def _settled(builder: ProblemBuilder, choice: Choice, deadline: float) -> Choice:
    """With the values that depend on the data, and without those that do nothing: as the result has them."""
    options, start, spec = choice.options, choice.start, Spec.of(choice.options)
    has_priors = spec.pattern_rank or any(X is not None for X in builder.priors)
    options = options.updated(omega=spec.omega if has_priors else None)
    options = options if options.biases else options.updated(bias_ridge=None)
    if spec.penalty in SCALES and options.scale is None:
        scale, rough = default_scale(problem := builder.problem(spec), spec)
        spec = spec.updated(scale=scale)
        options = options.updated(**spec.as_options(SCALES[spec.penalty][:1]))
        if problem.penalty.convex and start is None and options.init is None:  # Any start ends the same.
            start = rough
    if spec.method == "spg" and spec.target == "ridge":  # spg is given the misfit that this ridge leaves.
        found = fit(problem := builder.problem(spec), Spec.of(options.updated(method=None)), start, deadline)
        options = options.updated(ridge=None, eta=float(f"{1.001 * problem.misfit(found.phi):.4g}"))
        start = Estimate.of(problem, found.factors, found.lam)
    return replace(choice, options=options, start=start)


def _model(
    task: Task, choice: Choice, builder: ProblemBuilder, spec: Spec, found: Fit, monitor: Monitor
) -> Model:
    cells, sampling, problem = task.cells, builder.sampling, builder.problem(spec)
    estimate, tau, bound = Estimate.of(problem, found.factors, found.lam), found.factors.tau(problem), None
    if problem.convex:
        phi = max(found.phi, min(eta_of(problem, spec) or 0.0, 1.0) ** 2 * problem.phi_of_data)
        bound = lower_bound(problem, found.factors, phi, random_for("certificate", spec.seed))
    remarks = [
        *cells.warnings,
        *choice.warnings,
        *warnings.on_the_values(cells, sampling),
        *(warnings.on_the_data(cells, sampling) if task.transform == "none" else []),
        *warnings.on_the_fit(problem, spec, found),
    ]
    seen = Seen.of(cells.by_row, sampling.by_col.counts)
    extras = Extras(seen, _fold_in(builder, spec, estimate), choice.calibration, task.survey)
    result = Result(
        converged=found.converged,
        stop_reason=found.stop_reason,
        misfit=problem.misfit(found.phi),
        tau=tau * sampling.unit,
        lower_bound=None if bound is None else min(bound, tau) * sampling.unit,
        ridge=estimate.ridge,
        rank=found.factors.k,
        shape=cells.shape,
        entries=len(cells),
        iterations=monitor.iterations["solving"],
        sweeps=found.sweeps,
        seconds=monitor.elapsed,
        singular_values=(found.factors.s * sampling.unit).tolist(),
        held_out=choice.held_out,
        bad_shots=task.bad_shots,
        input=cells.reading,
        options=choice.options.repeatable(),
        warnings=remarks,
    )
    return Model(*estimate.whole(), cells.row_ids, cells.col_ids, result, _extras=extras)


def _fold_in(builder: ProblemBuilder, spec: Spec, estimate: Estimate) -> FoldIn:
    """The ridge problem of one row, with the centre that the priors give it in terms of its entries."""
    problem, sampling = builder.problem(spec), builder.sampling
    counts, k = sampling.by_row.counts, estimate.L.shape[1]
    lam = (estimate.ridge or 0.0) / sampling.weight_unit
    ridge, power = lam * problem.gamma(k) / mean_count(counts) ** spec.weighting, np.full(k, spec.weighting)
    centres = problem.metrics[0].centres(estimate.L)
    if problem.bias_metrics and estimate.offsets:
        ridge, power = np.append(ridge, problem.bias_ridge), np.append(power, 0.0)
        centres = np.hstack([centres, problem.bias_metrics[0].centres(estimate.offsets[0][:, None])])
    centre, loadings = np.zeros((2, len(ridge)), centres.dtype), np.zeros((0, len(ridge)), centres.dtype)
    if rank := spec.pattern_rank:
        pattern = builder.pattern(rank, spec.seed)
        terms = np.column_stack([pattern.priors(0, rank), np.ones(len(counts))])[counts > 0]
        terms /= (norms := np.linalg.norm(terms, axis=0))
        fitted = np.linalg.lstsq(terms.T @ terms, terms.T @ centres[counts > 0], rcond=1e-9)[0]
        fitted /= norms[:, None]
        centre[:] = fitted[:-3:-1]
        loadings = (pattern.loadings[:, :rank] @ fitted[:-2]).astype(centres.dtype)
    elif problem.metrics[0].relief.size or problem.bias_metrics:
        centre[0] = centres[counts > 0].mean(axis=0)
    scale = min(problem.penalty.scale * sampling.unit, 1e150)
    return FoldIn(ridge, power, centre, loadings, np.array([problem.penalty.code, scale**2]))
