"""How an input is read, with no solve."""

from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict

from lrbpdn.data import Reading
from lrbpdn.data.ids import to_json
from lrbpdn.embeddings.sorting import sort_cells
from lrbpdn.io.reader import read_entries
from lrbpdn.options import Options


class Inspection(BaseModel):
    """What a solve would start from."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    input: Reading
    shape: tuple[int, int]
    entries: int
    """Cells, after duplicates are merged."""
    complex: bool
    weighted: bool
    value_range: tuple[float, float]
    """The least and the greatest value; of their magnitudes, for complex data."""
    row_ids: list[int] | list[str]
    """The first few, in the order of the factors' rows."""
    col_ids: list[int] | list[str]
    warnings: list[str]


def inspect(source: Any, options: Options) -> Inspection:
    """Read entries as a solve would, and raise the same errors."""
    cells = sort_cells(read_entries(source, options), options.duplicates)
    value = cells.by_row.value
    sizes = np.abs(value) if np.iscomplexobj(value) else value
    return Inspection(
        input=cells.reading,
        shape=cells.shape,
        entries=len(cells),
        complex=np.iscomplexobj(value),
        weighted=cells.by_row.weight is not None,
        value_range=(float(sizes.min()), float(sizes.max())),
        row_ids=to_json(cells.row_ids, cells.row_ids[:5]),
        col_ids=to_json(cells.col_ids, cells.col_ids[:5]),
        warnings=list(cells.warnings),
    )
