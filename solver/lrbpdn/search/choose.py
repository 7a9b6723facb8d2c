"""Settling the open options: hold out, search, and carry the choice over to all entries."""

import math
import time

import numpy as np

from lrbpdn.cells import Cells
from lrbpdn.monitor import Monitor
from lrbpdn.options import AUTO, Options
from lrbpdn.precision import FINEST_SINGLE
from lrbpdn.search import sample
from lrbpdn.search.choice import Choice, open_options
from lrbpdn.search.descent import Descent
from lrbpdn.search.holdout import hold_out
from lrbpdn.search.ladders import ladders_for
from lrbpdn.search.order import ORDERED, likeness
from lrbpdn.search.trials import Trial, Trials
from lrbpdn.seismic.geometry import Survey
from lrbpdn.serving.intervals import Calibration
from lrbpdn.serving.seen import Support
from lrbpdn.study import Guess, Subspaces

_FEWEST_ENTRIES = 10
_NOISY = 200
"""A score on fewer held-out entries than this is rough."""
_FOLDS, _FOLD_ENTRIES = 6, 300_000
_SHARE_OF_TIME = 0.7


def choose(
    cells: Cells,
    options: Options,
    monitor: Monitor,
    priors: Subspaces,
    guess: Guess | None,
    survey: Survey | None,
) -> Choice:
    names, rng = open_options(options), np.random.default_rng([options.seed or 0, 5])
    if len(cells) < _FEWEST_ENTRIES or not cells.by_row.value.any():
        return _unsearched(cells, options, names, guess)
    deadline = time.monotonic() + _SHARE_OF_TIME * (monitor.deadline - time.monotonic())
    large = len(cells) > 2 * sample.ENTRIES and not survey
    part, part_priors = sample.sample(cells, priors, rng) if large else (cells, priors)
    alike = likeness(part, 0), likeness(part, 1)
    ordered = int(np.argmax(alike)) if max(alike) > ORDERED else -1

    def trials_on(cells: Cells, priors: Subspaces) -> Trials:
        holdout = hold_out(cells, ordered, survey, bool(options.reciprocity), rng)
        return Trials(cells, holdout, priors, options, monitor)

    trials = trials_on(part, part_priors)
    first, ladders = ladders_for(trials.study, options, names, alike, survey is not None)
    first = _for_fewer(first, trials.study.sampling.size / len(cells))
    best = Descent(trials, "ridge" in names, deadline).search(first, ladders, None if large else guess)
    candidates = trials.count
    if large:  # The best ridge and rank depend on the size, so those two are tuned again.
        before, trials = trials, trials_on(cells, priors)
        first = best.options.but(sigma=options.sigma, ridge=_carried(best, before, cells, names))
        ladders = {name: values for name, values in ladders.items() if name == "rank"}
        best = Descent(trials, "ridge" in names, deadline).search(first, ladders, guess)
        candidates += trials.count
    held_out = trials.summary(best, candidates)
    calibration = _calibration(trials, best, cells, options, deadline, rng)
    warnings = []
    if held_out.entries < _NOISY:
        warnings.append(
            f"Only {held_out.entries} entries could be held out, so the options and intervals are rough."
        )
    if time.monotonic() >= deadline:
        warnings.append("time_limit cut the search for options short. Raise it for a better fit.")
    chosen = best.options.but(sigma=options.sigma, ridge=_carried(best, trials, cells, names))
    return Choice(_tidied(chosen, best, options, names), best.guess, held_out, calibration, tuple(warnings))


def _calibration(
    trials: Trials, best: Trial, cells: Cells, options: Options, deadline: float, rng: np.random.Generator
) -> Calibration:
    """Errors with a tenth of the entries gone overstate those of the final fit. Where it is cheap, the
    best fit is repeated with only a part of the held-out cells gone at a time.
    """
    count, scored = min(_FOLDS, _FOLD_ENTRIES // len(cells)), [(trials.sizes(best), trials.support)]
    if count > 1 and trials.holdout.shot is None and time.monotonic() < deadline:
        scored.clear()
        for fold in trials.holdout.folds(cells, count, rng):
            part = Trials(cells, fold, trials.study.priors, options, Monitor())
            scored.append((part.sizes(part.run(best.options, best.guess, deadline)), part.support))
    sizes, supports = zip(*scored, strict=True)
    support = Support(*map(np.concatenate, zip(*supports, strict=True)))
    return Calibration.of(np.concatenate(sizes), support, trials.holdout.ordered)


def _for_fewer(options: Options, share: float) -> Options:
    """The same target on a share of the entries."""
    return options if options.sigma is None else options.but(sigma=options.sigma * math.sqrt(share))


def _carried(best: Trial, trials: Trials, cells: Cells, names: set[str]) -> float | None:
    """A searched ridge, for all entries: it follows the largest singular value of the noise."""
    if best.options.ridge is None or "ridge" not in names:
        return best.options.ridge

    def edge(entries: int, shape: tuple[int, int]) -> float:
        return math.sqrt(entries) * sum(size**-0.5 for size in shape)

    sampling = trials.study.sampling
    return best.options.ridge * edge(len(cells), cells.shape) / edge(sampling.size, sampling.shape)


def _tidied(chosen: Options, best: Trial, asked: Options, names: set[str]) -> Options:
    """As a user would write them, with few digits."""
    rounded = {name: float(f"{getattr(chosen, name):.4g}") for name in names & {"ridge", "delta", "nu"}}
    chosen = chosen.but(**rounded, max_rank=None if "rank" in names else asked.max_rank)
    if "ridge" in names and best.misfit < FINEST_SINGLE and asked.precision in (None, AUTO):
        chosen = chosen.but(precision="float64")
    return chosen


def _unsearched(cells: Cells, options: Options, names: set[str], guess: Guess | None) -> Choice:
    """With nothing to hold out: the plain problem, fitted closely."""
    plain = {name: None for name in names if name != "ridge"} | ({"eta": 0.05} if "ridge" in names else {})
    reason = (
        "There are too few entries" if cells.by_row.value.any() else "All values are zero: there is nothing"
    )
    how = "eta is 0.05 and the other options" if "ridge" in names else "The options left at auto"
    return Choice(
        options.but(**plain), guess, warnings=(f"{reason} to choose options on. {how} have their defaults.",)
    )
