"""A model's error on entries that it was not fitted to."""

import math
from dataclasses import replace

import numpy as np

from lrbpdn.data import Cells, Score, root_mean_square
from lrbpdn.model.model import Model


def validated(model: Model, cells: Cells) -> Model:
    """With its error on cells that it was not fitted to, under their weights."""
    sparse, result = cells.by_row, model.result
    rows, cols = cells.row_ids[sparse.owners()], cells.col_ids[sparse.index]
    roots = 1.0 if sparse.weight is None else np.sqrt(sparse.weight / sparse.weight.mean())
    error, size = (
        root_mean_square(roots * x) for x in (sparse.value - model.predict(rows, cols), sparse.value)
    )
    unknown = int(np.count_nonzero(~model.known(rows, cols)))
    snr = 20 * math.log10(size / error) if error and size else None
    warnings = list(cells.warnings)
    if cells.reading.ids == "positions" and cells.shape == result.shape[::-1] != result.shape:
        warnings.append(f"Its shape is {cells.shape}, and the matrix has {result.shape}. Is it transposed?")
    elif unknown > len(cells) / 2:
        warnings.append(
            f"{unknown:,} of {len(cells):,} entries have an id that was not fitted. Check the ids."
        )
    score = Score(rmse=error, snr_db=snr, entries=len(cells), unknown=unknown)
    warnings = [*result.warnings, *(f"Validation: {warning}" for warning in warnings)]
    return replace(model, result=result.model_copy(update={"validation": score, "warnings": warnings}))
