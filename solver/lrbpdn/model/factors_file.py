"""The factors file: an npz with no pickles. docs/formats.md lists its arrays."""

import dataclasses
import os
import uuid
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any, TypeVar, cast

import numpy as np

from lrbpdn.data import Array, Result
from lrbpdn.embeddings.geometry import Geometry, Survey
from lrbpdn.errors import InputError
from lrbpdn.model.fold_in import FoldIn
from lrbpdn.model.intervals import Calibration
from lrbpdn.model.seen import Seen

FORMAT_VERSION = 1
_Part = TypeVar("_Part", Seen, FoldIn, Calibration)


@dataclasses.dataclass(frozen=True)
class Extras:
    """What queries need beside the factors."""

    seen: Seen
    fold_in: FoldIn
    calibration: Calibration | None
    survey: Survey | None


def write(
    file: str | os.PathLike[str] | IO[bytes],
    L: Array, R: Array, row_ids: Array, col_ids: Array, result: Result, extras: Extras,
) -> None:  # fmt: skip
    arrays: dict[str, Any] = {"L": L, "R": R, "row_ids": row_ids, "col_ids": col_ids}
    arrays |= {"format_version": FORMAT_VERSION, "result": result.model_dump_json()}
    for prefix, part in (
        ("seen", extras.seen),
        ("fold_in", extras.fold_in),
        ("interval", extras.calibration),
    ):
        if part:
            arrays |= {
                f"{prefix}_{field.name}": getattr(part, field.name) for field in dataclasses.fields(part)
            }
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
    def part(kind: type[_Part], prefix: str) -> _Part:
        return kind(*(arrays[f"{prefix}_{field.name}"] for field in dataclasses.fields(kind)))

    survey = None
    if "transform" in arrays:
        grids = (tuple(arrays[name].tolist()) for name in ("source_grid", "receiver_grid"))
        survey = Survey(
            Geometry(str(arrays["transform"]), *grids), arrays["source_ids"], arrays["receiver_ids"]
        )
    calibration = part(Calibration, "interval") if "interval_quantiles" in arrays else None
    return Extras(part(Seen, "seen"), part(FoldIn, "fold_in"), calibration, survey)
