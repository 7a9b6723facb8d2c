"""Writing a filled volume as SEG-Y. What the input had is copied byte for byte."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Literal

import numpy as np

from lrbpdn.data import Array, blocks
from lrbpdn.data.volume import Grid
from lrbpdn.io.seismic.segy import Layout
from lrbpdn.io.seismic.segy_headers import Headers, new_headers
from lrbpdn.io.seismic.stations import Acquisition

_HEADER = 240
_TRACE_COUNT = slice(3512, 3520)
"""Where revision 2 may state the count of traces."""


def restate_count(head: bytearray, traces: int, endian: Literal["big", "little"]) -> None:
    """Bring the count of traces up to date, in a file's headers that state one."""
    if max(head[3500:3502]) >= 2 and any(head[_TRACE_COUNT]):
        head[_TRACE_COUNT] = traces.to_bytes(8, endian)


@dataclass(frozen=True)
class SegyForm:
    """All of a SEG-Y input that is needed to write it again with new traces."""

    raw: Array
    """The bytes of the input."""
    layout: Layout
    found: Acquisition
    trace: Array
    """For each trace of the input, its place on the grid, or −1. Repeats share a place."""
    live: Array
    """Whether it holds data."""
    xy: Array
    """Its source x and y and receiver x and y."""
    given: Array
    """The input's samples, and then the means of its repeats."""
    row: Array
    """For each trace of the grid, its row of `given`, or −1."""

    def write(self, path: Path, grid: Grid, samples: Array, filled: Array, noise: bool = False) -> None:
        start = self.layout.start
        head, old = bytearray(self.raw[:start].data), self.raw[start:].reshape(self.layout.traces, -1)
        # The input's traces are numbered first, and then the new ones.
        trace = np.append(self.trace, np.setdiff1d(np.arange(len(samples)), self.trace))
        live = np.pad(self.live, (0, len(trace) - len(old)))
        made = (trace >= 0) & (filled[trace] | ~live)
        headers = self._headers(Headers(old[:, :_HEADER], self.layout.endian), made)
        order = self._order(grid, trace)
        restate_count(head, len(order), self.layout.endian)
        with path.open("wb") as file:
            file.write(head)
            for block in blocks(len(order), 1024):
                traces = old[np.minimum(order[block], len(old) - 1)]
                traces[:, :_HEADER] = headers.data[order[block]]
                file.write(traces.data)
        if noise:
            kept = np.where(made, -1, trace)
            fresh = ((place, self._taken_out(one, kept[one], samples)) for place, one in enumerate(order))
        else:
            places = np.flatnonzero((made | ((trace >= 0) & self._changed(samples)[trace]))[order])
            fresh = ((int(place), samples[trace[order[place]]]) for place in places)
        self._write_samples(path, fresh)

    def _changed(self, samples: Array) -> Array:
        """Which traces of the grid are not as they were recorded."""
        parts = blocks(len(samples), 1024)
        return np.concatenate([(samples[part] != self.given[self.row[part]]).any(axis=1) for part in parts])

    def _taken_out(self, number: int, trace: int, noise: Array) -> Array:
        """A repeat has also lost what set it apart from the mean."""
        if trace < 0:
            return np.zeros(noise.shape[1])
        return noise[trace] + (self.given[number] - self.given[self.row[trace]])

    def _headers(self, old: Headers, filled: Array) -> Headers:
        """Of all traces. Those that were filled in are no longer marked as dead."""
        present, parts = np.isin(np.arange(len(self.row)), self.trace), [old.data]
        if not present.all():
            places, first = np.unique(self.trace, return_index=True)
            rows = first[places >= 0]
            parts.append(new_headers(old.rows(rows), self.xy[rows], self.found, present).data)
        headers = Headers(np.vstack(parts), old.endian)
        codes = headers["TraceIdentificationCode"]
        codes[filled] = np.where(np.isin(codes[filled], (2, 3)), 1, codes[filled])
        headers["TraceIdentificationCode"] = codes
        return headers

    def _order(self, grid: Grid, trace: Array) -> Array:
        """New traces take their place in a file that is sorted by shot or by receiver; else they go last."""
        count, in_file = self.layout.traces, np.flatnonzero(self.trace >= 0)
        # A trace that is on no grid stays behind the one before it.
        leader = in_file[(np.searchsorted(in_file, np.arange(count), side="right") - 1).clip(0)]
        trace = np.append(trace[leader], trace[count:])
        for (slow, fast), up, along in product(
            [(grid.source, grid.receiver), (grid.receiver, grid.source)], (1, -1), (1, -1)
        ):
            keys = (up * slow * (int(fast.max()) + 1) + along * fast)[trace]
            steps, repeats = np.diff(keys[:count]), len(np.unique(keys[:count])) < len(in_file)
            # A repeated shot goes back to its first receiver.
            allowed = np.count_nonzero(steps > 0) // 2 if repeats else 0
            if (np.diff(up * slow[trace[:count]]) >= 0).all() and np.count_nonzero(steps < 0) <= allowed:
                keys[:count] = np.maximum.accumulate(keys[:count])
                return np.argsort(keys, kind="stable")
        return np.arange(len(trace))

    def _write_samples(self, path: Path, fresh: Iterable[tuple[int, Array]]) -> None:
        import segyio

        with segyio.open(path, "r+", ignore_geometry=True, endian=self.layout.endian) as file:
            for place, trace in fresh:
                if file.dtype.kind != "f":
                    trace = np.rint(trace, dtype=float).clip(
                        np.iinfo(file.dtype).min, np.iinfo(file.dtype).max
                    )
                file.trace[place] = trace.astype(file.dtype)
