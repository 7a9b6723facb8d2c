"""The one search, as ask and tell. It fits nothing, so it does not mind where or when its steps are taken.

It moves one option at a time for as long as the held-out error falls. Each round asks for two moves from the
best candidate so far. If both gain, the better is kept and the other is asked for again on top of it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from lrbpdn.options import Spec
from lrbpdn.search.space import Space

WIDTH = 2
"""Moves in a round. More would share out better among workers, but more often have to be tried twice."""
_PASSES = 4
"""Over all options. Each pass gains far less than the one before."""
_STALE = 10
"""An option is tried again once the others have gained this many times the least gain that counts."""


class Move(NamedTuple):
    """One step of one option. The ridge goes on stepping for as long as it gains."""

    name: str
    direction: int
    promising: bool = False
    """Whether it gained when it was last tried."""


FIRST = Move("first", 0)
"""Fit the first candidate, and find its ridge."""
_RIDGE = [Move("ridge", -1), Move("ridge", 1)]


@dataclass(frozen=True)
class Winner:
    """A candidate that beat the one that its move began from."""

    key: str
    """Where the caller keeps its `Trial`."""
    spec: Spec
    rank: int
    gain: float
    least_gain: float
    """What a move from it has to gain in order to count."""


@dataclass(frozen=True)
class Verdict:
    """What came of a move."""

    winner: Winner | None
    fits: int
    seconds: float


@dataclass(frozen=True)
class Search:
    """The whole state of a search: plain values, which can be stored between two rounds."""

    space: Space
    time_limit: float | None = None
    seconds: float = 0.0
    fits: int = 0
    best: Winner | None = None
    queue: tuple[Move, ...] = ()
    passes: int = 0
    gained: dict[str, float] = field(default_factory=dict)
    """For each option that was tried: how much the best has gained since."""

    @property
    def seconds_left(self) -> float:
        return math.inf if self.time_limit is None else self.time_limit - self.seconds

    def ask(self) -> list[Move]:
        """The next moves, which do not depend on each other. None once the search is over."""
        if self.best is None:
            return [FIRST]
        moves = [move for move in self.queue if self.seconds_left > 0 and self._possible(move)]
        if any(move.promising and move.name != "ridge" for move in moves):  # The ridge waits for its end.
            moves = [move for move in moves if move.name != "ridge"]
        # A second move of one option is wasted whenever the first gains, so it only fills a spare place.
        names = [move.name for move in moves]
        return sorted(moves, key=lambda move: names.index(move.name) != moves.index(move))[:WIDTH]

    def tell(self, verdicts: Sequence[Verdict]) -> "Search":
        """The search after the moves that `ask` gave have been taken."""
        asked, best, gained = self.ask(), self.best, self.gained
        won = [(move, one.winner) for move, one in zip(asked, verdicts, strict=True) if one.winner]
        won.sort(key=lambda pair: -pair[1].gain)
        queue = [
            move for move in self.queue if move not in asked and all(move.name != w.name for w, _ in won)
        ]
        if won:
            (kept, best), *others = won
            gained = {name: gain + best.gain for name, gain in gained.items()}
            again = [move for move, _ in others if move.name not in (kept.name, "ridge")]
            if kept.name not in ("first", "ridge"):
                again, retune = [kept, *again], _RIDGE if self.space.tune_ridge else []
                queue = [*retune, *(move for move in queue if move.name != "ridge")]
            queue = [*(move._replace(promising=True) for move in again), *queue]
        told = replace(
            self,
            seconds=self.seconds + sum(verdict.seconds for verdict in verdicts),
            fits=self.fits + sum(verdict.fits for verdict in verdicts),
            best=best,
            queue=tuple(queue),
            gained=gained | dict.fromkeys((move.name for move in asked), 0.0),
        )
        return told if told.ask() or told.passes == _PASSES else told._next_pass()

    def _next_pass(self) -> "Search":
        assert self.best
        stale = _STALE * self.best.least_gain
        names = [name for name in self.space.values if self.gained.get(name, math.inf) > stale]
        moves = tuple(Move(name, direction) for name in names for direction in (1, -1))
        return replace(self, queue=moves, passes=self.passes + 1)

    def _possible(self, move: Move) -> bool:
        assert self.best
        if move[:2] == ("rank", 1) and self.best.rank < self.best.spec.rank:
            return False  # The fit does not use the columns that it has.
        return move.name == "ridge" or self.space.next_value(self.best.spec, *move[:2]) is not None
