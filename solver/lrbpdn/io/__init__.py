"""Readers of entries, features, priors and traces, in the forms that docs/formats.md lists."""

from lrbpdn.io.files import is_file, is_part, opened
from lrbpdn.io.kept import read_kept, write_kept
from lrbpdn.io.packing import is_segy_folder, unpacked
from lrbpdn.io.reader import check_header, holds_traces, read_entries, read_features, read_priors
from lrbpdn.io.seismic.reading import check_traces, open_traces

__all__ = [
    "check_header",
    "check_traces",
    "holds_traces",
    "is_file",
    "is_part",
    "is_segy_folder",
    "open_traces",
    "opened",
    "read_entries",
    "read_features",
    "read_kept",
    "read_priors",
    "unpacked",
    "write_kept",
]  # fmt: skip
