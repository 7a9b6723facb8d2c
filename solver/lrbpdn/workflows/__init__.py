"""Each kind of job as a list of parts: read, search, fit, assemble. `running` is the way in."""

from lrbpdn.workflows.inspection import inspect, inspect_traces
from lrbpdn.workflows.monitor import Monitor, Progress
from lrbpdn.workflows.running import FIRST_PARTS, run, run_part
from lrbpdn.workflows.workspace import Located, Product, Stages, Workspace

__all__ = [
    "FIRST_PARTS", "Located", "Monitor", "Product", "Progress", "Stages", "Workspace", "inspect",
    "inspect_traces", "run", "run_part",
]  # fmt: skip
