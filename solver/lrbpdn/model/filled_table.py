"""A table with its gaps filled in. pyarrow is slow to import, so the modules that need it are loaded late."""

import os
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, Self

from lrbpdn.data import Result
from lrbpdn.data.table import Filling
from lrbpdn.errors import OptionError
from lrbpdn.model.table_preview import TablePreview, preview_of

if TYPE_CHECKING:
    from lrbpdn.io.tables import Sheet
    from lrbpdn.io.tables.source import Whole

File = str | os.PathLike[str] | IO[bytes]

_FORMATS = ("csv", "xlsx", "parquet")
_SUFFIXES = {"txt": "csv", "dat": "csv", "tab": "tsv", "xlsm": "xlsx", "pq": "parquet"}


@dataclass(frozen=True, eq=False)
class FilledTable:
    """What `fill` gives."""

    result: Result
    _sheet: "Sheet" = field(repr=False)
    _filling: Filling = field(repr=False)
    _whole: "Whole" = field(repr=False)

    @classmethod
    def of(cls, sheet: "Sheet", filling: Filling) -> Self:
        from lrbpdn.io.tables.account import completed

        whole = sheet.whole(filling)
        return cls(completed(filling.result, sheet, whole), sheet, filling, whole)

    @cached_property
    def table(self) -> Any:
        """The whole table, of the kind that was given. For a file it is an Arrow table, or npy's array."""
        return self._sheet.source.table(self._whole)

    @cached_property
    def filled(self) -> Any:
        """Like `table`, and true where a cell was filled in."""
        return self._sheet.source.alike(self._whole, [one.filled for one in self._whole.columns])

    @cached_property
    def lower(self) -> Any:
        """Like `table`, with the lower bound of each filled number, and NaN elsewhere."""
        return self._sheet.source.alike(self._whole, [one.lower for one in self._whole.columns])

    @cached_property
    def upper(self) -> Any:
        """Like `lower`, with the upper bounds."""
        return self._sheet.source.alike(self._whole, [one.upper for one in self._whole.columns])

    @property
    def suffix(self) -> str:
        """Of the format that came in, such as `.csv`. A frame has `.parquet`, and an array `.npy`."""
        return self._sheet.source.suffix

    def save(self, file: File, format: str | None = None) -> None:
        """Write it as `csv`, `xlsx` or `parquet`: by `format`, the path's suffix, or else as it came in.

        A path is replaced whole or not at all.
        """
        from lrbpdn.io.tables import composed

        source, whole = self._sheet.source, self._whole
        asked = format or (Path(file).suffix if isinstance(file, str | os.PathLike) else "") or source.format
        name = asked.lower().removeprefix(".")
        name = _SUFFIXES.get(name, name)
        if name == source.format or f".{name}" == source.suffix:
            _write(file, lambda out: source.write(out, whole))
        elif name in (*_FORMATS, "tsv"):
            filled = [one.filled for one in whole.columns]
            _write(file, lambda out: composed.write(out, name, source.arrow(whole), filled))
        else:
            raise _no_format(asked)

    def cells(self) -> Any:
        """An Arrow table with the `row`, `column`, `value`, `lower` and `upper` of each filled cell.

        `value` is text where words were filled in too.
        """
        from lrbpdn.io.tables.account import filled_cells

        return filled_cells(self._sheet, self._whole)

    def save_cells(self, file: File) -> None:
        """Write `cells` as CSV."""
        from lrbpdn.io.tables import composed

        _write(file, lambda out: composed.write_text(out, self.cells()))

    def preview(self) -> TablePreview:
        """The first rows and the first series, small enough for a page."""
        return preview_of(self._sheet, self._filling, self._whole)

    def keep(self, file: File) -> None:
        """Write what `convert` needs, so that a service can offer other formats without the upload."""
        from lrbpdn.io.tables import composed

        table, filled = self._sheet.source.arrow(self._whole), [one.filled for one in self._whole.columns]
        _write(file, lambda out: composed.keep(out, table, filled))

    @staticmethod
    def convert(kept: str | os.PathLike[str] | IO[bytes], file: File, format: str) -> None:
        """Write a table that `keep` stored as `csv`, `xlsx` or `parquet`."""
        from lrbpdn.io import opened
        from lrbpdn.io.tables import composed

        if format not in _FORMATS:
            raise _no_format(format)
        with opened(kept) as stored:
            _write(file, lambda out: composed.convert(stored, out, format))


def _no_format(asked: str) -> OptionError:
    detail = (
        f"This table cannot be saved as {asked!r:.40}. Use csv, xlsx or parquet, as the suffix or as format."
    )
    return OptionError(detail, field="format")


def _write(file: File, write: Callable[[IO[bytes]], None]) -> None:
    if not isinstance(file, str | os.PathLike):
        write(file)
    elif Path(file).exists() and not Path(file).is_file():
        with Path(file).open("wb") as device:
            write(device)
    else:
        path = Path(file).resolve()
        try:
            with tempfile.TemporaryDirectory(prefix=".lrbpdn-", dir=path.parent) as folder:
                with (draft := Path(folder) / "table").open("wb") as out:
                    write(out)
                draft.replace(path)
        except OSError as error:
            raise type(error)(error.errno, error.strerror or str(error), os.fspath(file)) from None
