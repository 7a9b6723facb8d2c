"""What a job gives: a model and its queries, or a filled volume. Nothing here loads numba."""

from lrbpdn.model.filled import FilledVolume
from lrbpdn.model.filled_table import FilledTable
from lrbpdn.model.gathers import Gather, Gathers
from lrbpdn.model.model import Model, load
from lrbpdn.model.ranking import Ranking, Rankings
from lrbpdn.model.trace_map import MapAxis, TraceMap

__all__ = [
    "FilledTable", "FilledVolume", "Gather", "Gathers", "MapAxis", "Model", "Ranking", "Rankings", "TraceMap",
    "load",
]  # fmt: skip
