"""What the search needs of some entries, and the choice that it leads to."""

import time
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from lrbpdn.data import random_for
from lrbpdn.model.intervals import Calibration
from lrbpdn.model.lists import Lister, Pool
from lrbpdn.model.seen import Support
from lrbpdn.options import AUTO, Options, Spec
from lrbpdn.problem.pattern import likely_directions
from lrbpdn.problem.precision import FINEST_SINGLE, contrast, precision_for
from lrbpdn.search import sample
from lrbpdn.search.holdout import hold_out
from lrbpdn.search.list_trials import HeldLists, ListTrials, hold_out_lists
from lrbpdn.search.order import ORDERED, in_order, likeness
from lrbpdn.search.probe import Probe, for_part
from lrbpdn.search.search import Search
from lrbpdn.search.space import Space, traits_of
from lrbpdn.search.trials import Trial, Trials
from lrbpdn.solvers.scale import default_scale
from lrbpdn.workflows import searching
from lrbpdn.workflows.checkpoint import Choice
from lrbpdn.workflows.completion import Task
from lrbpdn.workflows.shots import hold_out_shots
from lrbpdn.workflows.warnings import on_the_lists

_SEARCH_SHARE = 0.7
"""Of `time_limit`. The final fit starts from the best candidate, so it needs little."""
_FEWEST_ENTRIES = 10
"""Of fewer, not even one can be spared."""
_NOISY = 200
"""A score on fewer held-out entries than this is rough."""
_CLOSEST = 5e-5
"""The least misfit that is searched for, as a share of the data's contrast: near single precision's limit."""
_LIST_RANKS, _MANY_ENTRIES = (16, 128), 50_000
"""Where the rank starts under ranking, for few entries and for many."""
_DOUBLED_CELLS = 1 << 25
"""Factors of up to this size are fitted in about half a minute."""
_TINY_RIDGE = 0.5
"""Under ranking, where nothing can be held out: half of what one entry pulls."""
_POOLS, _POOL_ROWS, _POOL_GAIN = (0, 20, 40), 1000, 1.2
"""The sizes that are tried, and on how many rows. A pool hides columns, so it has to gain this factor. In a
smaller one the predicted values would hardly count."""
_LEAK = (
    "The priors come from a model that has seen nearly all of these entries, so none could be held out "
    "honestly: there is no held-out score and there are no intervals. To add entries to a job, use base_job."
)
_FOLDS, _FOLD_ENTRIES = 6, 300_000
"""Refits for the intervals, and the entries that they may take together. On more, the held-out share is too
small to matter."""


