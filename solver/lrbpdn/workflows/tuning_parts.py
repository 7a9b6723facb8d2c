"""The search over some entries, as parts. On a very large input the rounds of LABELsample come first."""

from dataclasses import replace

from lrbpdn.problem.builder import ProblemBuilder
from lrbpdn.problem.pattern import Pattern
from lrbpdn.search.search import Search
from lrbpdn.workflows import searching
from lrbpdn.workflows.tuning import Tuning
from lrbpdn.workflows.workspace import Stages, Workspace


def begin(workspace: Workspace, label: str, tuning: Tuning, time_limit: float | None, spent: float) -> Stages:
    search = Search(tuning.space(), time_limit, spent)
    return searching.begin(workspace, f"{label}sample" if tuning.large else label, search)


def step(
    workspace: Workspace, label: str, number: int, place: int, tuning: Tuning, then: Stages
) -> Stages | None:
    """Once the search is over, it is kept as LABEL-done, and `then` follows."""
    search, on_sample = searching.resume(workspace, label, number), label.endswith("sample")
    if search.ask():
        trials = tuning.on_sample if on_sample else tuning.on_all
        _share_pattern(workspace, f"{label}-pattern", trials.probes[0].builder, search, place)
        return searching.step(workspace, label, number, place, search, trials)
    if place:
        return None
    if not on_sample:
        workspace.keep(f"{label}-done", search)
        return then
    assert search.best  # The best ridge and rank depend on the size, so those two are tuned again.
    ranks = {name: values for name, values in search.space.values.items() if name == "rank"}
    space = replace(search.space, first=search.best.spec, values=ranks)
    search = Search(space, search.time_limit, search.seconds, search.fits)
    return searching.begin(workspace, label.removesuffix("sample"), search)


def _share_pattern(
    workspace: Workspace, name: str, builder: ProblemBuilder, search: Search, place: int
) -> None:
    """The first round has a place to spare, in which the pattern priors are found for all that follow."""
    rank = max(search.space.values.get("pattern_rank", [0]))
    if rank and not search.best and place:
        workspace.keep(name, builder.pattern(rank, search.space.first.seed))
    elif rank and search.best and not builder.known_pattern:
        builder.known_pattern = workspace.load(name, Pattern)
