"""The search itself: one option at a time, for as long as the held-out error falls.

Every trial starts from the best one's factors. An option that changes the norm also moves the best ridge,
so the ridge is changed with it to keep ridge · τ as it was, and tuned again where that is not enough.
"""

import math
import time
from collections.abc import Sequence
from typing import Any

from lrbpdn.options import Options
from lrbpdn.search.trials import Trial, Trials
from lrbpdn.study import Guess

_ROUNDS = 4
_SURE = 1.0
"""An option moves for a gain of at least this many standard errors."""
_FINE, _COARSE = 1.2, 3.0
_LONGEST_WALK = 25


Ladders = dict[str, Sequence[Any]]
"""The values that each open option may take, in order."""


class Descent:
    def __init__(self, trials: Trials, tune_ridge: bool, deadline: float) -> None:
        self.trials, self.tune_ridge, self.deadline = trials, tune_ridge, deadline

    @property
    def out_of_time(self) -> bool:
        return time.monotonic() >= self.deadline

    def search(self, first: Options, ladders: Ladders, guess: Guess | None) -> Trial:
        self._open_axes = ladders.keys() & {"smooth_rows", "smooth_cols"}
        if self.tune_ridge and first.ridge is None:
            first = first.but(ridge=self.trials.noise_ridge(first))
        best = self._along_the_curve(self.trials.run(first, guess, self.deadline), 1.5)
        settled: dict[str, Trial] = {}
        for _ in range(_ROUNDS):
            for name, values in ladders.items():
                if name not in settled or self.trials.gain(best, settled[name]).size > 10 * self.trials.noise(
                    best
                ):
                    before, best = best, self._climb(best, name, values)
                    settled[name] = best = best if best is before else self._along_the_curve(best, _FINE)
        return best

    def _better(self, trial: Trial, best: Trial) -> bool:
        gain = self.trials.gain(trial, best)
        return gain.size > max(self.trials.noise(best), _SURE * gain.doubt)

    def _run(self, start: Trial, **changes: Any) -> Trial:
        return self.trials.run(start.options.but(**changes), start.guess, self.deadline)

    def _along_the_curve(self, best: Trial, step: float) -> Trial:
        """Lower the ridge, or else raise it, while that helps. Steps lengthen while they gain much."""
        for direction in (-1, 1) if self.tune_ridge else ():
            start = last = best
            for _ in range(_LONGEST_WALK):
                if (
                    self.out_of_time
                    or (direction > 0 and last.rank == 0)
                    or (direction < 0 and last.misfit < self.trials.closest)
                ):
                    break
                last = self._run(last, ridge=(last.options.ridge or 0.0) * step**direction)
                gain = self.trials.gain(last, best).size
                if gain > self.trials.noise(best) / 2:
                    best, step = last, min(step * math.exp(4 * gain), _COARSE)
                elif last.rank or direction > 0:  # With no column yet, the curve has not begun.
                    break
            if best is not start:
                break
        return self._along_the_curve(best, _FINE) if step > 1.45 else best

    def _climb(self, best: Trial, name: str, values: Sequence[Any]) -> Trial:
        """Step up an option's ladder, or else down, while that helps."""
        for direction in (1, -1):
            start, place = best, values.index(getattr(best.options, name)) + direction
            while 0 <= place < len(values) and not self.out_of_time and self._matters(best, name, direction):
                trial = self._with(best, name, values[place])
                if not self._better(trial, best):
                    break
                best, place = trial, place + direction
            if best is not start:
                break
        return best

    def _with(self, best: Trial, name: str, value: Any) -> Trial:
        changes = {name: value}
        if name == "smooth_order" and value == 2:  # The second order charges rough directions far more.
            changes |= {axis: min(getattr(best.options, axis), 4.0) for axis in self._open_axes}
        if self.tune_ridge and name not in ("rank", "biases", "bias_ridge", "delta", "nu"):
            tau = self.trials.tau_under(best.options.but(**changes), best)
            changes["ridge"] = (best.options.ridge or 0.0) * (best.tau / tau if tau else 1.0)
        trial = self._run(best, **changes)
        changed_much = abs(math.log((trial.misfit + 1e-100) / (best.misfit + 1e-100))) > 0.03
        if changed_much and not self._better(trial, best):
            return self._along_the_curve(trial, 1.4)
        return trial

    def _matters(self, best: Trial, name: str, direction: int) -> bool:
        """Whether a step of this option could change the fit."""
        options = best.options
        if name == "rank":
            return direction < 0 or best.rank == options.rank
        if name == "smooth_order":
            return bool(options.smooth_rows or options.smooth_cols)
        if name == "bias_ridge":
            return bool(options.biases)
        if name == "omega":
            return self.trials.study.has_priors(options)
        return True
