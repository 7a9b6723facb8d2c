"""A stack in named arrays: `traces` is trace × time, or inline × crossline × time."""

import math
import shutil
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from lrbpdn.data import Array, Reading
from lrbpdn.data.stack import Axis, Patch, Reader, Stack, extremes_of
from lrbpdn.data.volume import with_data
from lrbpdn.io.faults import parsing
from lrbpdn.io.npz import Archive, Header, NamedArrays
from lrbpdn.io.seismic.npz_volume import check_arrays, other_arrays, stated_mask, write_arrays
from lrbpdn.io.seismic.outline import to_fill
from lrbpdn.io.seismic.rows import Rows, spooled


@dataclass(frozen=True)
class Indexed:
    """The traces of an array in memory, by place. Reshaping would copy one that is not contiguous."""

    array: Array

    def __getitem__(self, places: Array) -> Array:
        return np.asarray(np.ma.filled(self.array[np.unravel_index(places, self.array.shape[:-1])], 0))


@dataclass(frozen=True)
class NpzStore:
    """Reads the input's traces, and writes an npz of floats with its other arrays."""

    rows: Rows | Indexed
    real: np.dtype[Any]
    length: int
    live: Array
    others: dict[str, Any]
    suffix: str = ".npz"

    def read(self, places: Array) -> Array:
        return self.rows[places].astype(self.real, copy=False)

    def write(self, path: Path, patches: Iterable[Patch], blank: bool = False) -> Reader:
        count, descr = self.live.size, npy.dtype_to_descr(self.real)
        header = {"descr": descr, "fortran_order": False, "shape": (*self.live.shape, self.length)}
        with (
            spooled(patches, count, self.real, self.length) as new,
            zipfile.ZipFile(path, "w") as archive,
        ):
            kept = self.live.ravel() & (new.row < 0) & (not blank)
            with archive.open("traces.npy", "w", force_zip64=True) as member:
                npy.write_array_header_1_0(member, header)
                for places in new.rows.blocks(count):
                    samples = np.zeros((len(places), self.length), self.real)
                    samples[kept[places]] = self.rows[places[kept[places]]]
                    patched, fresh = new.within(places)
                    samples[patched] = fresh
                    member.write(samples.data.cast("B"))
            write_arrays(archive, self.others | {"mask": self.live})
        return _read_back


def _read_back(path: Path, places: Array) -> Array:
    with path.open("rb") as file, _rows_of(Archive(file)) as rows:
        return rows[places]


@contextmanager
def open_array_stack(arrays: NamedArrays, kind: str, extend: bool) -> Iterator[Stack]:
    shape, dt = check_arrays(arrays, stack=True)
    grid, real = shape[:-1], np.result_type(arrays.header("traces").dtype.newbyteorder("="), np.float32)
    stated, note = stated_mask(arrays, kind, math.prod(grid))
    with ExitStack() as held:
        if isinstance(arrays, Archive):
            arrays.verify("traces")
            rows: Rows | Indexed = held.enter_context(_rows_of(arrays))
        else:
            rows = Indexed(arrays["traces"])
        live = with_data(extremes_of(rows.__getitem__, math.prod(grid), shape[-1]), stated).reshape(grid)
        names = ["trace"] if len(grid) == 1 else ["inline", "crossline"]
        notes = [f"`traces` is {' × '.join(names)} × time.", note]
        store = NpzStore(rows, real, shape[-1], live, other_arrays(arrays))
        reading = Reading(format=kind, ids="positions", notes=notes)
        yield Stack(live, to_fill(live, extend), shape[-1], dt, store, reading, tuple(map(Axis, names)))


@contextmanager
def _rows_of(archive: Archive) -> Iterator[Rows]:
    """In place if `traces` is stored plainly and by trace, and otherwise in a temporary copy that is."""
    with ExitStack() as held:
        header, stream, start = held.enter_context(archive.stream("traces"))
        file = archive.file
        if start is None:
            file, start = held.enter_context(tempfile.TemporaryFile()), 0
            with parsing("npz"):
                shutil.copyfileobj(stream, file)
        rows = Rows(file, start, header.dtype, header.shape[-1])
        if header.fortran_order:
            rows = _transposed(rows, header, held.enter_context(tempfile.TemporaryFile()))
        yield rows


def _transposed(given: Rows, header: Header, copy: IO[bytes]) -> Rows:
    """In Fortran order the file holds one time slice after another, each with its first axis fastest."""
    rows, grid, item = Rows(copy, 0, header.dtype, given.length), header.shape[:-1], header.dtype.itemsize
    for numbers in rows.blocks(count := math.prod(grid)):
        slices = np.empty((given.length, len(numbers)), header.dtype)
        for time, part in enumerate(slices):
            given.file.seek(given.start + (time * count + int(numbers[0])) * item)
            part[:] = np.frombuffer(given.file.read(part.nbytes), header.dtype)
        rows[np.ravel_multi_index(np.unravel_index(numbers, grid, order="F"), grid)] = slices.T
    return rows
