"""Several SEG-Y files, such as one for each shot, joined into one."""

import re
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from typing import IO

from lrbpdn import limits
from lrbpdn.errors import InputError
from lrbpdn.io.faults import listed
from lrbpdn.io.files import is_hidden
from lrbpdn.io.seismic.segy import read_layout
from lrbpdn.io.seismic.segy_form import restate_count
from lrbpdn.io.seismic.segy_volume import check_segy

Opener = Callable[[str], AbstractContextManager[IO[bytes] | None]]
"""Gives the file of this name, unpacked; or None if it is not SEG-Y."""

_NAMED_SO = re.compile(r"\.se?gy(\.(gz|bz2|xz|zst))?$", re.IGNORECASE)
_STEP = 1 << 20


def join(names: Iterable[str], open_file: Opener, copy: IO[bytes], packed: int) -> list[str]:
    """Write the first file's headers and then the traces of all, and say what was done."""
    joined: list[str] = []
    strays, traces, wanted = [], 0, None
    for name in sorted(names, key=_natural):
        try:
            with open_file(name) as file:
                if file is None:
                    if _NAMED_SO.search(name) and not is_hidden(name):
                        raise InputError(
                            "It is empty, or not SEG-Y. Take it out, or save it again.", "damaged_file"
                        )
                    strays.append(name)
                    continue
                layout, dt = read_layout(file), check_segy(file)[1]
                found = (
                    f"{layout.samples:,} samples in a trace",
                    f"a sample interval of {1000 * dt:g} ms",
                    f"sample format {layout.sample_format}, {layout.endian}-endian",
                )
                wanted = wanted or found
                for has, should in zip(found, wanted, strict=True):
                    if has != should:
                        detail = f"It has {has}, but {joined[0]!r:.200} has {should}. Make all files alike."
                        raise InputError(detail, "uneven_files")
                file.seek(layout.start if joined else 0)
                while block := file.read(_STEP):
                    copy.write(block)
        except InputError as error:
            raise InputError(f"In {name!r:.200}: {error.detail}", error.code) from None
        limits.check_unpacked(copy.tell(), "The files so far", packed=packed)
        joined.append(name)
        traces += layout.traces
    copy.seek(0)
    head = bytearray(copy.read(3600))
    restate_count(head, traces, layout.endian)
    copy.seek(0)
    copy.write(head)
    notes = [f"{len(joined):,} SEG-Y files are joined in this order: {listed(joined, 4)}."]
    return notes + [f"These are not SEG-Y, and are skipped: {listed(strays)}."] * bool(strays)


def _natural(name: str) -> tuple[list[str], str]:
    """So that shot2 comes before shot10."""
    return [
        part.zfill(32) if part.isdecimal() else part for part in re.split(r"(\d+)", name.casefold())
    ], name
