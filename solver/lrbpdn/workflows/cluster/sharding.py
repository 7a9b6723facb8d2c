"""The final fit on shards: each completes its own rows, and the driver joins what they give."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lrbpdn.data import Array, Report
from lrbpdn.data.shares import WHOLE, Share
from lrbpdn.kernels.threads import ALLOTTED, single_threaded_blas
from lrbpdn.model.model import Model
from lrbpdn.options import Options
from lrbpdn.problem.estimate import Estimate
from lrbpdn.workflows.checkpoint import Checkpoint
from lrbpdn.workflows.cluster.joining import joined_estimate, joined_model
from lrbpdn.workflows.cluster.rounds import Asker, Shard, drive
from lrbpdn.workflows.cluster.shuffle import Division, Piece, Spread
from lrbpdn.workflows.completion import Task, complete
from lrbpdn.workflows.events import cells_of
from lrbpdn.workflows.monitor import Monitor
from lrbpdn.workflows.workspace import Checkpoints


def complete_on_shards(
    spread: Spread, state: Checkpoint, monitor: Monitor, began: float, checkpoints: Checkpoints
) -> Model:
    """As `complete`."""
    link, division = spread.link, spread.in_shards()
    shared, pieces = spread.pieces(division)
    starting = []
    for number, at in enumerate(link.workers[: division.count]):
        own = link.scatter(_own_state(state, division.side, division.owner == number), [at])
        given = (_prepare, shared, pieces.pop(0), own, spread.options, link.threads[at])
        starting.append(link.start(at, Shard, number, division.count, *given))
    del shared, own, given

    def report(reports: list[Report]) -> bool:
        first = reports[0]
        monitor.report(first.phase, first.tau, first.misfit, first.target, first.rank)
        return checkpoints.due()

    def save(dumps: list[bytes]) -> None:
        states = [Checkpoint.parse(dump) for dump in dumps]
        start = joined_estimate([one.choice.start for one in states if one.choice.start], division.side)
        checkpoints.save(replace(states[0], choice=replace(states[0].choice, start=start)).dump())

    topics: dict[str, Callable[[list[Any]], Any]] = {"report": report, "save": save}
    topics["seconds"] = lambda _: time.monotonic() - began
    model = joined_model(drive(link, link.results(starting), topics), division.outline, division.side)
    return replace(model, result=model.result.model_copy(update={"seconds": monitor.elapsed}))


def _own_state(state: Checkpoint, side: int, own: Array) -> Checkpoint:
    if (start := state.choice.start) is None:
        return state

    def cut(pair: Sequence[Array]) -> list[Array]:
        return [X[own] if at == side else X for at, X in enumerate(pair)]

    L, R = cut((start.L, start.R))
    start = Estimate(L, R, start.offsets and cut(start.offsets), start.ridge)
    return replace(state, choice=replace(state.choice, start=start))


@dataclass
class _Relay:
    """A shard's progress and checkpoints, which go through the driver."""

    asker: Asker
    wanted: bool = False

    def report(self, report: Report) -> None:
        self.wanted = self.asker.ask("report", report)

    def load(self) -> None:
        """The driver has done that."""

    def due(self) -> bool:
        return self.wanted

    def save(self, data: bytes) -> None:
        self.asker.ask("save", data)


def _prepare(
    number: int, division: Division, pieces: list[Piece], state: Checkpoint, options: Options, threads: int
) -> Callable[[Asker], tuple[Model, tuple[str, ...]]]:
    """On a worker. The work gives this shard's model, and the warnings on its own cells."""
    entries, side = [division.entries(pieces, number)], division.side
    before, after = (int(np.count_nonzero(x)) for x in (division.owner < number, division.owner > number))

    def work(asker: Asker) -> tuple[Model, tuple[str, ...]]:
        ALLOTTED.set(threads)
        cut, copied, relay = Share(asker, before, after), Share(asker), _Relay(asker)
        shares = WHOLE if asker.shards == 1 else (copied, cut) if side else (cut, copied)
        with single_threaded_blas():
            cells = cells_of(entries.pop(), options)  # They are handed on, so that sorting frees them.
            began = time.monotonic() - asker.ask("seconds", None)
            task = Task(replace(cells, warnings=()), shares=shares)
            return complete(task, state, Monitor(relay.report), began, relay), cells.warnings

    return work
