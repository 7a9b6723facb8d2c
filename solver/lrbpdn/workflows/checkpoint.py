"""The state from which a solve that was cut off goes on."""

import io
import json
import zipfile
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from lrbpdn.data import HeldOut
from lrbpdn.model.intervals import Calibration
from lrbpdn.options import Options
from lrbpdn.problem.estimate import Estimate
from lrbpdn.workflows.workspace import Checkpoints

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Choice:
    """A request with a target and nothing left to search, and what the search found on the way."""

    options: Options
    start: Estimate | None = None
    held_out: HeldOut | None = None
    calibration: Calibration | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Checkpoint:
    """How far the final fit has come. The start of its choice is the factors so far."""

    choice: Choice
    sweeps: int = 0
    seconds: float = 0.0
    """Of `time_limit`."""

    def dump(self) -> bytes:
        choice, start = self.choice, self.choice.start
        assert start is not None
        notes = {
            "format_version": FORMAT_VERSION,
            "sweeps": self.sweeps,
            "seconds": self.seconds,
            "options": choice.options.named(),
            "ridge": start.ridge,
            "held_out": choice.held_out and choice.held_out.model_dump(),
            "warnings": choice.warnings,
        }
        arrays: dict[str, Any] = {"notes": json.dumps(notes), "L": start.L, "R": start.R}
        if start.offsets:
            arrays |= {"row_offsets": start.offsets[0], "col_offsets": start.offsets[1]}
        if choice.calibration:
            arrays |= vars(choice.calibration)
        out = io.BytesIO()
        np.savez(out, **arrays)
        return out.getvalue()

    @classmethod
    def parse(cls, data: bytes) -> Self:
        arrays = dict(np.load(io.BytesIO(data)))
        notes = json.loads(str(arrays["notes"]))
        if notes["format_version"] != FORMAT_VERSION:
            raise ValueError(notes["format_version"])
        offsets = [arrays[name] for name in ("row_offsets", "col_offsets") if name in arrays]
        calibration = [arrays[field.name] for field in fields(Calibration) if field.name in arrays]
        choice = Choice(
            Options.parse(notes["options"]),
            Estimate(arrays["L"], arrays["R"], offsets or None, notes["ridge"]),
            notes["held_out"] and HeldOut(**notes["held_out"]),
            Calibration(*calibration) if calibration else None,
            tuple(notes["warnings"]),
        )
        return cls(choice, notes["sweeps"], notes.get("seconds", 0.0))

    @classmethod
    def last(cls, checkpoints: Checkpoints | None) -> Self | None:
        """None for one that is missing, damaged or of another version: the solve then starts afresh."""
        try:
            return cls.parse((checkpoints and checkpoints.load()) or b"")
        except (EOFError, KeyError, ValueError, zipfile.BadZipFile):
            return None
