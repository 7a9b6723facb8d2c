"""Seismic Unix: the traces of SEG-Y in IEEE floats of either byte order, with no file header."""

import shutil
import struct
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

from lrbpdn import limits
from lrbpdn.data import Array
from lrbpdn.data.volume import Form, Grid, Volume
from lrbpdn.errors import InputError
from lrbpdn.io.faults import damaged
from lrbpdn.io.files import size_of, su_byte_order
from lrbpdn.io.seismic.segy import Layout
from lrbpdn.io.seismic.segy_volume import read_segy

_FILE_HEADER, _IEEE = 3600, 5


def check_su(file: IO[bytes]) -> tuple[Layout, float]:
    """The layout and `dt`, from the first trace and the size. Raises InputError."""
    endian, size = su_byte_order(file) or "little", size_of(file)
    samples, interval = struct.unpack_from(">2H" if endian == "big" else "<2H", file.read(118), 114)
    traces, rest = divmod(size, 240 + 4 * samples)
    if rest:
        raise damaged("SU", f"its {size:,} bytes are not a whole number of traces of {samples:,} samples")
    if not interval:
        detail = "The sample interval, dt, is 0 in the first trace header. Set it to the µs between samples."
        raise InputError(detail, "missing_dt")
    limits.check_unpacked(4 * traces * samples)
    return Layout(endian, _IEEE, traces, samples, start=0), interval / 1e6


def read_su_shots(file: IO[bytes], layout: Layout, dt: float) -> Volume:
    """The shot reader is given the traces behind a SEG-Y file header, which is taken off again."""
    head = bytearray(_FILE_HEADER)
    order = ">" if layout.endian == "big" else "<"
    struct.pack_into(f"{order}5H", head, 3216, round(dt * 1e6), 0, layout.samples, 0, _IEEE)
    with tempfile.TemporaryDirectory(prefix="lrbpdn-") as folder:
        with (path := Path(folder) / "traces.sgy").open("wb") as copy:
            copy.write(head)
            file.seek(0)
            shutil.copyfileobj(file, copy)
        volume = read_segy(path, dt)
    reading = volume.reading.model_copy(update={"format": "su"})
    return replace(volume, form=SuForm(volume.form), reading=reading)


@dataclass(frozen=True)
class SuForm:
    """Writes what SEG-Y would hold after its file header."""

    segy: Form

    def write(self, path: Path, grid: Grid, samples: Array, filled: Array, noise: bool = False) -> None:
        self.segy.write(path, grid, samples, filled, noise)
        with path.open("rb") as ahead, path.open("r+b") as file:
            ahead.seek(_FILE_HEADER)
            shutil.copyfileobj(ahead, file)
            file.truncate()
