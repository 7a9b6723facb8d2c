"""What a part of a job is given, and what it gives back.

A part is a function of a workspace and of the numbers in its name: `band-3` is `band(workspace, 3)`. It may
run in any process, and may be run again, so all that it passes on goes through `keep`.
"""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any, Protocol, TypeVar, cast

from lrbpdn.io.kept import read_kept, write_kept
from lrbpdn.options import Options
from lrbpdn.workflows.monitor import Monitor

T = TypeVar("T")


class Checkpoints(Protocol):
    """Where one part keeps its latest checkpoint."""

    def load(self) -> bytes | None: ...

    def due(self) -> bool:
        """Asked after every τ iteration."""

    def save(self, data: bytes) -> None: ...


@dataclass(frozen=True)
class Located:
    """A file as another machine can open it."""

    filesystem: Any
    """One of pyarrow's."""
    path: str


@dataclass
class Workspace:
    """A job, as a part of it sees it. This one is in memory; a worker's is in storage."""

    options: Options
    monitor: Monitor
    inputs: Mapping[str, Any]
    """By role: the data, `priors`, `validation` and `warm_start`, as far as they were given."""
    checkpoints: Checkpoints | None = None
    cache: dict[Any, Any] = field(default_factory=dict)
    """What this process has prepared for the job. A part must do without, since the next may not have it."""
    kept: dict[str, Any] = field(default_factory=dict)
    began: float = field(default_factory=time.monotonic)
    """When this part did."""
    cluster: Any = None
    """A Dask client, or a scheduler's address."""

    @property
    def seconds(self) -> float:
        """Since this part began."""
        return time.monotonic() - self.began

    def source(self, role: str) -> Any:
        return self.inputs.get(role)

    def located(self, role: str) -> Any:
        """As `source`, for a Dask worker to read."""
        return self.source(role)

    def keep(self, name: str, value: object, *, bulky: bool = False) -> None:
        """For the parts of later stages: dataclasses and models of plain values and arrays.

        Values that are `bulky` may not all fit in memory together.
        """
        if bulky:
            with (path := Path(self._folder.name) / name).open("wb") as file:
                write_kept(value, file)
        self.kept[name] = path if bulky else value

    def load(self, name: str, kind: type[T], *, last: bool = False) -> T:
        """`last` says that no other part needs it."""
        value = self.kept.pop(name) if last else self.kept[name]
        if isinstance(path := value, Path):
            value = read_kept(path, kind)
            if last:
                path.unlink()
        return cast(T, value)

    @cached_property
    def _folder(self) -> TemporaryDirectory[str]:
        return TemporaryDirectory(prefix="lrbpdn-")

    def close(self) -> None:
        if "_folder" in vars(self):
            self._folder.cleanup()


@dataclass(frozen=True)
class Product:
    """What the last part gives."""

    value: Any
    """What `solve` returns. It has a `result`."""
    files: Mapping[str, Callable[[IO[bytes]], object]]
    """How to write each download, by its file name."""


Stages = list[list[str]]
"""The names of the parts to come. Those of one stage may run side by side, once all before are done."""
Part = Callable[..., Product | Stages | None]
