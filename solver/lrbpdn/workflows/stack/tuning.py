"""What the search needs of a stack: a few small regions with traces held out. And the choice it leads to."""

import math
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np
import scipy.fft

from lrbpdn.data import Array, HeldOut, random_for, root_mean_square, squared
from lrbpdn.data.stack import Stack
from lrbpdn.embeddings.amplitudes import sizes_of
from lrbpdn.options import AUTO, Options, Spec
from lrbpdn.options.declared import DECLARED
from lrbpdn.options.traces import WINDOWS
from lrbpdn.problem.estimate import Estimate
from lrbpdn.search.probe import Scored
from lrbpdn.search.scoring import Gain, Judge
from lrbpdn.search.space import Space
from lrbpdn.search.trials import Trial, Trials
from lrbpdn.solvers import hankel
from lrbpdn.workflows.stack.blocks import Block, Recipe, Sums, sides

FEWEST_TRACES = 12
"""Of fewer, none can be held out."""
_PROBE_SAMPLES, _PROBE_TRACES, _PROBES = 300_000, 400, 2
"""A region has at least this many samples and traces, if the stack does. Each trial fits every region."""
_HELD, _FEWEST_HELD, _FOLDS = 0.12, 60, 6
"""The share of live traces to hold out. A small stack is fitted several times, to reach that count."""
_FIRST_ETA = 0.15
_PERIODS = 4
"""A window of time starts at about this many mean periods: an event, and its move across the lags."""
_LEAST_GAIN = 0.004
"""A thirtieth of a decibel."""


