"""Writing a filled stack as SEG-Y or SU, a block at a time. What the input had is copied byte for byte."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from lrbpdn.data import Array
from lrbpdn.data.stack import Patch, Reader
from lrbpdn.io.seismic.rows import Spool, spooled
from lrbpdn.io.seismic.segy import DEAD, Layout
from lrbpdn.io.seismic.stack_headers import COORDINATES, NewHeaders
from lrbpdn.io.seismic.trace_file import CODE, HEADER, TraceFile

_TRACE_COUNT = slice(3512, 3520)
"""Where revision 2 may state the count of traces."""


@dataclass(frozen=True)
class SegyStore:
    """The traces of a stacked file, by their place on its grid."""

    file: TraceFile
    row: Array
    """Shaped like the grid: each place's trace in the file, or −1."""
    wanted: Array
    auxiliary: Array
    """The file's traces that are on no grid, and are kept."""
    headers: NewHeaders

    @property
    def suffix(self) -> str:
        return ".sgy" if self.file.layout.start else ".su"

    def read(self, places: Array) -> Array:
        return self.file.samples(self.row.ravel()[places])

    def write(self, path: Path, patches: Iterable[Patch], blank: bool = False) -> Reader:
        layout, order = self.file.layout, self._order()
        head = bytearray(self.file.head())
        if head and max(head[3500:3502]) >= 2 and any(head[_TRACE_COUNT]):
            head[_TRACE_COUNT] = len(order).to_bytes(8, layout.endian)
        with (
            spooled(patches, self.row.size, self.file.real, layout.samples) as new,
            path.open("wb") as out,
        ):
            out.write(head)
            for block in self.file.rows.blocks(len(order)):
                traces = np.empty((len(block), self.file.rows.length), np.uint8)
                apart = order[block] < 0
                traces[apart] = self.file.rows[~order[block][apart]]
                if blank:
                    traces[apart, HEADER:] = 0
                traces[~apart] = self._traces(order[block][~apart], new, blank)
                out.write(traces.data)
        written = np.empty(self.row.size, np.int32)
        written[order[order >= 0]] = np.flatnonzero(order >= 0)
        return partial(_read_back, replace(layout, traces=len(order)), written)

    def _traces(self, places: Array, new: Spool, blank: bool) -> Array:
        row, wanted, endian = self.row.ravel()[places], self.wanted.ravel()[places], self.file.endian
        traces, absent = np.zeros((len(places), self.file.rows.length), np.uint8), row < 0
        traces[~absent] = self.file.rows[row[~absent]]
        traces[absent, :HEADER] = self.headers.at(places[absent])
        traces[wanted | blank, HEADER:] = 0
        patched, samples = new.within(places)
        traces[patched, HEADER:] = self.file.encoded(samples)
        self._locate(traces, places, wanted & ~absent)
        codes = CODE.of(traces, endian)
        codes[wanted & np.isin(codes, DEAD)], codes[absent & ~wanted] = 1, DEAD[0]
        CODE.put(traces, endian, codes)
        return traces

    def _locate(self, traces: Array, places: Array, revived: Array) -> None:
        """Dead traces are often written with their line numbers and nothing else."""
        endian = self.file.endian
        bare = revived & ~np.any([field.of(traces, endian) for field in COORDINATES], axis=0)
        made = self.headers.at(places[bare])
        located = np.any([field.of(made, endian) for field in COORDINATES], axis=0)
        traces[np.flatnonzero(bare)[located], :HEADER] = made[located]

    def _order(self) -> Array:
        """The place of each trace to write, or for an auxiliary one the complement of its row."""
        row = self.row.ravel()
        if (row >= 0).all():
            places = np.r_[np.arange(len(row)), ~self.auxiliary]
            return places[np.argsort(np.r_[row, self.auxiliary])]
        ahead = self.auxiliary < row[row >= 0].min()
        return np.concatenate([~self.auxiliary[ahead], self._sorted(), ~self.auxiliary[~ahead]])

    def _sorted(self) -> Array:
        """As the file is: either axis first, and each rising or falling. If in no such way, by inline."""
        places = np.atleast_2d(np.arange(self.row.size, dtype=np.int32).reshape(self.row.shape))
        for grid, slow, fast in product((places, places.T), (1, -1), (1, -1)):
            rows = self.row.ravel()[order := grid[::slow, ::fast].ravel()]
            if (np.diff(rows[rows >= 0]) > 0).all():
                return order
        return places.ravel()


def _read_back(layout: Layout, written: Array, path: Path, places: Array) -> Array:
    with path.open("rb") as file:
        return TraceFile(file, layout).samples(written[places])
