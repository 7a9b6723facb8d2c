"""Writing a filled volume as SEG-Y. What the input had is copied byte for byte."""

from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from lrbpdn.data import Array, blocks
from lrbpdn.data.volume import Grid
from lrbpdn.io.seismic.segy import Layout
from lrbpdn.io.seismic.segy_headers import Headers, new_headers
from lrbpdn.io.seismic.stations import Acquisition

_HEADER = 240
_TRACE_COUNT = slice(3512, 3520)
"""Where revision 2 may state the count of traces."""


@dataclass(frozen=True)
class SegyForm:
    """All of a SEG-Y input that is needed to write it again with new traces."""

    raw: Array
    """The bytes of the input."""
    layout: Layout
    found: Acquisition
    row: Array
    """For each trace of the grid, its place in the input, or −1."""
    xy: Array
    """Source x and y and receiver x and y of the input's traces."""

    def write(self, path: Path, grid: Grid, samples: Array, filled: Array) -> None:
        start = 3600 + 3200 * int.from_bytes(self.raw[3504:3506].tobytes(), self.layout.endian)
        head, old = self.raw[:start].copy(), self.raw[start:].reshape(self.layout.traces, -1)
        present = self.row >= 0
        # The input's traces are numbered first, and then the new ones.
        number = np.where(present, self.row, len(old) + np.cumsum(~present) - 1)
        headers = self._headers(Headers(old[:, :_HEADER], self.layout.endian), number[filled])
        order = self._order(grid, number)
        if max(head[3500:3502]) >= 2 and head[_TRACE_COUNT].any():
            head[_TRACE_COUNT] = list(len(order).to_bytes(8, self.layout.endian))
        with path.open("wb") as file:
            file.write(head.data)
            for block in blocks(len(order), 1024):
                traces = old[np.minimum(order[block], len(old) - 1)]
                traces[:, :_HEADER] = headers.data[order[block]]
                file.write(traces.data)
        self._write_samples(path, np.argsort(order)[number[filled]], samples, np.flatnonzero(filled))

    def _headers(self, old: Headers, filled: Array) -> Headers:
        """Of all traces. Those that were filled in are no longer marked as dead."""
        present, parts = self.row >= 0, [old.data]
        if not present.all():
            rows = self.row[present]
            parts.append(new_headers(old.rows(rows), self.xy[rows], self.found, present).data)
        headers = Headers(np.vstack(parts), old.endian)
        codes = headers["TraceIdentificationCode"]
        codes[filled] = np.where(np.isin(codes[filled], (2, 3)), 1, codes[filled])
        headers["TraceIdentificationCode"] = codes
        return headers

    def _order(self, grid: Grid, number: Array) -> Array:
        """New traces take their place in a file that is sorted by shot or by receiver; else they go last."""
        count, present = self.layout.traces, self.row >= 0
        in_file, total = np.sort(self.row[present]), count + np.count_nonzero(~present)
        # A trace that is on no grid stays behind the one before it.
        leader = in_file[(np.searchsorted(in_file, np.arange(count), side="right") - 1).clip(0)]
        for (slow, fast), up, along in product(
            [(grid.source, grid.receiver), (grid.receiver, grid.source)], (1, -1), (1, -1)
        ):
            keys = np.zeros(total, np.int64)
            keys[number] = up * slow * (int(fast.max()) + 1) + along * fast
            keys[:count] = keys[leader]
            if (np.diff(keys[:count]) >= 0).all():
                return np.argsort(keys, kind="stable")
        return np.arange(total)

    def _write_samples(self, path: Path, places: Array, samples: Array, rows: Array) -> None:
        import segyio

        with segyio.open(path, "r+", ignore_geometry=True, endian=self.layout.endian) as file:
            for place, row in zip(places.tolist(), rows, strict=True):
                trace = samples[row]
                if file.dtype.kind != "f":
                    trace = np.rint(trace, dtype=float).clip(
                        np.iinfo(file.dtype).min, np.iinfo(file.dtype).max
                    )
                file.trace[place] = trace.astype(file.dtype)
