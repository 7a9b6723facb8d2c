"""Which format a file's name asks for."""

import os
from pathlib import Path

from lrbpdn.errors import OptionError

_OF_TABLES = {
    ".csv": "csv",
    ".txt": "csv",
    ".dat": "csv",
    ".xlsx": "xlsx",
    ".parquet": "parquet",
    ".pq": "parquet",
}
_ONLY_AS_UPLOADED = (".tsv", ".tab", ".xlsm", ".npy")
_NOT_BINARY = (".csv", ".tsv", ".txt", ".json", ".xlsx")


def table_format(file: str | os.PathLike[str], uploaded: str | None) -> str | None:
    """The `format` to ask a service for, or None for that of the upload."""
    suffix, theirs = Path(file).suffix.lower(), Path(uploaded or "").suffix.lower()
    if not suffix or (suffix == theirs and suffix in (*_OF_TABLES, *_ONLY_AS_UPLOADED)):
        return None
    if suffix not in _OF_TABLES:
        detail = f"The service cannot give this table as {suffix!r:.40}. Use .csv, .xlsx or .parquet."
        raise OptionError(detail, field="format")
    return _OF_TABLES[suffix]


def check_binary(file: str | os.PathLike[str] | None) -> None:
    """Factors and traces must not be saved under a name that promises a table."""
    if file and (suffix := Path(file).suffix.lower()) in _NOT_BINARY:
        detail = (
            f"{Path(file).name!r:.200} would hold binary data, not {suffix[1:]}. Name factors .npz, and "
            "traces as they came in. To get a table back whole, use `lrbpdn fill`."
        )
        raise OptionError(detail, field="output")
