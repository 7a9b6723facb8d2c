"""Data that is in memory, or in a folder, as one temporary file that the service reads alike."""

import shutil
import warnings
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from lrbpdn.errors import InputError
from lrbpdn.io import holds_traces, is_file, read_entries, read_priors
from lrbpdn.model import Model
from lrbpdn.options import Options

_TAKEN = ("row", "col", "value", "weight", "shape", "mask", "traces", "file", "allow_pickle")
"""Names that mean something else in an npz, or to np.savez."""


def column_names(options: Options) -> dict[str, str]:
    """The array for each role that an option names. It keeps that name, which features may need too."""
    named = {role: getattr(options, f"{role}_column") for role in ("row", "col", "value", "weight", "time")}
    return {
        role: name if name.isprintable() and name.lower() not in _TAKEN else role
        for role, name in named.items()
        if name
    }


def write_entries(file: IO[bytes], source: Any, options: Options, role: str) -> str:
    """Each function here gives a name for the file that it wrote."""
    if not is_file(source) and holds_traces(source):
        return _npz(file, source)
    entries = read_entries(
        source, options.updated(time_column=None) if role == "validation" else options, role
    )
    columns, told = entries.reading.columns, entries.warnings
    # The service cannot tell of these. The last counts the gaps, which in a matrix are no news.
    for warning in told[:-1] if entries.reading.dropped and not columns else told:
        warnings.warn(warning, stacklevel=6)
    are_events = "row" in columns and "value" not in columns
    arrays = {"time": entries.time, "value": None if are_events else entries.value, "weight": entries.weight}
    if entries.reading.ids == "positions":
        arrays |= {"row": entries.row, "col": entries.col, "shape": np.array(entries.shape)}
    else:
        arrays |= {"row": entries.row_ids[entries.row], "col": entries.col_ids[entries.col]}
    names = column_names(options)
    return _npz(file, {names.get(its, its): array for its, array in arrays.items()})


def write_priors(file: IO[bytes], source: Any) -> str:
    if isinstance(source, Model):
        return _npz(
            file, {"L": source.L, "R": source.R, "row_ids": source.row_ids, "col_ids": source.col_ids}
        )
    return _npz(file, vars(read_priors(source)))


def write_shots(file: IO[bytes], folder: Path) -> str:
    with zipfile.ZipFile(file, "w", strict_timestamps=False) as archive:
        for path in sorted(filter(Path.is_file, folder.iterdir())):
            # With no dates, the same shots make the same upload, as an idempotency key needs.
            with (
                path.open("rb") as shot,
                archive.open(zipfile.ZipInfo(path.name), "w", force_zip64=True) as out,
            ):
                shutil.copyfileobj(shot, out)
    return f"{folder.resolve().name}.zip"


def write_table(file: IO[bytes], source: Any, role: str) -> str:
    """A table to fill, or one of features: an array as npy, a sparse one as npz, and others as parquet."""
    import pyarrow as pa  # Slow to import, and a file needs none of it.
    import pyarrow.parquet as pq

    if hasattr(source, "tocsr") and role != "table":
        import scipy.sparse

        scipy.sparse.save_npz(file, source.tocsr(), compressed=False)
        return f"{role}.npz"
    try:
        if isinstance(source, np.ndarray | list) and not getattr(getattr(source, "dtype", ()), "names", ()):
            np.save(file, _with_nan(source), allow_pickle=False)
            return f"{role}.npy"
        pq.write_table(_arrow(source), file)
    except (pa.ArrowException, TypeError, ValueError) as error:
        detail = (
            f"This {type(source).__name__} cannot be sent as {role} ({error!s:.200}). Give a path, an array "
            "of numbers, or a frame whose cells are numbers, text, dates or lists."
        )
        raise InputError(detail, "unsupported_format", role) from None
    return f"{role}.parquet"


def _npz(file: IO[bytes], arrays: Mapping[str, Any]) -> str:
    np.savez(file, allow_pickle=False, **{name: one for name, one in arrays.items() if one is not None})
    return "arrays.npz"


def _with_nan(source: Any) -> Any:
    if isinstance(source, list) or source.dtype == object:
        return np.array(source, float)
    return np.where(np.ma.getmaskarray(source), np.nan, np.asarray(source)) if np.ma.isMA(source) else source


def _arrow(source: Any) -> Any:
    import pyarrow as pa
    import pyarrow.parquet as pq

    if isinstance(source, Path):
        return pq.read_table(source)
    if isinstance(source, np.ndarray):
        source = {name: source[name] for name in source.dtype.names or ()}
    if isinstance(source, Mapping):
        return pa.table({str(name): _column(cells) for name, cells in source.items()})
    if not hasattr(source, "iloc"):
        return pa.table(source.collect() if hasattr(source, "collect") else source)
    frame = source.to_frame(source.name or "value") if source.ndim == 1 else source
    frame = frame.set_axis(list(map(str, frame.columns)), axis=1)
    for at in np.flatnonzero(frame.dtypes == np.dtype(object)):
        frame.isetitem(at, _column(frame.iloc[:, at]).to_pandas().set_axis(frame.index))
    return pa.Table.from_pandas(frame)


def _column(cells: Any) -> Any:
    """Cells of mixed types, such as numbers with a remark among them, go as text."""
    import pyarrow as pa

    if hasattr(cells, "tocsr"):
        raise TypeError("a column is a sparse matrix")
    if isinstance(cells, np.ndarray) and cells.ndim == 2:
        return pa.FixedSizeListArray.from_arrays(
            cells.astype(np.result_type(cells, np.float32)).ravel(), cells.shape[1]
        )
    try:
        return pa.array(cells, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        return pa.array([None if pa.array([one], from_pandas=True).null_count else str(one) for one in cells])
