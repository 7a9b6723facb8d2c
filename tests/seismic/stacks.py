"""Stacked files as segyio writes them, and filling them with known samples in place of a fit."""

import numpy as np
import segyio

from lrbpdn import FilledVolume
from lrbpdn.io import open_traces
from lrbpdn.options import Options
from tests.seismic.surveys import write_segy

ORIGIN, INLINE_WAY = 620_000 + 6_074_000j, np.exp(0.4j)


def cube(shape=(12, 9), samples=16):
    """Whole numbers that every sample format holds, and no two traces alike."""
    return np.random.default_rng(0).integers(1, 120, (*shape, samples)).astype(np.float32)


def cube_headers(shape, fields=("INLINE_3D", "CROSSLINE_3D"), steps=(1, 1), located=True):
    headers = np.empty(shape, object)
    for i, j in np.ndindex(shape):
        spot = 10 * (ORIGIN + INLINE_WAY * (25 * i + 12.5j * j))
        headers[i, j] = {"TraceIdentificationCode": 1, "YearDataRecorded": 1999}
        if located:
            headers[i, j] |= {"SourceGroupScalar": -10, "CDP_X": round(spot.real), "CDP_Y": round(spot.imag)}
        headers[i, j] |= dict(zip(fields, (100 + steps[0] * i, 300 + steps[1] * j), strict=False))
    return headers


def write_stack(path, traces, headers, kept=None, **format):
    kept = np.ones(headers.shape, bool) if kept is None else kept
    return write_segy(path, traces[kept], headers[kept], **format)


def most(shape, share=0.8, seed=1):
    """A random mask that keeps the corners, and so the grid."""
    kept = np.random.default_rng(seed).random(shape) < share
    kept.flat[[0, -1]] = True
    return kept


def fill_with(source, truth, **options):
    """The stack, and the volume that has `truth` in its wanted places. Patches come backwards."""
    with open_traces(source, Options(**options)) as stack:
        places, rows = np.flatnonzero(stack.wanted)[::-1], truth.reshape(stack.live.size, -1)
        patches = ((part, rows[part]) for part in np.array_split(places, 3))
        return stack, FilledVolume.of_stack(stack, None, patches)


def raw_traces(path, count, start=3600):
    return np.frombuffer(path.read_bytes(), np.uint8, offset=start).reshape(count, -1)


def column(path, name, endian="big"):
    with segyio.open(path, ignore_geometry=True, endian=endian) as file:
        return file.attributes(getattr(segyio.TraceField, name))[:]


def as_su(path):
    """Of SEG-Y in IEEE floats, whose traces are given their length and interval."""
    endian = "big" if path.read_bytes()[3225] else "little"
    with segyio.open(path, "r+", ignore_geometry=True, endian=endian) as file:
        for header in file.header:
            header.update({segyio.su.ns: len(file.samples), segyio.su.dt: 4000})
    path.with_suffix(".su").write_bytes(path.read_bytes()[3600:])
    return path.with_suffix(".su")
