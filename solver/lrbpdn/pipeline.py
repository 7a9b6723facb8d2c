"""From what the caller has to a Model: read, sort, complete, score."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, overload

from lrbpdn import earlier, outcome
from lrbpdn.cells import Cells, sort_cells
from lrbpdn.checkpoint import Checkpoints
from lrbpdn.completion import complete
from lrbpdn.errors import OptionError
from lrbpdn.formats import holds_traces, read_entries
from lrbpdn.formats.faults import blaming
from lrbpdn.kernels import active as kernels
from lrbpdn.kernels.threads import single_threaded_blas
from lrbpdn.model import Model
from lrbpdn.monitor import Monitor, Progress
from lrbpdn.options import Options
from lrbpdn.seismic.bands import Tally
from lrbpdn.seismic.filled import FilledVolume
from lrbpdn.seismic.filling import fill
from lrbpdn.seismic.settings import refuse_file
from lrbpdn.seismic.slices import surveyed


@overload
def solve(entries: tuple[Any, ...], **inputs_and_options: Any) -> Model: ...
@overload
def solve(entries: Any, **inputs_and_options: Any) -> Any: ...
def solve(
    entries: Any,
    *,
    priors: Any = None,
    validation: Any = None,
    warm_start: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> Model | FilledVolume:
    """Complete a matrix from sampled entries, or fill in a seismic volume.

    `entries` and `validation` are (row, col, value) with an optional weight, a path, a table, a sparse
    matrix, or an array with NaN. `priors` is (U, V), a priors file, a factors file or a Model, and
    `warm_start` one of the last two. `progress` is called with each `Report`. docs/options.md lists the
    options; with none, the error level and everything else is chosen on held-out entries.

    Traces give a `FilledVolume` in place of a `Model`. They are SEG-Y, or an npz or a dict with `traces`,
    `dt` and an optional `mask`: see docs/seismic.md.

    Raises `OptionError` or `InputError`.
    """
    inputs = {"priors": priors, "validation": validation, "warm_start": warm_start}
    if holds_traces(entries):
        if given := [role for role, source in inputs.items() if source is not None]:
            raise refuse_file(given[0])
        parsed, tally = Options.parse(options), Tally(progress)
        with running(tally, parsed) as monitor:
            return fill(entries, parsed, monitor, tally)
    if options.get("prior_job") is not None:
        detail = "prior_job names a job of the service. Here, give priors= a Model or a factors file."
        raise OptionError(detail, field="prior_job")
    return run(entries, Options.parse(options), progress=progress, **inputs)


def run(
    entries: Any,
    options: Options,
    *,
    priors: Any = None,
    validation: Any = None,
    warm_start: Any = None,
    progress: Progress | None = None,
    checkpoints: Checkpoints | None = None,
) -> Model:
    """`solve` for a worker, which gives the factors of `prior_job` as `priors`."""
    options.check_inputs(
        priors=priors is not None and not options.prior_job, warm_start=warm_start is not None
    )
    robust_search = options.penalty == "student_t" and not options.has_target
    if robust_search and options.drop_bad_shots is None and options.transform not in (None, "none"):
        options = options.but(drop_bad_shots=True)
    with running(progress, options) as monitor:
        task = surveyed(sort_cells(read_entries(entries, options), options.duplicates), options)
        unfitted = None if validation is None else _validation_cells(validation, options)
        task = earlier.warmed(earlier.with_priors(task, priors, options.prior_rank), warm_start)
        model = complete(task, options, monitor, checkpoints)
        return model if unfitted is None else outcome.validated(model, unfitted)


def _validation_cells(source: Any, options: Options) -> Cells:
    entries = read_entries(source, options, "validation")
    with blaming("validation"):
        return sort_cells(entries, options.duplicates)


@contextmanager
def running(progress: Progress | None, options: Options) -> Iterator[Monitor]:
    """Start the clock, hold BLAS to one thread, and report when a kernel is being compiled."""
    monitor = Monitor(progress, options.time_limit)
    with single_threaded_blas(), kernels.on_compile(monitor.compiling):
        yield monitor
