"""What every form of table has in common: cells that are read, and cells that are handed back."""

from dataclasses import dataclass, field
from typing import IO, Any

from lrbpdn.data import Array
from lrbpdn.io.tables import composed
from lrbpdn.io.tables.cells import table_of


@dataclass(frozen=True)
class Body:
    """A table's rows of data, without its titles, header and totals."""

    format: str
    names: list[str]
    cells: list[Any]
    """An Arrow array for each column."""
    lines: Array | None = None
    """For a text file or a workbook, whose cells all come as text: each row's number there."""
    semicolons: bool = False
    index: frozenset[int] = frozenset()
    """The columns that are a frame's index, which is never filled."""
    bare: bool = False
    """Whether this is an array, where every column holds measurements."""
    computed: frozenset[int] = frozenset()
    """The columns that a workbook's formulas fill."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def place(self, row: int) -> str:
        if self.lines is None:
            return f"row {row:,} (counting from 0)"
        return f"{'line' if self.format == 'text' else 'row'} {self.lines[row]:,}"


@dataclass(frozen=True)
class WholeColumn:
    """One column once it is filled in."""

    name: str
    cells: Any
    """As the body has them: text for a text file or a workbook."""
    values: Any
    """The same, with such text read as numbers and times."""
    changed: Array
    """The cells that were filled, and those that label an added row."""
    filled: Array
    lower: Array
    upper: Array


@dataclass(frozen=True)
class Whole:
    """A body once it is filled in."""

    origin: Array
    """For each row, its row in the body, or -1 where it was added."""
    columns: list[WholeColumn]

    def arrow(self) -> Any:
        return table_of([one.name for one in self.columns], [one.values for one in self.columns])


class Source:
    """A table as it came in. Each form overrides what it hands back in its own way."""

    format = "parquet"
    """What `write` writes."""
    suffix = ".parquet"
    body: Body

    def table(self, whole: Whole) -> Any:
        """The filled table, of the kind that was given."""
        return self.arrow(whole)

    def alike(self, whole: Whole, columns: list[Array]) -> Any:
        """Other values, in the shape of `table`."""
        return table_of(self.body.names, columns)

    def arrow(self, whole: Whole) -> Any:
        return whole.arrow()

    def write(self, file: IO[bytes], whole: Whole) -> None:
        composed.write(file, self.format, self.arrow(whole), [one.filled for one in whole.columns])
