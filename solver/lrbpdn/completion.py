"""One completion, from sorted cells to a Model: settle the options, fit, certify."""

from dataclasses import dataclass, replace

from lrbpdn import advice, outcome
from lrbpdn.cells import Cells
from lrbpdn.checkpoint import Checkpoint, Checkpoints
from lrbpdn.core.certificate import lower_bound
from lrbpdn.core.goal import Fit, Goal, Start
from lrbpdn.core.problem import Problem
from lrbpdn.core.scale import HUBER_SCALES, STUDENT_SCALES
from lrbpdn.limits import check_factors
from lrbpdn.model import Model
from lrbpdn.monitor import Monitor
from lrbpdn.options import Options
from lrbpdn.precision import precision_for
from lrbpdn.result import Result
from lrbpdn.search.choice import Choice, open_options
from lrbpdn.search.choose import choose
from lrbpdn.seismic.geometry import Survey
from lrbpdn.serving.factors_file import Extras
from lrbpdn.serving.seen import Seen
from lrbpdn.study import DEFAULT_OMEGA, Guess, Study, Subspaces


@dataclass(frozen=True)
class Task:
    cells: Cells
    priors: Subspaces = (None, None)
    guess: Guess | None = None
    survey: Survey | None = None
    bad_shots: list[int] | None = None

    @property
    def transform(self) -> str:
        return self.survey.geometry.transform if self.survey else "none"


def complete(task: Task, options: Options, monitor: Monitor, checkpoints: Checkpoints | None = None) -> Model:
    cells = task.cells
    rank = min(options.rank if isinstance(options.rank, int) else 1, *cells.shape)
    check_factors(cells.shape, rank, cells.by_row.value.itemsize // cells.by_row.value.real.itemsize * 4)
    resumed = Checkpoint.parse(checkpoints.load()) if checkpoints else None
    if resumed:
        choice = resumed.choice
    elif open_options(options):
        choice = choose(cells, options, monitor, task.priors, task.guess, task.survey)
    else:
        choice = Choice(options, task.guess)
    study = Study(cells, task.priors, precision_for(cells, choice.options), options.seed or 0)
    choice = _with_defaults(study, choice)
    if options.method == "spg" and choice.options.ridge is not None:
        choice = _as_misfit(study, choice, monitor.deadline)
    problem = study.problem(choice.options)
    goal = study.goal(problem, choice.options, monitor.deadline)
    before = resumed.sweeps if resumed else 0

    def observe(tau: float, misfit: float, rank: int, state: Start) -> None:
        monitor.report("solving", tau * study.sampling.unit, misfit, goal.eta, rank)
        if checkpoints and rank and checkpoints.due():
            guess = study.guess(problem, state.factors.leading(problem, rank), state.lam)
            checkpoints.save(Checkpoint(replace(choice, guess=guess), before + state.sweeps).dump())

    rest = replace(goal, observe=observe, max_sweeps=max(goal.max_sweeps - before, 1))
    fit = study.fit(problem, rest, options.method, choice.guess)
    return _model(task, choice, study, problem, goal, replace(fit, sweeps=before + fit.sweeps), monitor)


def _as_misfit(study: Study, choice: Choice, deadline: float) -> Choice:
    """`spg` takes no ridge, so it is given the misfit that a searched one leaves on all entries."""
    problem = study.problem(choice.options)
    fit = study.fit(
        problem, study.goal(problem, choice.options.but(method=None), deadline), None, choice.guess
    )
    options = choice.options.but(ridge=None, eta=float(f"{1.001 * problem.misfit(fit.phi):.4g}"))
    return replace(choice, options=options, guess=study.guess(problem, fit.factors, fit.lam))


def _with_defaults(study: Study, choice: Choice) -> Choice:
    """With the values that depend on the data, so that the result lists them."""
    options, guess = choice.options, choice.guess
    options = options.but(omega=(options.omega or DEFAULT_OMEGA) if study.has_priors(options) else None)
    options = options if options.biases else options.but(bias_ridge=None)
    if options.penalty == "huber" and options.delta is None:
        scale, rough = study.first_fit(options)
        options = options.but(delta=HUBER_SCALES * scale)
        if guess is None and options.init is None:  # The problem is convex, so any start ends the same.
            guess = rough
    if options.penalty == "student_t" and options.nu is None:
        options = options.but(nu=(STUDENT_SCALES * study.noise_scale(options)) ** 2)
    return replace(choice, options=options, guess=guess)


def _model(
    task: Task, choice: Choice, study: Study, problem: Problem, goal: Goal, fit: Fit, monitor: Monitor
) -> Model:
    cells, options, unit = task.cells, choice.options, study.sampling.unit
    guess = study.guess(problem, fit.factors, fit.lam)
    bound = None
    if problem.convex:
        phi = max(fit.phi, min(goal.eta or 0.0, 1.0) ** 2 * problem.phi_of_data)
        bound = min(lower_bound(problem, fit.factors, phi, study.rng(4)), fit.factors.tau(problem)) * unit
    warnings = [
        *cells.warnings,
        *choice.warnings,
        *advice.on_the_values(cells, study.sampling),
        *(advice.on_the_data(cells, study.sampling) if task.transform == "none" else []),
        *advice.on_the_fit(problem, goal, fit, options),
    ]
    fold_in = outcome.fold_in(study, problem, options, guess)
    extras = Extras(
        Seen.of(cells.by_row, study.sampling.by_col.counts), fold_in, choice.calibration, task.survey
    )
    result = Result(
        converged=fit.converged,
        stop_reason=fit.stop_reason,
        misfit=problem.misfit(fit.phi),
        tau=fit.factors.tau(problem) * unit,
        lower_bound=bound,
        ridge=guess.ridge,
        rank=fit.factors.k,
        shape=cells.shape,
        entries=len(cells),
        iterations=monitor.iterations["solving"],
        sweeps=fit.sweeps,
        seconds=monitor.elapsed,
        singular_values=(fit.factors.s * unit).tolist(),
        held_out=choice.held_out,
        bad_shots=task.bad_shots,
        input=cells.reading,
        options=outcome.final_options(options),
        warnings=warnings,
    )
    return Model(*guess.whole(), cells.row_ids, cells.col_ids, result, _extras=extras)
