"""Candidates under `objective=ranking`, compared by the nDCG of each row's list on its held-out entries."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from lrbpdn.data import Array, Cells, HeldOut, SparseRows, total
from lrbpdn.model.list_scores import LENGTH, list_scores, ndcg_and_recall, relevance
from lrbpdn.model.lists import Lister, Neighbours
from lrbpdn.options import Spec
from lrbpdn.problem.estimate import Estimate
from lrbpdn.problem.ranking import nearest_columns
from lrbpdn.search.holdout import Holdout, latest
from lrbpdn.search.probe import Probe, Scored
from lrbpdn.search.scoring import Gain
from lrbpdn.search.trials import Trial, Trials

_SHARE = 0.15
"""Of a row's entries. More would sharpen the score, but the best options depend on how many are left."""
_SCORES, _FEWEST_ROWS = 2e8, 2000
"""Rows times columns that a trial ranks, which then takes about as long as its fit; and rows at the least."""
_COLD_SWEEPS, _WARM_SWEEPS = 6, 3
"""The lists of a fit have settled by then."""
_LEAST_GAIN = 1e-3
"""In log nDCG. More sweeps of the same candidate can gain this much."""
_FIRST_RIDGE = 0.2
"""Of the noise's largest singular value. Too large a ridge costs much more than too small a one."""
_BOLDNESS = 0.7
"""Of the standard error. A row's nDCG is noisy, and a step too many costs less than one too few."""
_LISTS_ONLY = {"neighbours": 0, "neighbour_weight": 1.0}
"""What changes the lists and not the fit."""


def hold_out_lists(cells: Cells, rng: np.random.Generator) -> Holdout:
    usable = cells.by_row.counts > 1
    chance = max(_SCORES / cells.shape[1], _FEWEST_ROWS) / max(int(usable.sum()), 1)
    return Holdout(latest(cells, _SHARE * (rng.random(len(usable)) < chance), rng))


@dataclass(frozen=True)
class HeldLists:
    """The rows that have held-out entries, with what they kept and what their lists should find."""

    rows: Array
    own: SparseRows
    truth: SparseRows

    @classmethod
    def of(cls, probe: Probe, most_rows: int | None = None) -> Self:
        rows = np.flatnonzero(probe.held.counts)
        rows = rows[:: -(-len(rows) // (most_rows or len(rows)))]
        truth = probe.held.holding(relevance(probe.held.value)).rows(rows)
        return cls(rows, probe.sampling.by_row.rows(rows), truth)

    def ndcg(self, lister: Lister, L: Array, n: int = LENGTH) -> Array:
        return ndcg_and_recall(lister.lists(L[self.rows], self.own, n)[0], self.truth)[0]


@dataclass(frozen=True)
class ListTrials(Trials):
    """In place of a fit's errors stands the nDCG of each row."""

    finest_step: ClassVar[float] = 1.5
    same_misfit: ClassVar[bool] = False
    _nearest: dict[int, tuple[Array, Array]] = field(default_factory=dict)

    @cached_property
    def _held(self) -> HeldLists:
        return HeldLists.of(self.probes[0])

    def run(self, spec: Spec, start: Trial | None, deadline: float) -> Trial:
        if start and start.spec.updated(**_LISTS_ONLY) == spec.updated(**_LISTS_ONLY):
            (fit,) = start.fits
        else:
            begin = start.fits[0].estimate if start else self.start
            fit = self.probes[0].fit(self.rough(spec, begin), begin, deadline)
        return Trial(spec, [replace(fit, errors=self._held.ndcg(self._lister(spec, fit), fit.estimate.L))])

    def rough(self, spec: Spec, start: Estimate | None) -> Spec:
        grows = start is None or start.L.shape[1] < spec.rank / 1.5
        return spec.updated(max_sweeps=_COLD_SWEEPS if start is None else _WARM_SWEEPS + grows)

    def gain(self, new: Trial, old: Trial) -> Gain:
        ours, theirs = new.fits[0].errors, old.fits[0].errors
        shares = (ours - theirs) / (total(ours + theirs) + 1e-300) * 2
        return Gain(float(shares.sum()), float(np.linalg.norm(shares)) * _BOLDNESS)

    def least_gain(self, trial: Trial) -> float:
        return _LEAST_GAIN

    def noise_ridge(self, spec: Spec) -> float:
        return _FIRST_RIDGE * super().noise_ridge(spec)

    def score(self, trial: Trial) -> float:
        return float(trial.fits[0].errors.mean())

    def summary(self, best: Trial, candidates: int) -> HeldOut:
        held, (fit,) = self._held, best.fits
        scores = list_scores(self._lister(best.spec, fit), fit.estimate.L[held.rows], held.own, held.truth)
        return HeldOut(**scores, entries=len(held.truth.index), candidates=candidates)

    def _lister(self, spec: Spec, fit: Scored) -> Lister:
        sampling, neighbours = self.probes[0].sampling, None
        if count := spec.neighbours:
            if count not in self._nearest:
                self._nearest[count] = nearest_columns(sampling, count)
            neighbours = Neighbours(self._nearest[count][0], spec.neighbour_weight * self._nearest[count][1])
        return Lister(fit.estimate.R, sampling.by_col.counts, ranking=True, neighbours=neighbours)
