"""Matrix Market files, parsed by scipy once every line has been checked.

scipy reads 4,5 as 4 and 1D3 as 1, and a stray byte at the end of the last line ends the process.
"""

import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from lrbpdn.errors import InputError
from lrbpdn.io.arrow import matches, one_text
from lrbpdn.io.events import RANKING
from lrbpdn.io.faults import damaged, parsing
from lrbpdn.io.matrices import dense_table, sparse_table
from lrbpdn.io.names import refuse_columns
from lrbpdn.io.table import Table, check_count, checked_shape
from lrbpdn.io.text.lines import line_blocks, opening_blocks, readable
from lrbpdn.options import Options

_KIND = "Matrix Market"
_BANNER = re.compile(
    r"%%?matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|unsigned-integer|complex|pattern)"
    r"\s+(general|symmetric|skew-symmetric|hermitian)"
)
_REAL = r"[+-]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|(?i:nan|inf|infinity))"
_VALUES = {
    "integer": [r"[+-]?[0-9]+"],
    "unsigned-integer": [r"\+?[0-9]+"],
    "complex": [_REAL, _REAL],
    "pattern": [],
}


@dataclass(frozen=True)
class _Header:
    """What the banner and the line of sizes state."""

    form: str
    field: str
    symmetry: str
    sizes: tuple[int, ...]
    line: int
    """Of the sizes."""

    @property
    def count(self) -> int:
        """The lines of values that follow."""
        if self.form == "coordinate":
            return self.sizes[2]
        rows, cols = self.sizes
        diagonal = -rows if self.symmetry == "skew-symmetric" else rows
        return rows * cols if self.symmetry == "general" else (rows * cols + diagonal) // 2


def open_matrix_market(file: IO[bytes], options: Options) -> Callable[[], Table]:
    """Checks the header. The function that it returns reads the rest."""
    header = _header(file)
    if header.field == "pattern" and not (options.may_rank and header.form == "coordinate"):
        detail = (
            "This Matrix Market file is a pattern: it lists cells and has no values. Send one with values."
        )
        raise InputError(f"{detail} {RANKING}", "missing_column")
    rows, cols = header.sizes[:2]
    if header.symmetry != "general" and rows != cols:
        raise damaged(_KIND, f"a {header.symmetry} matrix is square, and this is {rows} × {cols}")
    checked_shape((rows, cols), options)
    check_count(header.count if rows and cols else 0)
    refuse_columns(options, "a Matrix Market file")
    return lambda: _read(file, header)


def _header(file: IO[bytes]) -> _Header:
    lines = (line for block in opening_blocks(file) for line in block.split(b"\n")[:-1])
    banner = None
    for number, line in enumerate(lines, 1):
        text = readable(line).strip()
        if banner is None and text:
            if (banner := _BANNER.match(text.lower())) is None:
                detail = f"The Matrix Market banner {text!r:.100} is not known. Write it with scipy."
                raise InputError(detail, "unsupported_format")
        elif banner and text and not text.startswith("%"):
            wanted = 3 if banner[1] == "coordinate" else 2
            if not re.fullmatch(r"\s+".join(["[0-9]{1,19}"] * wanted), text):
                raise damaged(_KIND, f"line {number} is {text!r:.80}, where {wanted} sizes belong")
            return _Header(banner[1], banner[2], banner[3], tuple(map(int, text.split())), number)
    raise damaged(_KIND, "it ends before the line of sizes")


def _read(file: IO[bytes], header: _Header) -> Table:
    import scipy.io

    top = f"%%MatrixMarket matrix {header.form} {header.field} {header.symmetry}\n"
    text = io.BytesIO()
    # Empty comments keep the line numbers in scipy's messages true.
    text.write((top + "%\n" * (header.line - 2) + " ".join(map(str, header.sizes)) + "\n").encode())
    found = 0
    for block in _checked(file, header):
        text.write(block)
        letters = np.frombuffer(block.translate(None, b" \t"), np.uint8) == ord("\n")
        found += int(np.count_nonzero(letters[1:] & ~letters[:-1]))
    if found != header.count:
        raise damaged(_KIND, f"its header promises {header.count:,} values, and {found:,} follow")
    text.seek(0)
    with parsing(_KIND):
        matrix = scipy.io.mmread(text, spmatrix=False)
    table = (
        dense_table("matrix_market", matrix)
        if header.form == "array"
        else sparse_table("matrix_market", matrix)
    )
    if header.field == "pattern":
        table.columns.update(row="row", col="col")
    table.notes.append("The file counts from 1; ids count from 0.")
    if header.symmetry != "general":
        table.notes.append(f"The matrix is {header.symmetry}, so both triangles are observed.")
    return table


def _checked(file: IO[bytes], header: _Header) -> Iterator[bytes]:
    cells = ["[0-9]+"] * (2 * (header.form == "coordinate")) + _VALUES.get(header.field, [_REAL])
    pattern = r"[ \t]*(?:" + r"[ \t]+".join(cells) + r"[ \t]*)?"
    line = 1
    for block in line_blocks(file):
        if line <= header.line:
            *skipped, block = block.split(b"\n", header.line + 1 - line)
            line += len(skipped)
        if not matches(one_text(block), rf"^(?:{pattern}\n)*$")[0]:
            block = re.sub(rb"(?m)^%.*$", b"", block)
            for number, text in enumerate(block.split(b"\n"), line):
                if not re.fullmatch(pattern.encode(), text):
                    detail = (
                        f"Line {number:,} is {readable(text)!r:.80}, and a Matrix Market file of type "
                        f"{header.form} {header.field} has {len(cells)} plain numbers a line. "
                        "Correct the line or the banner."
                    )
                    raise InputError(detail, "invalid_value")
        # scipy takes no plus sign before a number.
        yield block.replace(b"+", b"")
        line += block.count(b"\n")
