"""Reading traces in either format, and what can be refused before they are read."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

from lrbpdn.data.stack import Stack
from lrbpdn.data.volume import Volume
from lrbpdn.errors import InputError
from lrbpdn.io.faults import blaming
from lrbpdn.io.named_arrays import InMemory
from lrbpdn.io.npz import Archive, NamedArrays
from lrbpdn.io.packing import Content, unpacked
from lrbpdn.io.seismic.npz_stack import open_array_stack
from lrbpdn.io.seismic.npz_volume import check_arrays, holds_stack, read_arrays
from lrbpdn.io.seismic.segy_volume import check_segy, read_segy
from lrbpdn.options import Options
from lrbpdn.options.traces import check_band, check_options, transform_for


def check_traces(file: Any, options: Options) -> None:
    """Raise for options that do not suit traces, and for whatever the start of the file shows."""
    check_options(options)
    with blaming("traces"), unpacked(file, head_only=True) as content:
        if not content.whole:
            return
        if _is_segy(content):
            check_band(options, *check_segy(content.file))
        else:
            arrays = Archive(content.file)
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
        return read_segy(content.file if content.notes else source, check_segy(content.file)[1])
    else:
        arrays, kind = Archive(content.file), "npz"
    if holds_stack(arrays, options.transform):
        return held.enter_context(open_array_stack(arrays, kind, bool(options.extend)))
    return read_arrays(arrays, kind)


def read_volume(source: Any) -> Volume:
    """From a path, bytes, a binary file or a dict."""
    with blaming("traces"):
        if isinstance(source, Mapping):
            return read_arrays(InMemory(source.items()), "arrays")
        with unpacked(source) as content:
            if not _is_segy(content):
                return read_arrays(Archive(content.file), "npz")
            dt = check_segy(content.file)[1]
            return read_segy(content.file if content.notes else source, dt)


def _is_segy(content: Content) -> bool:
    if content.kind not in ("segy", "npz"):
        detail = (
            f"The file is {content.kind.replace('_', ' ')}, which holds no traces. Send SEG-Y or an npz with "
            "`traces` and `dt`; or send this file as entries."
        )
        raise InputError(detail, "unsupported_format")
    return content.kind == "segy"
