"""A volume in named arrays: an npz or a dict with `traces`, `dt` and an optional `mask`."""

import math
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lrbpdn.data import Array, Reading
from lrbpdn.data.volume import Grid, Lattice, Volume, single_shot, with_data
from lrbpdn.errors import InputError
from lrbpdn.io.matrices import as_mask
from lrbpdn.io.npz import NamedArrays


@dataclass(frozen=True)
class NpzForm:
    """All of an npz input that is needed to write it again with new traces."""

    others: dict[str, Any]
    """The input's arrays beside `traces` and `mask`."""

    def write(self, path: Path, grid: Grid, samples: Array, filled: Array, noise: bool = False) -> None:
        shape = (*grid.sources, *grid.receivers)
        arrays = self.others | {"traces": samples.reshape(*shape, -1), "mask": ~filled.reshape(shape)}
        with zipfile.ZipFile(path, "w") as archive:
            write_arrays(archive, arrays)


def write_arrays(archive: zipfile.ZipFile, arrays: dict[str, Any]) -> None:
    """np.savez would take an array named `file` for its own argument."""
    for name, array in arrays.items():
        with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
            np.save(member, array, allow_pickle=False)


def holds_stack(arrays: NamedArrays, transform: str | None) -> bool:
    axes = len(arrays.header("traces").shape) if "traces" in arrays.names else 0
    return axes == 2 or (axes == 3 and transform == "hankel")


def check_arrays(arrays: NamedArrays, stack: bool = False) -> tuple[tuple[int, ...], float]:
    """The shape of the traces and `dt`, from the headers. Raises InputError."""
    if "traces" not in arrays.names:
        detail = "The npz has no array `traces`. Add one, or send the file as entries."
        raise InputError(detail, "unsupported_format")
    header = arrays.header("traces")
    shape = header.shape
    if len(shape) not in (2, 3, 5) or min(shape) < 1 or shape[-1] < 2:
        detail = (
            f"`traces` has shape {shape}. Make it trace × time, source × receiver × time, source x × "
            "source y × receiver x × receiver y × time, or with transform=hankel inline × crossline × time."
        )
        raise InputError(detail, "invalid_shape")
    if header.dtype.kind not in "iuf" or header.dtype.itemsize > 8:
        detail = (
            f"`traces` holds {header.dtype.name}. Give a NumPy array of real samples in time, such as "
            "float32. Send one complex frequency slice as entries."
        )
        raise InputError(detail, "invalid_value")
    sources = shape[: len(shape) // 2]
    if math.prod(sources) == 1 and not stack:
        raise single_shot(f"`traces` has shape {shape}, with one source")
    if "mask" in arrays.names and (found := arrays.header("mask").shape) not in (shape[:-1], sources):
        whole = f", or {sources} to mark whole {'inlines' if stack else 'shots'}" * (len(shape) > 2)
        raise InputError(f"`mask` has shape {found}. Make it {shape[:-1]}{whole}.", "uneven_arrays")
    return shape, _dt(arrays)


def read_arrays(arrays: NamedArrays, kind: str) -> Volume:
    shape, dt = check_arrays(arrays)
    sources, receivers = shape[: len(shape) // 2], shape[len(shape) // 2 : -1]
    samples = np.ma.filled(arrays["traces"], 0).reshape(-1, shape[-1])
    stated, note = stated_mask(arrays, kind, len(samples))
    row = np.arange(len(samples))
    source, receiver = np.divmod(row, math.prod(receivers))
    grid = Grid(sources, receivers, source, receiver, Lattice.plain(sources, receivers, sources == receivers))
    form = NpzForm(other_arrays(arrays))
    reading = Reading(format=kind, ids="positions", notes=[note])
    return Volume(grid, samples, row, with_data(samples, stated), dt, form, reading)


def stated_mask(arrays: NamedArrays, kind: str, count: int) -> tuple[Array | None, str]:
    """For each of `count` traces, whether `mask` says that it is recorded; and a note that says so."""
    if "mask" not in arrays.names:
        return None, "With no mask, the traces that are all zero or hold NaN are missing."
    mask = as_mask(np.array(arrays["mask"].tolist()) if kind == "arrays" else arrays["mask"]).reshape(-1)
    return np.repeat(mask, count // len(mask)), "The mask is true where a trace is recorded."


def other_arrays(arrays: NamedArrays) -> dict[str, Any]:
    others = {name: arrays[name] for name in arrays.names if name not in ("traces", "mask")}
    return {name: array for name, array in others.items() if np.asarray(array).dtype != object}


def _dt(arrays: NamedArrays) -> float:
    fix = "Give the seconds between samples, as in dt=0.004."
    if "dt" not in arrays.names:
        raise InputError(f"`dt` is missing beside `traces`. {fix}", "missing_dt")
    header = arrays.header("dt")
    if math.prod(header.shape) != 1 or header.dtype.kind not in "iuf":
        raise InputError(f"`dt` is not one number. {fix}", "invalid_dt")
    dt = float(arrays["dt"].reshape(-1)[0])
    if not 1e-100 < dt < 1e100:
        raise InputError(f"`dt` is {dt:g}. {fix}", "invalid_dt")
    return dt
