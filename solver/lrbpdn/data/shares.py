"""The seam between one process and many: what the solver needs of a matrix that is cut into shards.

Each shard holds whole rows of the longer side, with their entries and their factor, and a copy of the shorter
side's factor. All shards run the same solver in step. Whatever steers it comes through a `Reduction`, so that
they take the same turns even where their machines round differently.
"""

from dataclasses import dataclass, field
from typing import Literal, TypeVar

import numpy as np

from lrbpdn.data.arrays import Array, blocks

T = TypeVar("T")
How = Literal["sum", "max", "first"]


class Reduction:
    """Combines a number, an array or a tuple of them over all shards. Here there is only one."""

    shards = 1

    def __call__(self, value: T, how: How = "sum") -> T:
        return value

    def agreed(self, value: T) -> T:
        """The first shard's: for the clock, and for eigenvectors, which rounding can turn."""
        return self(value, "first")


@dataclass(frozen=True)
class Share:
    """What this process holds of one side's rows."""

    reduction: Reduction = field(default_factory=Reduction)
    before: int = 0
    after: int = 0
    """How many rows other shards hold, on either side of these."""

    @property
    def cut(self) -> bool:
        return bool(self.before or self.after)

    @property
    def copied(self) -> bool:
        """Whether each shard has all rows, and only some of their entries."""
        return self.reduction.shards > 1 and not self.cut

    def length(self, held: int) -> int:
        return self.before + held + self.after

    def over_rows(self, partial: T) -> T:
        """Completes a sum over the rows."""
        return self.reduction(partial, "sum" if self.cut else "first")

    def over_entries(self, partial: T) -> T:
        """Completes a sum, for each row, over its entries."""
        return self.reduction(partial) if self.copied else partial

    def random(self, rng: np.random.Generator, held: int, width: int) -> Array:
        """These rows of the uniform numbers that one process would draw."""

        def skip(rows: int) -> None:
            for block in blocks(rows):
                rng.random((min(block.stop, rows) - block.start, width), np.float32)

        skip(self.before)
        result = rng.random((held, width), np.float32)
        skip(self.after)
        return result


Shares = tuple[Share, Share]
WHOLE: Shares = Share(), Share()
