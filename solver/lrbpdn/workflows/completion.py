"""The final fit: from cells and a choice of options to a Model."""

import math
import time
from dataclasses import dataclass, replace

from lrbpdn.data import Cells, Result, Subspaces, random_for
from lrbpdn.data.shares import WHOLE, Shares
from lrbpdn.embeddings.geometry import Survey
from lrbpdn.model.model import Model
from lrbpdn.options import Spec
from lrbpdn.options.request import SCALES
from lrbpdn.problem.builder import ProblemBuilder
from lrbpdn.problem.estimate import Estimate
from lrbpdn.problem.precision import precision_for
from lrbpdn.problem.sampling import Sampling
from lrbpdn.search.holdout import Holdout
from lrbpdn.solvers.certificate import lower_bound
from lrbpdn.solvers.fitting import fit
from lrbpdn.solvers.scale import default_scale
from lrbpdn.solvers.settings import Fit, Start, eta_of
from lrbpdn.workflows import warnings
from lrbpdn.workflows.checkpoint import Checkpoint, Choice
from lrbpdn.workflows.extras import extras_of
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
    features: Subspaces = (None, None)
    """The leading directions of each side's features."""
    leaks: bool = False
    """Whether the priors have seen all the cells that could be held out."""
    priors_left_out: int | None = None
    holdout: Holdout | None = None
    """Where the cells were chosen before they were embedded."""
    shares: Shares = WHOLE
    """On a shard, the cells are its own, and so is its part of the model."""

    @property
    def transform(self) -> str:
        return self.survey.geometry.transform if self.survey else "none"


def complete(
    task: Task, state: Checkpoint, monitor: Monitor, began: float, checkpoints: Checkpoints | None = None
) -> Model:
    """Go on from `state`. `time_limit` counts from `began`, on the clock of `time.monotonic`."""
    asked = state.choice.options
    precision = task.shares[0].reduction.agreed(precision_for(task.cells, asked))
    builder = ProblemBuilder(Sampling.of(task.cells, precision, task.shares), task.priors, task.features)
    deadline = began + (asked.time_limit or math.inf)
    choice = _settled(builder, state.choice, deadline)
    spec = Spec.of(choice.options, precision=precision)
    problem = builder.problem(spec)

    def observe(tau: float, misfit: float, rank: int, now: Start) -> None:
        monitor.report("solving", tau * problem.sampling.unit, misfit, eta_of(problem, spec), rank)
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
    options = options.updated(neighbour_weight=spec.neighbour_weight if spec.neighbours else None)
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
    cells, problem = task.cells, builder.problem(spec)
    sampling, plain = problem.sampling, task.transform == "none" and spec.objective == "values"
    estimate, tau, bound = Estimate.of(problem, found.factors, found.lam), found.factors.tau(problem), None
    if problem.convex and not problem.zeros:
        phi = max(found.phi, min(eta_of(problem, spec) or 0.0, 1.0) ** 2 * problem.phi_of_data)
        bound = lower_bound(problem, found.factors, phi, random_for("certificate", spec.seed))
    remarks = [
        *cells.warnings,
        *choice.warnings,
        *(warnings.on_the_values(cells, sampling) if spec.objective == "values" else []),
        *(warnings.on_the_data(cells, sampling, task.features) if plain and task.shares is WHOLE else []),
        *warnings.on_the_fit(problem, spec, found),
    ]
    extras = replace(
        extras_of(cells, builder, spec, estimate), calibration=choice.calibration, survey=task.survey
    )
    result = Result(
        converged=found.converged,
        stop_reason=found.stop_reason,
        misfit=problem.misfit(found.phi),
        tau=tau * sampling.unit,
        lower_bound=None if bound is None else min(bound, tau) * sampling.unit,
        ridge=estimate.ridge,
        rank=found.factors.k,
        shape=sampling.shape,
        entries=sampling.size,
        iterations=monitor.iterations["solving"],
        sweeps=found.sweeps,
        seconds=monitor.elapsed,
        singular_values=(found.factors.s * sampling.unit).tolist(),
        held_out=choice.held_out,
        bad_shots=task.bad_shots,
        priors_left_out=task.priors_left_out,
        input=cells.reading,
        options=choice.options.repeatable(),
        warnings=remarks,
    )
    return Model(*estimate.whole(), cells.row_ids, cells.col_ids, result, _extras=extras)
