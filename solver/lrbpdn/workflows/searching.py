"""The search as parts. The part `LABEL-R-N` takes move N of round R, and keeps what came of it."""

from dataclasses import dataclass

from lrbpdn.options import Options, Spec
from lrbpdn.options.request import SCALES
from lrbpdn.search.search import WIDTH, Search, Verdict, Winner
from lrbpdn.search.steps import Stepper
from lrbpdn.search.trials import Trial, Trials
from lrbpdn.workflows.workspace import Stages, Workspace

UNSEARCHED_ETA = 0.05
"""Close enough to be of use, and far enough from zero to be reached quickly."""


@dataclass(frozen=True)
class _Taken:
    """A move that was taken, with the search as it was when it asked for the move."""

    search: Search
    verdict: Verdict


def begin(workspace: Workspace, label: str, search: Search) -> Stages:
    workspace.keep(label, search)
    return _round(label, 0)


def resume(workspace: Workspace, label: str, number: int) -> Search:
    """The search as it stands before a round."""
    if number == 0:
        return workspace.load(label, Search)
    taken = [workspace.load(name, _Taken) for name in _round(label, number - 1)[0] if name in workspace.kept]
    return taken[0].search.tell([each.verdict for each in taken])


def step(workspace: Workspace, label: str, number: int, place: int, search: Search, trials: Trials) -> Stages:
    """Take a move, if the round has one for this place."""
    moves, name = search.ask(), f"{label}-{number}-{place}"
    if place >= len(moves):
        return _round(label, number + 1)

    def report(trial: Trial) -> None:
        target = trial.spec.level if trial.spec.target == "eta" else None
        workspace.monitor.report(
            "searching", trial.tau, trial.misfit, target, trial.rank, held_out=trials.score(trial)
        )

    base, winner = best_of(workspace, search) if search.best else None, None
    stepper = Stepper(trials, search.space, workspace.began + search.seconds_left / len(moves), report)
    if trial := stepper.take(moves[place], base):
        gain = trials.gain(trial, base).size if base else 0.0
        winner = Winner(f"trial-of-{name}", trial.spec, trial.rank, gain, trials.least_gain(trial))
        workspace.keep(winner.key, trial)
    workspace.keep(name, _Taken(search, Verdict(winner, stepper.fits, workspace.seconds)))
    return _round(label, number + 1)


def best_of(workspace: Workspace, search: Search) -> Trial:
    assert search.best
    return workspace.load(search.best.key, Trial)


def chosen(asked: Options, best: Spec, names: set[str]) -> Options:
    """The request with the values of `names` from the best candidate, as a user would write them."""
    scale = SCALES.get(asked.penalty, ())[:1] if asked.scale is None else ()
    values = best.as_options([*names, *scale])
    rounded = {name: float(f"{value:.4g}") for name, value in values.items() if isinstance(value, float)}
    return asked.updated(**values | rounded, eta=None if "ridge" in names else asked.eta)


def unsearched(asked: Options) -> Options:
    """The request with what it leaves open at its default, where there is too little data to search on."""
    return asked.updated(**dict.fromkeys(asked.open), eta=asked.eta if asked.has_target else UNSEARCHED_ETA)


def _round(label: str, number: int) -> Stages:
    return [[f"{label}-{number}-{place}" for place in range(WIDTH)]]
