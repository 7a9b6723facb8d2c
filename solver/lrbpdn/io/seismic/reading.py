"""Reading traces in any format, and what can be refused before they are read."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeVar

from lrbpdn.data.stack import Stack
from lrbpdn.data.volume import Volume
from lrbpdn.errors import InputError, OptionError
from lrbpdn.io.faults import blaming
from lrbpdn.io.named_arrays import InMemory
from lrbpdn.io.npz import Archive, NamedArrays
from lrbpdn.io.packing import Content, unpacked
from lrbpdn.io.seismic.npz_stack import open_array_stack
from lrbpdn.io.seismic.npz_volume import check_arrays, holds_stack, read_arrays
from lrbpdn.io.seismic.segy import Layout, read_layout
from lrbpdn.io.seismic.segy_stack import holds_shots, read_stack
from lrbpdn.io.seismic.segy_volume import check_segy, read_segy
from lrbpdn.io.seismic.su import check_su, read_su_shots
from lrbpdn.io.seismic.trace_file import TraceFile
from lrbpdn.options import Options
from lrbpdn.options.traces import check_band, check_options, transform_for

_Traces = TypeVar("_Traces", Volume, Stack)


def check_traces(file: Any, options: Options) -> None:
    """Raise for options that do not suit traces, and for whatever the start of the file shows."""
    check_options(options)
    with blaming("traces"), unpacked(file, head_only=True) as content:
        if not content.whole:
            return
        if _is_segy(content):
            layout, dt = _layout(content)
            check_band(options, layout.samples, dt)
        else:
            arrays = Archive(content.file)
            _check_bytes(options)
            shape, dt = check_arrays(arrays, stack := holds_stack(arrays, options.transform))
            check_band(options, shape[-1], dt)
            if not stack:
                transform_for(options, line=len(shape) == 3)


@contextmanager
def open_traces(source: Any, options: Options) -> Iterator[Volume | Stack]:
    """From a path, bytes, a binary file or a dict. Opening a stack takes one pass over all its samples."""
    with ExitStack() as held:
        with blaming("traces"):
            traces = _open(source, options, held)
        yield traces


def _open(source: Any, options: Options, held: ExitStack) -> Volume | Stack:
    arrays: NamedArrays
    if isinstance(source, Mapping):
        arrays, kind = InMemory(source.items()), "arrays"
    elif _is_segy(content := held.enter_context(unpacked(source))):
        layout, dt = _layout(content)
        if holds_shots(file := TraceFile(content.file, layout), options):
            return _noted(_shots(source, content), content)
        return _noted(read_stack(file, dt, options), content)
    else:
        arrays, kind = Archive(content.file), "npz"
    _check_bytes(options)
    if holds_stack(arrays, options.transform):
        return held.enter_context(open_array_stack(arrays, kind, bool(options.extend)))
    return read_arrays(arrays, kind)


def _shots(source: Any, content: Content) -> Volume:
    layout, dt = _layout(content)
    if content.kind == "su":
        return read_su_shots(content.file, layout, dt)
    in_place = isinstance(source, str | os.PathLike) and Path(source).is_file() and not content.notes
    return read_segy(source if in_place else content.file, dt)


def _noted(traces: _Traces, content: Content) -> _Traces:
    traces.reading.notes[:0] = content.notes
    return traces


def _check_bytes(options: Options) -> None:
    for name in ("inline_byte", "crossline_byte"):
        if getattr(options, name):
            detail = f"{name} is for SEG-Y and SU, and these traces have no headers. Leave it out."
            raise OptionError(detail, "conflicting_options", name)


def _layout(content: Content) -> tuple[Layout, float]:
    if content.kind == "su":
        return check_su(content.file)
    return read_layout(content.file), check_segy(content.file)[1]


def _is_segy(content: Content) -> bool:
    """SU counts as SEG-Y."""
    if content.kind not in ("segy", "su", "npz"):
        detail = (
            f"The file is {content.kind.replace('_', ' ')}, which holds no traces. Send SEG-Y, SU or an npz "
            "with `traces` and `dt`; or send this file as entries."
        )
        raise InputError(detail, "unsupported_format")
    return content.kind != "npz"