@dataclass(frozen=True)
class Tuning:
    """Everything here follows from the task and the options, so each process comes to the same."""

    task: Task
    options: Options
    left_alone: frozenset[str] = frozenset()
    """Options that are not searched, even where they are open."""

    @property
    def names(self) -> set[str]:
        features = zip(("row_feature_weight", "col_feature_weight"), self.task.features, strict=True)
        idle = {"continuation", *self.left_alone, *(name for name, F in features if F is None)}
        return self.options.open - idle - ({"omega"} if self.task.leaks else set())

    @property
    def time_limit(self) -> float | None:
        return self.options.time_limit and _SEARCH_SHARE * self.options.time_limit

    @property
    def _ranking(self) -> bool:
        return self.options.objective == "ranking"

    @property
    def large(self) -> bool:
        return len(self.task.cells) > 2 * sample.ENTRIES and not self.task.survey

    @cached_property
    def _spec(self) -> Spec:
        return Spec.of(self.options, precision=precision_for(self.task.cells, self.options))

    @cached_property
    def _sample(self) -> Task:
        task = self.task
        if not self.large:
            return task
        side = sample.side_of(task.cells.shape, self._ranking)
        cells, chosen = sample.sample(task.cells, side, random_for("sample", self._spec.seed))
        U, V, F, G = (
            X[chosen] if X is not None and at % 2 == side else X
            for at, X in enumerate((*task.priors, *task.features))
        )
        return Task(cells, (U, V), features=(F, G))

    @cached_property
    def _alike(self) -> tuple[float, float]:
        cells = self._sample.cells
        return (0.0, 0.0) if self._ranking else (likeness(cells, 0), likeness(cells, 1))

    @cached_property
    def on_sample(self) -> Trials:
        return self._trials(self._sample) if self.large else self.on_all

    @cached_property
    def on_all(self) -> Trials:
        return self._trials(self.task)

    def _trials(self, task: Task) -> Trials:
        cells, rng = task.cells, random_for("holdout", self._spec.seed)
        if task.holdout:
            holdout = task.holdout
        elif self._ranking:
            holdout = hold_out_lists(cells, rng)
        elif task.survey:
            holdout = hold_out_shots(cells, task.survey.geometry, bool(self.options.reciprocity), rng)
        else:
            side = int(np.argmax(self._alike))
            holdout = hold_out(
                cells, side if self._alike[side] > ORDERED and in_order(cells, side) else -1, rng
            )
        probe = Probe(
            cells, holdout, task.priors, self._spec, for_part(cells, self.task.cells), task.features
        )
        # A warm start has seen the cells that are held out here, so it is left to the final fit.
        return (ListTrials if self._ranking else Trials)([probe], _CLOSEST * contrast(cells))

    def space(self) -> Space:
        probe, spec, task = self.on_sample.probes[0], self._spec, self.task
        traits, starts = traits_of(probe.sampling, self._alike)
        traits -= {"uneven", "real"} if task.survey else set()
        traits |= {"priors"} if any(X is not None for X in task.priors) else set()
        traits |= {
            f"{name} features"
            for name, F in zip(("row", "column"), task.features, strict=True)
            if F is not None
        }
        if self._ranking:
            starts = {"rank": _LIST_RANKS[len(task.cells) > _MANY_ENTRIES], "weighting": spec.weighting}
        shape, size = probe.sampling.shape, probe.sampling.size
        space = partial(Space.of, names=self.names, traits=traits, shape=shape, starts=starts, entries=size)
        if probe.judge.robust and self.options.scale is None:
            first = space(spec).first
            spec = spec.updated(scale=default_scale(probe.problem(first), first)[0])
        return space(spec)

    def unsearchable(self) -> Choice | None:
        """With nothing to hold out: the plain problem, fitted closely."""
        cells, options = self.task.cells, searching.unsearched(self.options)
        varied, how = cells.by_row.value.any(), "The options left at auto"
        spare = (
            hold_out_lists(cells, random_for("holdout", self._spec.seed)).held.any()
            if self._ranking and not self.large
            else True
        )
        if varied and spare and len(cells) >= _FEWEST_ENTRIES:
            return None
        if "ridge" in self.names:
            options = options.updated(eta=None, ridge=_TINY_RIDGE) if self._ranking else options
            name = "ridge" if self._ranking else "eta"
            how = f"{name} is {getattr(options, name)} and the other options"
        reason = "There are too few entries" if varied else "All values are zero: there is nothing"
        warning = f"{reason} to choose options on. {how} have their defaults."
        return Choice(options, self.task.start, warnings=(warning,))

    def settled(self, best: Spec, misfit: float) -> Options:
        options = searching.chosen(self.options, best, self.names)
        options = options.updated(max_rank=None) if "rank" in self.names else options
        close = "ridge" in self.names and misfit < FINEST_SINGLE and options.precision in (None, AUTO)
        return options.updated(precision="float64") if close else options

    def choice(self, search: Search, best: Trial) -> Choice:
        held_out, warnings = self.on_all.summary(best, search.fits), []
        if (count := held_out.entries) < _NOISY:
            rough = "options are" if self._ranking else "options and intervals are"
            warnings.append(f"Only {count} entries could be held out, so the {rough} rough.")
        if search.seconds_left <= 0:
            warnings.append("time_limit cut the search for options short. Raise it for a better fit.")
        spec = best.spec.updated(pool=self._pool(best, search.space)) if "pool" in self.names else best.spec
        options = self.settled(spec.updated(rank=self._final_rank(best)), best.misfit)
        if self.task.leaks:
            return Choice(options, best.fits[0].estimate, warnings=(*warnings, _LEAK))
        calibration = (
            None if self._ranking else self._calibration(best, time.monotonic() + search.seconds_left)
        )
        warnings += on_the_lists(held_out)
        return Choice(options, best.fits[0].estimate, held_out, calibration, tuple(warnings))

    def _final_rank(self, best: Trial) -> int:
        """Lists that still gain at the highest rank that is searched get twice that, where it is cheap."""
        shape, options, rank = self.task.cells.shape, self.options, best.spec.rank
        free = "rank" in self.names and options.max_rank in (None, AUTO) and not options.time_limit
        cheap = 2 * rank <= min(*shape, _DOUBLED_CELLS // sum(shape))
        return 2 * rank if self._ranking and free and cheap and best.rank == self._spec.rank else rank

    def _pool(self, best: Trial, space: Space) -> int:
        """The size whose lists of ten find the held-out entries best."""
        (probe,), (L, R) = self.on_all.probes, best.fits[0].estimate.whole()
        if not space.traits >= {"uneven", "real"}:
            return 0
        held, counts = HeldLists.of(probe, _POOL_ROWS), probe.sampling.by_col.counts
        vectors = likely_directions(probe.sampling, random_for("pattern", best.spec.seed))
        pools = {size: Pool(np.array(size), vectors) if size else None for size in _POOLS}
        scores = {size: held.ndcg(Lister(R, counts, pool=pool), L, 10).mean() for size, pool in pools.items()}
        return max(scores, key=lambda size: scores[size] * (1 if size else _POOL_GAIN))

    def _calibration(self, best: Trial, deadline: float) -> Calibration:
        """Errors with a tenth of the entries gone overstate those of the final fit. Where it is cheap, the
        best fit is repeated with only a part of the held-out cells gone at a time.
        """
        cells, (probe,) = self.task.cells, self.on_all.probes
        count, scored = min(_FOLDS, _FOLD_ENTRIES // len(cells)), [(probe, best)]
        if count > 1 and probe.holdout.group is None and time.monotonic() < deadline:
            folds = probe.holdout.folds(cells, count, random_for("folds", best.spec.seed))
            probes = [
                Probe(cells, fold, self.task.priors, best.spec, {}, self.task.features) for fold in folds
            ]
            scored = [(one, Trials([one], 0).run(best.spec, best, deadline)) for one in probes]
        sizes = [np.abs(trial.fits[0].errors).astype(np.float64) * one.sampling.unit for one, trial in scored]
        support = Support(*map(np.concatenate, zip(*(one.support for one, _ in scored), strict=True)))
        return Calibration.of(np.concatenate(sizes), support, probe.holdout.ordered)
