"""A tree of JSON values and arrays as flat named arrays, which an npz holds with no pickles."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from lrbpdn.data.arrays import Array
from lrbpdn.errors import InputError


def flattened(tree: Any, version: int) -> dict[str, Array]:
    """Text goes into the JSON as UTF-8: NumPy's would give every word the room of the longest."""
    arrays: dict[str, Array] = {}

    def aside(array: Array) -> dict[str, str]:
        arrays[name := f"array_{len(arrays)}"] = array
        return {"array": name}

    text = json.dumps([version, tree], default=aside, ensure_ascii=False, separators=(",", ":"))
    return arrays | {"json": np.frombuffer(text.encode(errors="surrogatepass"), np.uint8)}


def unflattened(arrays: Mapping[str, Array], version: int) -> Any:
    def restored(fields: dict[str, Any]) -> Any:
        return arrays[fields["array"]] if fields.keys() == {"array"} else fields

    found, tree = json.loads(arrays["json"].tobytes(), object_hook=restored)
    if found > version:
        detail = f"The features have format {found}, and this release reads up to {version}. Upgrade lrbpdn."
        raise InputError(detail, "unsupported_format")
    return tree
