"""One column of an input, as every reader hands it on."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lrbpdn.data import Array, blocks
from lrbpdn.errors import InputError


def entry_number(index: int) -> str:
    return f"entry {index:,} (counting from 0)"


@dataclass(frozen=True)
class Column:
    """The numbers, or the coded text, of one column."""

    name: str
    data: Array
    """Numbers. With `words`, the place of each entry's text among them."""
    words: Any = None
    """An Arrow array of text with no nulls. Some may be unused, or come twice."""
    missing: Array | None = None
    """True where the input has a null, and `data` means nothing."""
    untyped: bool = False
    """From a text file, where 1.0 may be how a program wrote the integer 1."""
    place: Callable[[int], str] = entry_number
    """Where an entry is in the input, in words."""

    def only(self, keep: Array | None) -> "Column":
        if keep is None:
            return self
        missing, place = None if self.missing is None else self.missing[keep], self.place
        return Column(
            self.name,
            self.data[keep],
            self.words,
            missing,
            self.untyped,
            lambda index: place(int(np.flatnonzero(keep)[index])),
        )

    def fault(self, wrong: Array, problem: str, code: str) -> InputError:
        return InputError(self.remark(wrong, problem), code)

    def remark(self, wrong: Array, problem: str) -> str:
        """Names the first entry where `wrong` is true, and goes on with `problem`."""
        index, count = int(np.argmax(wrong)), int(np.count_nonzero(wrong))
        item = self.data[index : index + 1].tolist()[0]
        if self.words is not None and (self.missing is None or not self.missing[index]):
            item = self.words[item].as_py()
        empty = item == "" or (self.missing is not None and self.missing[index])
        shown = "is empty" if empty else f"has {item!r:.80}"
        others = f", the first of {count:,} such" if count > 1 else ""
        return f"Column {self.name!r:.80} {shown} at {self.place(index)}{others}. {problem}"


def looked_up(table: Array, places: Array) -> Array:
    """table[places], without a 64-bit copy of `places`."""
    result = np.empty(len(places), table.dtype)
    for block in blocks(len(places)):
        table.take(places[block], out=result[block], mode="clip")
    return result
