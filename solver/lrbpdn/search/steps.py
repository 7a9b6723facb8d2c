"""Taking one move of the search. What comes of it depends only on the move and the trial it begins from.

Every fit starts from that trial's factors. An option that changes the norm also moves the best ridge, so the
ridge is changed with it to keep ridge · τ as it was, and is tuned again where that is not enough.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from lrbpdn.options import Spec
from lrbpdn.options.declared import DECLARED
from lrbpdn.search.search import Move
from lrbpdn.search.space import Space
from lrbpdn.search.trials import Trial, Trials

_USUAL, _COARSE = 1.5, 3.0
"""Factors on the ridge: that of a first step, and the largest that still leaves a good start."""
_LONGEST_WALK = 25
"""Coarse steps of the ridge that span the range of double precision's misfits."""
_OTHER_POINT = 0.03
"""A change of the misfit, in logarithms, that shows a candidate to be at another point of its curve."""
_SECOND_ORDER_LENGTH = 4.0
"""The second order of smoothness penalises rough directions far more, so it starts no longer than this."""


@dataclass
class Stepper:
    """Takes a move, and counts and reports its fits."""

    trials: Trials
    space: Space
    deadline: float
    report: Callable[[Trial], None]
    fits: int = 0

    def take(self, move: Move, base: Trial | None) -> Trial | None:
        """The best trial of the move, if it beats `base`. The first move has none to beat."""
        if base is None:
            first, tuned = self.space.first, self.space.tune_ridge
            first = first.updated(level=first.level or self.trials.noise_ridge(first)) if tuned else first
            return self._along_the_curve(self._run(first, None), _USUAL)
        if move.name == "ridge":
            found = self._along_the_curve(base, self.trials.finest_step, [move.direction])
            return None if found is base else found
        trial = self._run(self._moved(base, move), base)
        elsewhere = abs(math.log((trial.misfit + 1e-100) / (base.misfit + 1e-100))) > _OTHER_POINT
        elsewhere &= self.trials.same_misfit and trial.misfit > self.trials.closest
        if elsewhere and not self.trials.beats(trial, base):
            back = -1 if trial.misfit > base.misfit else 1
            trial = self._along_the_curve(trial, 1.4, (back, -back), self.trials.gain(base, trial).size)
        return trial if self.trials.beats(trial, base) else None

    def _run(self, spec: Spec, start: Trial | None) -> Trial:
        trial, self.fits = self.trials.run(spec, start, self.deadline), self.fits + 1
        self.report(trial)
        return trial

    def _moved(self, base: Trial, move: Move) -> Spec:
        changes = {move.name: self.space.next_value(base.spec, move.name, move.direction)}
        if changes == {"smooth_order": 2}:
            axes = self.space.values.keys() & {"smooth_rows", "smooth_cols"}
            changes |= {axis: min(getattr(base.spec, axis), _SECOND_ORDER_LENGTH) for axis in axes}
        spec, tries = base.spec.updated(**changes), move.name in DECLARED and DECLARED[move.name].tries
        if self.space.tune_ridge and tries and tries.in_norm and (tau := self.trials.tau_under(spec, base)):
            return spec.updated(level=spec.level * (base.tau / tau))
        return spec

    def _along_the_curve(
        self, best: Trial, step: float, directions: Sequence[int] = (-1, 1), behind: float = -math.inf
    ) -> Trial:
        """Lower the ridge, or else raise it, while that helps. Steps lengthen while they gain much.

        `behind` is a gain short of which the walk is of no use. The error is about convex in the ridge, so
        one way gains little more than the first step the other way has lost.
        """
        start, gain = best, -math.inf
        for direction in directions if self.space.tune_ridge else ():
            if best is not start or -_USUAL * gain < behind:
                break
            last = best
            for _ in range(_LONGEST_WALK):
                room = last.misfit / self.trials.closest if direction < 0 else math.inf if last.rank else 0
                if room < self.trials.finest_step or time.monotonic() >= self.deadline:
                    break
                last = self._run(
                    last.spec.updated(level=last.spec.level * min(step, room) ** direction), last
                )
                gain = self.trials.gain(last, best).size
                if gain > self.trials.least_gain(best) / 2:
                    best, step = last, min(step * math.exp(4 * gain), _COARSE)
                elif last.rank or direction > 0:  # With no column yet, the curve has not begun.
                    break
        coarse = step >= max(_USUAL, 1.25 * self.trials.finest_step) and behind == -math.inf
        return self._along_the_curve(best, self.trials.finest_step) if coarse else best
