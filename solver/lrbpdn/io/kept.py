"""The files in which the parts of a job pass values on: an npz of their arrays, with the rest as JSON."""

import json
import zipfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import IO, Any, TypeVar, cast

import numpy as np
from pydantic import ConfigDict, TypeAdapter
from pydantic_core import to_json

from lrbpdn.data import Array

T = TypeVar("T")
FORMAT_VERSION = 2
"""Format 1 was a volume's alone: JSON for a model, and an npz with one array for each field."""


def write_kept(value: object, file: IO[bytes]) -> None:
    arrays: dict[str, Any] = {}

    def aside(array: Any) -> Any:
        arrays[name := f"array_{len(arrays)}"] = array
        return {"array": name}

    np.savez(file, format_version=FORMAT_VERSION, json=to_json(value, fallback=aside), **arrays)


def is_kept(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return {"json.npy", "format_version.npy"} <= set(archive.namelist())


def read_kept(path: Path, kind: type[T]) -> T:
    tree: Any
    if not zipfile.is_zipfile(path):
        tree = json.loads(path.read_bytes())
    else:
        with np.load(path) as arrays:
            if "json" in arrays:
                tree = json.loads(arrays["json"].item(), object_hook=lambda one: _array_or(one, arrays))
            else:
                tree = {
                    name: json.loads(x.item()) if x.dtype.kind == "S" else x for name, x in arrays.items()
                }
    return _adapter(cast(Any, kind)).validate_python([tree])[0]


def _array_or(fields: dict[str, Any], arrays: Mapping[str, Array]) -> Any:
    return arrays[fields["array"]] if fields.keys() == {"array"} else fields


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    """Of a list, since a dataclass would not take the setting that lets arrays through."""
    return TypeAdapter(list[kind], config=ConfigDict(arbitrary_types_allowed=True))
