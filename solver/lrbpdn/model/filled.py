"""A volume with its missing traces filled in."""

import os
import shutil
import tempfile
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import IO

import numpy as np

from lrbpdn.data import Array, Result
from lrbpdn.data.volume import Form, Grid


@dataclass(frozen=True, eq=False)
class FilledVolume:
    """What `solve` gives for seismic traces."""

    result: Result
    dt: float
    _grid: Grid = field(repr=False)
    _samples: Array = field(repr=False)
    _filled: Array = field(repr=False)
    _form: Form = field(repr=False)

    @cached_property
    def traces(self) -> Array:
        """Source × receiver × time, or sx × sy × rx × ry × time. Zero beyond a moving spread."""
        return self._on_the_grid(self._samples)

    @cached_property
    def filled(self) -> Array:
        """For each trace, whether it was filled in. The others are as they were recorded."""
        return self._on_the_grid(self._filled)

    def save(self, file: str | os.PathLike[str] | IO[bytes]) -> None:
        """Write it in the format that came in, SEG-Y or npz. A path is replaced whole or not at all."""
        if not isinstance(file, str | os.PathLike):
            with (
                tempfile.TemporaryDirectory(prefix="lrbpdn-") as folder,
                self._draft(folder).open("rb") as draft,
            ):
                shutil.copyfileobj(draft, file)
        elif (path := Path(file).resolve()).exists() and not path.is_file():
            with path.open("wb") as device:
                self.save(device)
        else:
            try:
                with tempfile.TemporaryDirectory(prefix=".lrbpdn-", dir=path.parent) as folder:
                    self._draft(folder).replace(path)
            except OSError as error:
                raise type(error)(error.errno, error.strerror or str(error), os.fspath(file)) from None

    def _draft(self, folder: str) -> Path:
        path = Path(folder) / "traces"
        self._form.write(path, self._grid, self._samples, self._filled)
        return path

    def _on_the_grid(self, values: Array) -> Array:
        grid = self._grid
        size = int(np.prod(grid.sources)), int(np.prod(grid.receivers))
        if len(values) < size[0] * size[1]:
            values, within = np.zeros((*size, *values.shape[1:]), values.dtype), values
            values[grid.source, grid.receiver] = within
            return values.reshape(*grid.sources, *grid.receivers, *within.shape[1:])
        return values.reshape(*grid.sources, *grid.receivers, *values.shape[1:])
