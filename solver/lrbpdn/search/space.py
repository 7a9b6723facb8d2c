"""The search space: where a search starts, and the values that it may try."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from lrbpdn.options import Spec
from lrbpdn.options.declared import DECLARED
from lrbpdn.options.request import SCALES
from lrbpdn.problem.sampling import Sampling
from lrbpdn.search.order import ORDERED, SMOOTHABLE

_UNEVEN = 0.3
"""The spread of the counts of entries, over their mean, from which they tell something. Chance gives less."""
_FIRST_LENGTH = 8.0
"""Where the smoothing of a clearly ordered axis starts: in the middle of the lengths that are tried."""
_LIST_RANKS = (4, 8, 16, 32, 64, 128, 256)
"""Under ranking there are no biases, so these fill the kernels' widths."""
_SCALE_STEPS = range(-5, 6)
"""A penalty's scale is tried at its default times these powers of 2."""


@dataclass(frozen=True)
class Space:
    """A first candidate, and the fields of it that may change."""

    first: Spec
    values: dict[str, list[Any]]
    """For each such field in turn, its values from low to high."""
    tune_ridge: bool
    traits: frozenset[str]
    """What the data is like: the words that the declarations have in `where` and `needs`."""

    @classmethod
    def of(
        cls, spec: Spec, names: set[str], traits: set[str], shape: tuple[int, int], starts: dict[str, Any],
        entries: int = 0,
    ) -> Self:  # fmt: skip
        """Over the options `names`, from their declarations. The data may call for other `starts`."""
        values, highest = {}, min(spec.rank, *shape)
        if spec.penalty in SCALES and SCALES[spec.penalty][0] in names:
            values["scale"] = [spec.scale * 2.0**step for step in _SCALE_STEPS]
        declared = [(name, tries) for name in DECLARED if name in names and (tries := DECLARED[name].tries)]
        for name, tries in sorted(declared, key=lambda item: (item[1].turn, item[0] not in starts)):
            if tries.where is None or tries.where in traits:
                values[name] = list(tries.values)
                starts = ({} if tries.start is None else {name: tries.start}) | starts
        starts = {name: start for name, start in starts.items() if name in values}
        if "rank" in values:
            ranks = _LIST_RANKS if spec.objective == "ranking" else values["rank"]
            values["rank"] = [*(rank for rank in ranks if rank < highest), highest]
            starts |= {"rank": min(starts["rank"], highest), "rank_given": True}
        if "weighting" in values and spec.objective == "ranking":
            values["weighting"] = [0.5, 0.75, 1.0, 1.25]
        if "pattern_rank" in values:
            # The pattern has about as many telling directions as a row or column has entries.
            possible = [rank for rank in values["pattern_rank"] if 2 * rank <= min(shape)]
            fewest = min(entries / sum(shape) / 2, possible[-1])
            values["pattern_rank"] = [rank for rank in possible if not 0 < rank < fewest]
        return cls(spec.updated(**starts), values, "ridge" in names, frozenset(traits))

    def next_value(self, spec: Spec, name: str, direction: int) -> Any:
        """One step up or down. None at the end of the values, and where the step would change nothing."""
        needs = tries.needs if name in DECLARED and (tries := DECLARED[name].tries) else ()
        if needs and not any(other in self.traits or getattr(spec, other, None) for other in needs):
            return None
        place = self.values[name].index(getattr(spec, name)) + direction
        return self.values[name][place] if 0 <= place < len(self.values[name]) else None


def traits_of(sampling: Sampling, alike: tuple[float, float]) -> tuple[set[str], dict[str, float]]:
    """The traits of some entries, and the starts that they call for. `alike` is each axis's `likeness`."""
    counts = [side.counts[side.counts > 0] for side in sampling.sides]
    found = {
        "uneven": max(count.std() / count.mean() for count in counts) > _UNEVEN,
        "varied": sampling.by_row.value.real.min() < sampling.by_row.value.real.max(),
        "real": sampling.dtype.kind == "f",
        "ordered rows": alike[0] > SMOOTHABLE,
        "ordered columns": alike[1] > SMOOTHABLE,
    }
    smoothed = ("smooth_rows", "smooth_cols")[int(np.argmax(alike))]
    return {name for name in found if found[name]}, {smoothed: _FIRST_LENGTH * (max(alike) > ORDERED)}
