"""What is known about the rows or the columns of the matrix, as numbers and as it was written."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from lrbpdn.data.arrays import Array
from lrbpdn.data.attributes import Spelling, check_columns, check_object
from lrbpdn.data.catalogue import Catalogue
from lrbpdn.data.codes import Code, NumberCode, TermCode, VectorCode
from lrbpdn.data.stored import flattened, unflattened

_FORMAT_VERSION = 1
_CODES: dict[str, type[Code]] = {"number": NumberCode, "terms": TermCode, "vector": VectorCode}


class Encoder:
    """Gives a new row the features that it would have had in the table."""

    def __init__(self, codes: dict[str, Code | None]) -> None:
        """A column that gives no features has no code."""
        self._codes = codes
        self.blocks: dict[str, slice] = {}
        self.width = 0
        for name, code in codes.items():
            if code is not None:
                self.blocks[name] = slice(self.width, self.width + code.width)
                self.width += code.width

    def encode(self, record: Mapping[str, Any]) -> tuple[Array, Array]:
        """The rising int32 indices and the float32 values of the features that are not 0."""
        check_object(record, "features")
        check_columns(record, self._codes, "features")
        row = np.zeros(self.width, np.float32)
        for name, value in record.items():
            if (code := self._codes[name]) is not None:
                block = code.of_value(value, name)
                row[self.blocks[name]] = (block if isinstance(block, np.ndarray) else block.toarray())[0]
        indices = np.flatnonzero(row).astype(np.int32)
        return indices, row[indices]

    def to_arrays(self) -> dict[str, Array]:
        return flattened(
            [[name, code and _stored(code)] for name, code in self._codes.items()], _FORMAT_VERSION
        )

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> Self:
        return cls({name: code and _restored(*code) for name, code in unflattened(arrays, _FORMAT_VERSION)})


def _stored(code: Code) -> tuple[str, dict[str, Any]]:
    parts = {field.name: getattr(code, field.name) for field in fields(code)}
    kind = next(kind for kind, known in _CODES.items() if isinstance(code, known))
    return kind, {name: vars(part) if isinstance(part, Spelling) else part for name, part in parts.items()}


def _restored(kind: str, parts: dict[str, Any]) -> Code:
    if "spelling" in parts:
        parts["spelling"] = Spelling(**parts["spelling"])
    return _CODES[kind](**parts)


@dataclass(frozen=True)
class Features:
    """A feature table, with a row for each id."""

    ids: Array
    """Sorted and distinct, of the types that entries' ids have."""
    matrix: Any
    """A scipy csr_array of float32."""
    taken: dict[str, str]
    """For each column but the ids: number, category, list, date, text, vector or unused."""
    encoder: Encoder
    catalogue: Catalogue
    id_column: str | None = None
    """None where the ids are an index with no name, or positions."""
    warnings: tuple[str, ...] = ()

    @property
    def blocks(self) -> dict[str, slice]:
        """The matrix's columns that come from each column of the table that is used."""
        return self.encoder.blocks
