"""A job of traces. Its first part opens them, and goes on with the parts for shots or for a stack."""

from lrbpdn.data.stack import Stack
from lrbpdn.io.seismic.reading import open_traces
from lrbpdn.options.traces import check_options
from lrbpdn.workflows.stack import parts as stack
from lrbpdn.workflows.volume import parts as volume
from lrbpdn.workflows.workspace import Part, Stages, Workspace


def plan(workspace: Workspace, *_: int) -> Stages:
    check_options(workspace.options)
    with open_traces(workspace.source("traces"), workspace.options) as traces:
        return stack.plan(workspace, traces) if isinstance(traces, Stack) else volume.plan(workspace, traces)


PARTS: dict[str, Part] = {"plan": plan, **volume.PARTS, **stack.PARTS}
