"""A volume with its missing traces filled in."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import IO, Any, Literal

import numpy as np

from lrbpdn.data import Array, Result
from lrbpdn.data.stack import Patch, Reader, Stack
from lrbpdn.data.volume import Form, Grid
from lrbpdn.errors import OptionError

Part = Literal["traces", "noise"]


@dataclass(frozen=True, eq=False)
class FilledVolume:
    """What `solve` gives for seismic traces."""

    result: Result
    dt: float
    _grid: Grid = field(repr=False)
    _samples: Array = field(repr=False)
    _filled: Array = field(repr=False)
    _form: Form = field(repr=False)
    _noise: Array | None = field(default=None, repr=False)

    @staticmethod
    def of_stack(
        stack: Stack, result: Result, patches: Iterable[Patch], noise: Iterable[Patch] | None = None
    ) -> "FilledStack":
        """The patches, and then the noise, go to temporary files that last as long as the object."""
        files = {"traces": _Written.of(stack, patches, blank=False)}
        if noise is not None:
            files["noise"] = _Written.of(stack, noise, blank=True)
        return FilledStack(result, stack.dt, stack.wanted, stack.outside, files)

    @property
    def suffix(self) -> str:
        """Of the format that `save` writes: `.sgy`, `.su` or `.npz`."""
        read = self.result.input
        return {"segy": ".sgy", "su": ".su"}.get(read.format if read else "", ".npz")

    @cached_property
    def traces(self) -> Array:
        """Source × receiver × time, or sx × sy × rx × ry × time. Zero beyond a moving spread.

        For a stack, inline × crossline × time or trace × time. Zero outside the survey.
        """
        return self._array("traces")

    @cached_property
    def noise(self) -> Array | None:
        """What `denoise` took out of the recorded traces, shaped like `traces`. None without it."""
        return self._array("noise") if self._has("noise") else None

    @cached_property
    def filled(self) -> Array:
        """For each trace, whether it was filled in. The others are as they were recorded."""
        return self._on_the_grid(self._filled)

    def save(self, file: str | os.PathLike[str] | IO[bytes], part: Part = "traces") -> None:
        """Write the traces or the noise in the input's format. A path is replaced whole or not at all."""
        if not self._has(part):
            detail = (
                f"There is no part {part!r:.40}. Ask for traces, or solve with denoise and ask for noise."
            )
            raise OptionError(detail, field="part")
        if not isinstance(file, str | os.PathLike):
            self._send(file, part)
        elif (path := Path(file).resolve()).exists() and not path.is_file():
            with path.open("wb") as device:
                self._send(device, part)
        else:
            try:
                with tempfile.TemporaryDirectory(prefix=".lrbpdn-", dir=path.parent) as folder:
                    self._draft(folder, part).replace(path)
            except OSError as error:
                raise type(error)(error.errno, error.strerror or str(error), os.fspath(file)) from None

    def _has(self, part: Part) -> bool:
        return part == "traces" or (part == "noise" and self._noise is not None)

    def _rows(self, part: Part) -> Array:
        return self._samples if part == "traces" or self._noise is None else self._noise

    def _array(self, part: Part) -> Array:
        return self._on_the_grid(self._rows(part))

    def _send(self, file: IO[bytes], part: Part) -> None:
        with (
            tempfile.TemporaryDirectory(prefix="lrbpdn-") as folder,
            self._draft(folder, part).open("rb") as draft,
        ):
            shutil.copyfileobj(draft, file)

    def _draft(self, folder: str, part: Part) -> Path:
        path = Path(folder) / part
        self._form.write(path, self._grid, self._rows(part), self._filled, part == "noise")
        return path

    def _on_the_grid(self, values: Array) -> Array:
        grid = self._grid
        size = int(np.prod(grid.sources)), int(np.prod(grid.receivers))
        if len(values) < size[0] * size[1]:
            values, within = np.zeros((*size, *values.shape[1:]), values.dtype), values
            values[grid.source, grid.receiver] = within
            return values.reshape(*grid.sources, *grid.receivers, *within.shape[1:])
        return values.reshape(*grid.sources, *grid.receivers, *values.shape[1:])


class _Written:
    """A temporary file that a store wrote. It goes when this object does, and a pickle carries its bytes."""

    read: Reader

    def __init__(self) -> None:
        folder = tempfile.mkdtemp(prefix="lrbpdn-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self.path = Path(folder) / "traces"

    @classmethod
    def of(cls, stack: Stack, patches: Iterable[Patch], blank: bool) -> "_Written":
        written = cls()
        written.read = stack.store.write(written.path, patches, blank)
        return written

    def __reduce__(self) -> tuple[Any, ...]:
        return _Written, (), (self.read, self.path.read_bytes())

    def __setstate__(self, state: tuple[Reader, bytes]) -> None:
        self.read = state[0]
        self.path.write_bytes(state[1])


@dataclass(frozen=True, eq=False)
class FilledStack(FilledVolume):
    """A FilledVolume whose samples stay in files until `traces` or `noise` is asked for."""

    _grid: Grid = field(init=False, repr=False)
    _samples: Array = field(init=False, repr=False)
    _form: Form = field(init=False, repr=False)
    _noise: None = field(init=False, repr=False)
    _outside: Array = field(repr=False)
    _files: dict[str, _Written] = field(repr=False)

    def _at(self, places: Array, part: Part = "traces") -> Array:
        written = self._files[part]
        samples = written.read(written.path, places)
        samples[self._outside.ravel()[places]] = 0
        return samples

    def _has(self, part: Part) -> bool:
        return part in self._files

    def _array(self, part: Part) -> Array:
        return self._on_the_grid(self._at(np.arange(self._filled.size), part))

    def _send(self, file: IO[bytes], part: Part) -> None:
        with self._files[part].path.open("rb") as written:
            shutil.copyfileobj(written, file)

    def _draft(self, folder: str, part: Part) -> Path:
        return Path(shutil.copyfile(self._files[part].path, Path(folder) / part))

    def _on_the_grid(self, values: Array) -> Array:
        return values.reshape(*self._filled.shape, -1)

    @cached_property
    def filled(self) -> Array:
        return self._filled