def sample(stack: Stack) -> list[Block]:
    """The stack itself if it is small, or else regions that are as well recorded as most."""
    shape, traces = stack.live.shape, max(_PROBE_SAMPLES / stack.length, _PROBE_TRACES)
    size = shape if stack.live.size <= _PROBES * traces else sides(shape, traces)
    counts = [length // side for length, side in zip(shape, size, strict=True)]
    corners = [np.multiply(corner, size).tolist() for corner in np.ndindex(*counts)]
    regions = [
        tuple(slice(at, at + side) for at, side in zip(corner, size, strict=True)) for corner in corners
    ]
    live = np.array([np.count_nonzero(stack.live[region]) for region in regions])
    gaps = np.array([np.count_nonzero(stack.wanted[region]) for region in regions])
    usable = np.flatnonzero(live >= 0.5 * np.median(live[live > 0])) if live.any() else np.zeros(1, int)
    usable = usable[gaps[usable] > 0] if gaps[usable].any() else usable
    chosen = np.unique(usable[((np.arange(_PROBES) + 0.5) * len(usable) / _PROBES).astype(int)])
    return [Block.of(stack, regions[number], stack.wanted[regions[number]]) for number in chosen]


def first_spec(options: Options, regions: list[Block], energy: float) -> Spec:
    """Where the search starts, and what is used without one. `energy` is that of all recorded traces."""
    axes, length = regions[0].live.ndim, regions[0].samples.shape[1]
    traces = np.concatenate([region.samples for region in regions])
    power = np.sum(squared(scipy.fft.rfft(traces / (sizes_of(traces)[:, None] + 1e-300))), axis=0)[1:]
    median = np.searchsorted(np.cumsum(power), power.sum() / 2) + 1
    lengths = np.array(_values("window_samples", axes, length))
    starts = {
        "window_samples": int(lengths[np.argmin(np.abs(np.log(lengths * median / (_PERIODS * length))))]),
        "window_traces": 32 if axes == 1 else 20,
        "lags": 8 if axes == 1 else 4,
        "max_sweeps": hankel.SWEEPS[axes],
    }
    spec = Spec.of(
        options, **{name: start for name, start in starts.items() if getattr(options, name) in (None, AUTO)}
    )
    eta = {"eta": spec.level, "ridge": math.sqrt(spec.level), "sigma": spec.level / math.sqrt(energy or 1)}
    return spec.updated(target="eta", level=eta[spec.target] if options.has_target else _FIRST_ETA)


def open_names(options: Options) -> set[str]:
    """With a target, windows that are not named stay where the search would start."""
    unnamed = (AUTO,) if options.has_target else (AUTO, None)
    return {name for name in WINDOWS if getattr(options, name) in unnamed} | (
        set() if options.has_target else {"ridge"}
    )


def space_of(options: Options, first: Spec, region: Block) -> Space:
    names, axes, length = open_names(options), region.live.ndim, region.samples.shape[1]
    values = {name: _values(name, axes, length) for name in WINDOWS if name in names}
    return Space(first, values, "ridge" in names, frozenset())


def _values(name: str, axes: int, length: int) -> list[int]:
    tries = DECLARED[name].tries
    assert tries
    limits = {"window_samples": max(2 * length, 16)} | ({"lags": 6, "window_traces": 20} if axes == 2 else {})
    return [value for value in tries.values if value <= limits.get(name, value)]


def hold_out(region: Block, fold: int, rng: np.random.Generator) -> Array:
    """Live traces in gaps like the real ones. Where much is missing, single ones make such gaps."""
    live, share = region.live, _HELD * np.count_nonzero(region.live)
    held = np.zeros_like(live)
    if np.count_nonzero(region.wanted) < 2 * share:
        shift = [rng.integers(size // 4, size - size // 4) for size in live.shape]
        held = live & np.roll(region.wanted, shift, range(live.ndim))
    rest = np.flatnonzero(live & ~held)
    if (lacking := share - np.count_nonzero(held)) > share / 2:
        held.flat[np.random.default_rng(len(rest)).permutation(rest)[fold :: round(len(rest) / lacking)]] = (
            True
        )
    return held


@dataclass(frozen=True)
class StackTrials(Trials):
    """An error is that of a whole trace. Under `balance` it is relative to the trace's size."""

    recipe: Recipe | None = None
    folds: list[tuple[Block, Array]] = field(default_factory=list)
    """Regions, each with the samples that it lacks."""
    finest_step: ClassVar[float] = 1.5
    same_misfit: ClassVar[bool] = False

    @classmethod
    def of(cls, regions: list[Block], recipe: Recipe) -> Self:
        rng, held = random_for("holdout", recipe.spec.seed), _HELD * sum(len(one.samples) for one in regions)
        count = min(math.ceil(_FEWEST_HELD / held), _FOLDS)
        pairs = [(region, hold_out(region, fold, rng)) for region in regions for fold in range(count)]
        folds = [(one.without(held), one.samples[held[one.live]]) for one, held in pairs if held.any()]
        return cls([], 2 * hankel.LEAST_ETA, None, recipe, folds)

    def run(self, spec: Spec, start: Trial | None, deadline: float) -> Trial:
        assert self.recipe
        fits = [replace(self.recipe, spec=spec).fit(block) for block, _ in self.folds]
        errors = self._errors([found.traces for found in fits])
        columns = np.empty((0, round(max(found.rank for found in fits))))
        return Trial(
            spec, [Scored(Estimate(columns, columns), sum(one.tau for one in fits), spec.level, errors)]
        )

    def gain(self, new: Trial, old: Trial) -> Gain:
        assert self.recipe
        scale = self._sizes if self.recipe.balance else root_mean_square(self._sizes)
        judge = Judge(np.zeros(len(self._sizes), int), None, None, robust=False)
        gain = judge.gain(*(trial.fits[0].errors / (scale + 1e-300) for trial in (new, old)))
        return gain._replace(standard_error=gain.standard_error / 2)

    def least_gain(self, trial: Trial) -> float:
        return _LEAST_GAIN

    def score(self, trial: Trial) -> float:
        return root_mean_square(trial.fits[0].errors)

    def summary(self, best: Trial, candidates: int) -> HeldOut:
        """The mean of a trace is zero. Harmonic interpolation stands where biases do for entries."""
        smooth = [hankel.harmonic(block.samples, block.live)[block.wanted.ravel()] for block, _ in self.folds]
        baselines = {"mean_rmse": self._sizes, "biases_rmse": self._errors(smooth)}
        errors = {name: root_mean_square(each) for name, each in baselines.items()}
        return HeldOut(rmse=self.score(best), **errors, entries=len(self._sizes), candidates=candidates)

    @property
    def _sizes(self) -> Array:
        return np.concatenate([sizes_of(truth) for _, truth in self.folds])

    def _errors(self, answers: list[Array]) -> Array:
        pairs = zip(self.folds, answers, strict=True)
        return np.concatenate([sizes_of(truth - answer) for (_, truth), answer in pairs])


def removal_for(eta: float, regions: list[Block], recipe: Recipe) -> float:
    """The strength at which `denoise` takes this share out of the regions: a root of the Pareto curve."""
    whole, removal, slope, last = [replace(one, wanted=one.live) for one in regions], 0.0, 0.5, None
    for _ in range(8):
        sums = [Sums.of(one, replace(recipe, removal=math.exp(removal)).fit(one)) for one in whole]
        excess = math.log((Sums.added(sums).misfit + 1e-9) / (eta + 1e-9))
        if abs(excess) < 0.01:
            break
        if last and removal != last[0]:
            slope = max((excess - last[1]) / (removal - last[0]), 0.1)
        last, removal = (removal, excess), float(np.clip(removal - excess / slope, -14, 9))
    return math.exp(removal)
