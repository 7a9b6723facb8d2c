"""A stacked cube, a section or a single gather in SEG-Y or SU, and how it is told from shots."""

import numpy as np

from lrbpdn import limits
from lrbpdn.data import Array, Reading
from lrbpdn.data.stack import Stack, extremes_of, nothing_recorded
from lrbpdn.data.volume import with_data
from lrbpdn.errors import InputError
from lrbpdn.io.seismic.line_numbers import Sample, find_keys
from lrbpdn.io.seismic.numbering import place
from lrbpdn.io.seismic.outline import to_fill
from lrbpdn.io.seismic.segy import AUXILIARY, DEAD
from lrbpdn.io.seismic.segy_store import SegyStore
from lrbpdn.io.seismic.stack_headers import NewHeaders
from lrbpdn.io.seismic.trace_file import CODE, DELAY, OFFSET, RECEIVER, RECORD, SOURCE, Field, TraceFile
from lrbpdn.options import Options

_STACKED = 4
"""The binary header's sorting code for a stack."""


def holds_shots(file: TraceFile, options: Options) -> bool:
    """Whether there are several sources, and one of them has several receivers.

    A stack may keep the coordinates of one trace from each gather. It has no offsets, but must be declared.
    """
    if options.inline_byte or options.crossline_byte:
        return False
    spots = (Field(pair[0].byte, 8) for pair in (SOURCE, RECEIVER))
    code, offset, record, source, receiver = file.columns(CODE, OFFSET, RECORD, *spots)
    placed = ~np.isin(code, AUXILIARY) & ((source != 0) | ((receiver != 0) & ~np.isin(code, DEAD)))
    source, receiver = source[placed], receiver[placed]
    stated = options.transform == "hankel" or int.from_bytes(file.head()[3228:3230], file.endian) == _STACKED
    if stated and not offset.any():
        return False
    if len(varied := [side for side in (source, receiver) if (side != side[:1]).any()]) < 2:
        # Shots that lack the coordinates of one side are for the shot reader to refuse.
        several = varied and np.ptp(offset) and np.ptp(record[placed])
        return bool(several and 2 * len(np.unique(varied[0])) <= len(source))
    order = np.argsort(source)
    source, receiver = source[order], receiver[order]
    return bool(((source[1:] == source[:-1]) & (receiver[1:] != receiver[:-1])).any())


def read_stack(file: TraceFile, dt: float, options: Options) -> Stack:
    layout = file.layout
    live, seismic = _live(file)
    sample = Sample.of(file, live)
    keys = find_keys(file, sample, live, (options.inline_byte, options.crossline_byte))
    placing = place(keys, live, seismic & ~live)
    row = placing.row
    limits.check_unpacked(row.size * layout.samples * file.real.itemsize, "The filled stack")
    notes = [
        f"{axis.name[0].upper()}{axis.name[1:]}s {axis.first} to {axis.first + (size - 1) * axis.step}"
        f"{f' in steps of {axis.step}' * (axis.step > 1)} ({key.origin})."
        for key, axis, size in zip(keys, placing.axes, row.shape, strict=True)
    ]
    if (auxiliary := np.flatnonzero(~seismic)).size:
        notes.append(f"{auxiliary.size:,} traces are auxiliary. They are kept as they are.")
    if dropped := np.count_nonzero(seismic) - np.count_nonzero(row >= 0):
        notes.append(f"{dropped:,} dead traces have no place of their own on the grid. They are left out.")
    on_grid = live[row] & (row >= 0)
    wanted = to_fill(on_grid, bool(options.extend))
    headers = NewHeaders(file, placing, on_grid, sample, [key.field for key in keys])
    reading = Reading(format="segy" if layout.start else "su", ids="positions", notes=notes)
    store = SegyStore(file, row, wanted, auxiliary, headers)
    return Stack(on_grid, wanted, layout.samples, dt, store, reading, placing.axes)


def _live(file: TraceFile) -> tuple[Array, Array]:
    """For each trace of the file, whether it holds data, and whether it is seismic and not auxiliary."""
    code, delay = file.columns(CODE, DELAY)
    seismic = ~np.isin(code, AUXILIARY)
    extremes = extremes_of(file.samples, file.layout.traces, file.layout.samples)
    extremes[~seismic | np.isin(code, DEAD)] = 0
    if not (live := with_data(extremes)).any():
        raise nothing_recorded()
    if len(delays := np.unique(delay[live])) > 1:
        detail = (
            f"The traces start at different times: DelayRecordingTime runs from {delays[0]} to {delays[-1]}. "
            "Shift them to one start."
        )
        raise InputError(detail, "invalid_geometry")
    return live, seismic
