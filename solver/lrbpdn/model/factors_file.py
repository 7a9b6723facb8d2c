"""The factors file: an npz with no pickles. docs/formats.md lists its arrays."""

import dataclasses
import os
import uuid
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any, cast

import numpy as np

from lrbpdn.data import Array, Result
from lrbpdn.embeddings.geometry import Geometry, Survey
from lrbpdn.errors import InputError
from lrbpdn.model.described import Described, with_prefix
from lrbpdn.model.fold_in import EventsFoldIn, FoldIn
from lrbpdn.model.intervals import Calibration
from lrbpdn.model.lists import Neighbours, Pool
from lrbpdn.model.seen import Seen

FORMAT_VERSION = 2
"""Written only where a reader of format 1 would answer wrongly: of ranking, or with features."""
_PARTS: dict[str, Any] = {
    "seen": Seen,
    "fold_in": FoldIn,
    "events": EventsFoldIn,
    "interval": Calibration,
    "neighbours": Neighbours,
    "pool": Pool,
}
"""Each field of these is an array in the file, named with this prefix."""


@dataclasses.dataclass(frozen=True)
class Extras:
    """What queries need beside the factors."""

    seen: Seen
    fold_in: FoldIn | EventsFoldIn
    calibration: Calibration | None = None
    survey: Survey | None = None
    neighbours: Neighbours | None = None
    pool: Pool | None = None
    described: tuple[Described | None, Described | None] = (None, None)

    @property
    def ranking(self) -> bool:
        return isinstance(self.fold_in, EventsFoldIn)


def write(
    file: str | os.PathLike[str] | IO[bytes],
    L: Array, R: Array, row_ids: Array, col_ids: Array, result: Result, extras: Extras,
) -> None:  # fmt: skip
    arrays: dict[str, Any] = {"L": L, "R": R, "row_ids": row_ids, "col_ids": col_ids}
    version = FORMAT_VERSION if extras.ranking or any(extras.described) else 1
    arrays |= {"format_version": version, "result": result.model_dump_json()}
    for prefix, kind in _PARTS.items():
        for part in (part for part in vars(extras).values() if isinstance(part, kind)):
            arrays |= {f"{prefix}_{one.name}": getattr(part, one.name) for one in dataclasses.fields(part)}
    for side, described in zip(("row", "col"), extras.described, strict=True):
        arrays |= described.to_arrays(f"{side}_features_") if described else {}
    if survey := extras.survey:
        arrays |= {"source_ids": survey.source_ids, "receiver_ids": survey.receiver_ids}
        geometry = survey.geometry
        arrays |= {
            "transform": geometry.transform,
            "source_grid": geometry.sources,
            "receiver_grid": geometry.receivers,
        }
    if not isinstance(file, str | os.PathLike):
        np.savez(file, allow_pickle=False, **arrays)
        return
    path = Path(file).resolve()
    draft = path if path.exists() and not path.is_file() else path.with_name(f".{uuid.uuid4().hex}.npz")
    try:
        with draft.open("wb") as out:
            np.savez(out, allow_pickle=False, **arrays)
        if draft != path:
            draft.replace(path)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, os.fspath(file)) from None
    finally:
        if draft != path:
            draft.unlink(missing_ok=True)


def read(file: str | os.PathLike[str] | IO[bytes]) -> tuple[Array, Array, Array, Array, Result, Extras]:
    try:
        with np.lib.npyio.NpzFile(cast(IO[bytes], file), allow_pickle=False) as arrays:
            version = int(arrays["format_version"])
            if version > FORMAT_VERSION:
                detail = (
                    f"This factors file has format {version}, and this release reads up to {FORMAT_VERSION}."
                )
                raise InputError(f"{detail} Upgrade lrbpdn.", "unsupported_version")
            result = Result.model_validate_json(str(arrays["result"]))
            return arrays["L"], arrays["R"], arrays["row_ids"], arrays["col_ids"], result, _extras(arrays)
    except InputError:
        raise
    except (KeyError, ValueError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        detail = f"This is not a whole factors file ({error!s:.200}). Download or save it again."
        raise InputError(detail, "invalid_factors") from None


def _extras(arrays: Mapping[str, Array]) -> Extras:
    parts = {
        prefix: kind(**given)
        for prefix, kind in _PARTS.items()
        if (given := with_prefix(arrays, f"{prefix}_"))
    }
    survey = None
    if "transform" in arrays:
        grids = (tuple(arrays[name].tolist()) for name in ("source_grid", "receiver_grid"))
        survey = Survey(
            Geometry(str(arrays["transform"]), *grids), arrays["source_ids"], arrays["receiver_ids"]
        )
    rows, cols = (Described.from_arrays(with_prefix(arrays, f"{side}_features_")) for side in ("row", "col"))
    fold_in, lists = parts.get("events") or parts["fold_in"], (parts.get("neighbours"), parts.get("pool"))
    return Extras(parts["seen"], fold_in, parts.get("interval"), survey, *lists, (rows, cols))
