"""A stack's parts: after `plan`, the rounds of `windows`, the blocks side by side, and `join`.

Only the first and the last read the upload. Each block is given its own traces, and no part holds more.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lrbpdn.data import Array, HeldOut, Result, squared, total
from lrbpdn.data.stack import Patch, Stack
from lrbpdn.embeddings.amplitudes import sizes_of, uneven
from lrbpdn.io.seismic.reading import open_traces
from lrbpdn.model.filled import FilledVolume
from lrbpdn.options import AUTO, Options
from lrbpdn.options.traces import WINDOWS, check_band, check_stack
from lrbpdn.search.search import Search
from lrbpdn.workflows import searching
from lrbpdn.workflows.stack import tuning
from lrbpdn.workflows.stack.blocks import Block, Recipe, Sums, cut
from lrbpdn.workflows.volume.assembly import POOR, product
from lrbpdn.workflows.workspace import Part, Product, Stages, Workspace

_SEARCH_SHARE = 0.5
"""Of `time_limit`. The blocks are never cut short, since a stack has to come back whole."""
_REACHED = 0.1
"""Under `denoise`, a misfit this near to its target counts. The strength is found on a sample."""


@dataclass(frozen=True)
class Plan:
    """What is to be done for a stack. After the search, its recipe is settled."""

    named: dict[str, Any]
    recipe: Recipe
    blocks: int
    held_out: HeldOut | None = None

    @property
    def options(self) -> Options:
        return Options.parse(self.named)


@dataclass(frozen=True)
class _Patch:
    places: Array
    traces: Array


def plan(workspace: Workspace, stack: Stack) -> Stages:
    check_stack(options := workspace.options, stack.live.ndim)
    check_band(options, stack.length, stack.dt)
    pieces, regions = cut(stack, bool(options.denoise)), tuning.sample(stack)
    for number, (region, wanted) in enumerate(pieces):
        workspace.keep(f"traces-{number:05}", Block.of(stack, region, wanted), bulky=len(pieces) > 1)
    if options.balance == AUTO or (options.balance is None and not options.has_target):
        options = options.updated(balance=any(uneven(sizes_of(one.samples)) for one in regions))
    options = options.updated(transform="hankel")
    first = tuning.first_spec(options, regions, _energy(stack) if options.sigma else 0.0)
    planned = Plan(options.named(), Recipe.of(options, first, stack.dt), len(pieces))
    workspace.keep("regions", regions)
    if not (
        pieces
        and tuning.open_names(options)
        and min(len(one.samples) for one in regions) >= tuning.FEWEST_TRACES
    ):
        return _fill(workspace, planned)
    workspace.keep("plan", planned)
    space, limit = tuning.space_of(options, first, regions[0]), options.time_limit
    return searching.begin(workspace, "windows", Search(space, limit and _SEARCH_SHARE * limit))


def windows(workspace: Workspace, number: int, place: int) -> Stages | None:
    state, planned = searching.resume(workspace, "windows", number), workspace.load("plan", Plan)
    if "trials" not in workspace.cache:
        workspace.cache["trials"] = tuning.StackTrials.of(
            workspace.load("regions", list[Block]), planned.recipe
        )
    if state.ask():
        return searching.step(workspace, "windows", number, place, state, workspace.cache["trials"])
    if place:
        return None
    best = searching.best_of(workspace, state)
    spec = (
        best.spec
        if planned.options.has_target
        else best.spec.updated(level=math.sqrt(_ridge(best.spec.level)))
    )
    held_out = workspace.cache.pop("trials").summary(best, state.fits)
    return _fill(workspace, replace(planned, recipe=replace(planned.recipe, spec=spec), held_out=held_out))


def block(workspace: Workspace, number: int) -> None:
    planned, monitor = workspace.load("settled", Plan), workspace.monitor
    given, done = (
        workspace.load(f"traces-{number:05}", Block, last=True),
        monitor.slices.get("slices_done", 0),
    )
    found = planned.recipe.fit(given)
    workspace.keep(
        f"patch-{number:05}", _Patch(given.places[given.wanted], found.traces), bulky=planned.blocks > 1
    )
    workspace.keep(f"block-{number:05}", sums := Sums.of(given, found))
    monitor.slices = {"slices_done": done + 1, "slices": planned.blocks}
    monitor.report("solving", sums.tau, sums.misfit, planned.options.eta, round(sums.rank))


def join(workspace: Workspace) -> Product:
    planned = workspace.load("settled", Plan)
    sums = Sums.added([workspace.load(f"block-{number:05}", Sums) for number in range(planned.blocks)])

    def patches() -> Iterator[Patch]:
        for number in range(planned.blocks):
            patch = workspace.load(f"patch-{number:05}", _Patch)
            yield patch.places, patch.traces

    def noise(stack: Stack) -> Iterator[Patch]:
        for places, traces in patches():
            if (live := stack.live.ravel()[places]).any():
                yield places[live], stack.store.read(places[live]) - traces[live]

    with open_traces(workspace.source("traces"), workspace.options) as stack:
        assert isinstance(stack, Stack)
        result = _result(stack, planned, sums, workspace.monitor.elapsed)
        removed = noise(stack) if planned.options.denoise else None
        return product(stack, FilledVolume.of_stack(stack, result, patches(), removed), workspace.options)


def _fill(workspace: Workspace, planned: Plan) -> Stages:
    options, recipe = planned.options, planned.recipe
    if options.denoise:
        regions = workspace.load("regions", list[Block])
        removal = tuning.removal_for(recipe.spec.level, regions, recipe) if _bounded(options) else 1.0
        planned = replace(planned, recipe=replace(recipe, removal=removal))
    workspace.keep("settled", planned)
    return [
        stage for stage in ([f"block-{number:05}" for number in range(planned.blocks)], ["join"]) if stage
    ]


def _result(stack: Stack, planned: Plan, sums: Sums, seconds: float) -> Result:
    options, spec, held_out, warnings = planned.options, planned.recipe.spec, planned.held_out, []
    options = options.updated(**spec.as_options(WINDOWS))
    if not options.has_target:
        options = options.updated(eta=None, ridge=_ridge(spec.level))
    short = bool(options.denoise) and _bounded(options) and sums.misfit > (1 + _REACHED) * spec.level + 1e-3
    if not planned.blocks:
        warnings.append(
            "No trace is missing, so the data is unchanged. To take noise out of it, set denoise."
        )
    elif tuning.open_names(planned.options) and not held_out:
        warnings.append("There are too few traces to choose options on, so those left open have defaults.")
    if held_out and held_out.rmse and held_out.mean_rmse and held_out.rmse > POOR * held_out.mean_rmse:
        warnings.append(
            f"Held-out traces were filled in with an error of {held_out.rmse / held_out.mean_rmse:.0%} of "
            "their size. Much of a trace is noise, or is unlike its neighbours."
        )
    if sums.blank:
        warnings.append(f"{sums.blank:,} of the new traces are left at zero: nothing was recorded near them.")
    if short:
        warnings.append(f"denoise took out {sums.misfit:.3g} of the data, above the target. Widen the band.")
    return Result(
        converged=not short,
        stop_reason="budget_exhausted" if short else "target_reached",
        misfit=sums.misfit,
        tau=sums.tau,
        lower_bound=None,
        ridge=_ridge(spec.level),
        rank=round(sums.rank),
        shape=(stack.live.size, stack.length),
        entries=int(np.count_nonzero(stack.live)),
        iterations=planned.blocks,
        sweeps=planned.blocks * spec.max_sweeps,
        seconds=seconds,
        held_out=held_out,
        input=stack.reading,
        traces=stack.summary(),
        options=options.repeatable(),
        warnings=warnings,
    )


def _bounded(options: Options) -> bool:
    """Whether the request says how much may be taken out."""
    return options.has_target and options.ridge is None


def _ridge(eta: float) -> float:
    return float(f"{eta**2:.3g}")


def _energy(stack: Stack) -> float:
    parts = np.array_split(places := np.flatnonzero(stack.live), len(places) * stack.length // 2**20 + 1)
    return sum(total(squared(stack.store.read(part).astype(np.float64))) for part in parts if len(part))


PARTS: dict[str, Part] = {"windows": windows, "block": block, "join": join}
