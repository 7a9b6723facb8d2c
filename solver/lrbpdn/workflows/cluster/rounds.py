"""Shards in step. Each runs the solver on a thread of a Dask actor, until it needs the others and asks.

The driver collects one question from every shard, and sends all of them the answer. That is a round.
"""

import asyncio
import queue
import threading
import weakref
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from contextlib import suppress
from functools import reduce
from typing import Any, TypeVar

import numpy as np

from lrbpdn.data.shares import How, Reduction
from lrbpdn.workflows.cluster.link import Link, Lost

T = TypeVar("T")
_DONE, _FAILED = "done", "failed"


class _Abandoned(BaseException):
    """The driver has let go of the actor."""


class Asker(Reduction):
    """A shard's way to the driver."""

    def __init__(self, number: int, shards: int) -> None:
        self.number, self.shards = number, shards
        self.answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.question: Future[tuple[str, Any]] = Future()

    def __call__(self, value: T, how: How = "sum") -> T:
        if self.shards == 1:
            return value
        answer: T = self.ask(how, None if how == "first" and self.number else value)
        return answer

    def ask(self, topic: str, value: Any) -> Any:
        self.question.set_result((topic, value))
        return self.wait()

    def wait(self) -> Any:
        if (answer := self.answers.get()) is _Abandoned:
            raise _Abandoned
        return _own(answer)


def _own(value: Any) -> Any:
    """Arrays arrive read-only, or shared with other shards of this process."""
    if isinstance(value, tuple):
        return tuple(map(_own, value))
    return value.copy() if isinstance(value, np.ndarray) else value


class Shard:
    """The actor. `prepare(number, *arguments)` gives its work, so that Dask can free the arguments."""

    def __init__(
        self, number: int, shards: int, prepare: Callable[..., Callable[[Asker], Any]], *arguments: Any
    ) -> None:
        self._asker = Asker(number, shards)
        work = prepare(number, *arguments)
        threading.Thread(None, _run, "lrbpdn-shard", (work, self._asker), daemon=True).start()
        weakref.finalize(self, self._asker.answers.put, _Abandoned)

    async def go_on(self, answer: Any) -> tuple[str, Any]:
        """Until the next question."""
        question = self._asker.question = Future[tuple[str, Any]]()
        self._asker.answers.put(answer)
        return await asyncio.wrap_future(question)


def _run(work: Callable[[Asker], Any], asker: Asker) -> None:
    with suppress(_Abandoned):
        asker.wait()
        try:
            last = _DONE, work(asker)
        except Exception as error:
            last = _FAILED, error
        asker.question.set_result(last)


def _combined(operation: Callable[[Any, Any], Any], values: Sequence[Any]) -> Any:
    if isinstance(values[0], tuple):
        return tuple(_combined(operation, items) for items in zip(*values, strict=True))
    return reduce(operation, values)


_REDUCTIONS: dict[str, Callable[[list[Any]], Any]] = {
    "sum": lambda values: _combined(lambda a, b: a + b, values),
    "max": lambda values: _combined(np.maximum, values),
    "first": lambda values: values[0],
}


def drive(link: Link, actors: Sequence[Any], topics: Mapping[str, Callable[[list[Any]], Any]]) -> list[Any]:
    """Answer the shards until they are done, and give their results. `topics` are those beside reductions."""
    answer, answers = None, _REDUCTIONS | dict(topics)
    while True:
        asked, values = zip(
            *link.results([link.call(actor, "go_on", answer) for actor in actors]), strict=True
        )
        if _FAILED in asked:
            raise values[asked.index(_FAILED)]
        if len(set(asked)) > 1:
            raise Lost("The shards fell out of step, as they do with different releases of lrbpdn")
        if asked[0] == _DONE:
            return list(values)
        answer = answers[asked[0]](list(values))
