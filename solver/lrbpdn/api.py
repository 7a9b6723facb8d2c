"""`solve` and `fill`: from what the caller has to a model, a filled volume or a filled table."""

from collections.abc import Mapping
from typing import Any, Unpack, overload

from lrbpdn.errors import OptionError
from lrbpdn.io.reader import holds_traces
from lrbpdn.model.filled import FilledVolume
from lrbpdn.model.filled_table import FilledTable
from lrbpdn.model.model import Model
from lrbpdn.options import Keywords, Options, refuse_file
from lrbpdn.options.declared import Service
from lrbpdn.workflows.monitor import Progress
from lrbpdn.workflows.running import run


@overload
def solve(
    entries: tuple[Any, ...], *, priors: Any = None, validation: Any = None, warm_start: Any = None,
    row_features: Any = None, col_features: Any = None, progress: Progress | None = None, cluster: Any = None,
    **options: Unpack[Keywords],
) -> Model: ...  # fmt: skip
@overload
def solve(
    entries: Any, *, priors: Any = None, validation: Any = None, warm_start: Any = None,
    row_features: Any = None, col_features: Any = None, progress: Progress | None = None, cluster: Any = None,
    **options: Unpack[Keywords],
) -> Any: ...  # fmt: skip
def solve(
    entries: Any, *, priors: Any = None, validation: Any = None, warm_start: Any = None,
    row_features: Any = None, col_features: Any = None, progress: Progress | None = None, cluster: Any = None,
    **options: Unpack[Keywords],
) -> Model | FilledVolume:  # fmt: skip
    """Complete a matrix from sampled entries, or fill in a seismic volume.

    `entries` and `validation` are (row, col, value) with an optional weight, a path, a table, a sparse
    matrix, or an array with NaN. `priors` is (U, V), a priors file, a factors file or a Model, and
    `warm_start` one of the last two. `row_features` and `col_features` are tables, as paths or frames.
    `progress` is called with each `Report`. docs/options.md lists the options; with none, the error level
    and everything else is chosen on held-out entries. Entries with no values are ranked.

    With a `cluster`, which is a Dask client or a scheduler's address, its workers share the matrix, and
    `entries` may be a Dask frame: see docs/cluster.md.

    Traces give a `FilledVolume` in place of a `Model`. They are SEG-Y, or an npz or a dict with `traces`,
    `dt` and an optional `mask`: see docs/seismic.md.

    Raises `OptionError` or `InputError`.
    """
    inputs = {"priors": priors, "validation": validation, "warm_start": warm_start}
    inputs |= {"row_features": row_features, "col_features": col_features}
    kind = "traces" if holds_traces(entries) else "entries"
    if kind == "traces" and (given := [role for role, source in inputs.items() if source is not None]):
        raise refuse_file(given[0])
    if kind == "traces" and cluster is not None:
        detail = "cluster is for entries. To share out traces, send them to a service with several workers."
        raise OptionError(detail, "conflicting_options", "cluster")
    parsed = _parsed(options).updated(distributed=None if cluster is None else True)
    return run(entries, parsed, kind, progress=progress, cluster=cluster, **inputs)


def fill(table: Any, *, progress: Progress | None = None, **options: Unpack[Keywords]) -> FilledTable:
    """Fill in the empty cells of a table: a path to CSV, xlsx or parquet, a frame or an array.

    All else in it stays as it is. It needs no options; docs/tables.md has the few that it may take.

    Raises `OptionError` or `InputError`.
    """
    return run(table, _parsed(options), "table", progress=progress)


def _parsed(options: Mapping[str, Any]) -> Options:
    for name in options.keys() & Service.__annotations__.keys():
        if options[name] is not None:
            fixes = {"prior_job": "give priors= a Model or a factors file", "distributed": "give cluster"}
            fix = fixes.get(name, "leave it out")
            raise OptionError(f"{name} is for a job of the service. Here, {fix}.", field=name)
    return Options.parse(options)
