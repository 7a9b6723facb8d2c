"""Running a job's parts: one of them for a worker, or all of them in this process."""

import time
from contextlib import closing
from importlib import import_module
from typing import Any

from lrbpdn.kernels import active as kernels
from lrbpdn.kernels.threads import single_threaded_blas
from lrbpdn.options import Options
from lrbpdn.workflows.monitor import Monitor, Progress
from lrbpdn.workflows.workspace import Checkpoints, Part, Product, Stages, Workspace

FIRST_PARTS = {"entries": "solve", "traces": "plan", "table": "read"}
"""By the kind of job, which is the role of its data."""
_WORKFLOWS = {"entries": "entries", "traces": "traces", "table": "table.parts"}
"""The module whose `PARTS` each kind has. They bring the solvers, so they load when a job needs them."""


def run_part(kind: str, name: str, workspace: Workspace) -> Product | Stages | None:
    word, *numbers = name.split("-")
    part: Part = import_module(f"lrbpdn.workflows.{_WORKFLOWS[kind]}").PARTS[word]
    with single_threaded_blas(), kernels.on_compile(workspace.monitor.compiling):
        return part(workspace, *map(int, numbers))


def run(
    data: Any, options: Options, kind: str = "entries", *, progress: Progress | None = None,
    checkpoints: Checkpoints | None = None, cluster: Any = None, **inputs: Any,
) -> Any:  # fmt: skip
    """A whole job. Workers run the same parts apart, with the same outcome."""
    given = {role: source for role, source in inputs.items() if source is not None}
    stages = [[FIRST_PARTS[kind]]]
    workspace = Workspace(options, Monitor(progress), {kind: data, **given}, checkpoints, cluster=cluster)
    with closing(workspace):
        while True:
            for name in stages.pop(0):
                workspace.began = time.monotonic()
                if isinstance(outcome := run_part(kind, name, workspace), Product):
                    return outcome.value
                stages = outcome or stages
