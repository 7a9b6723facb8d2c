"""The state from which a solve that was cut off goes on."""

import io
import json
import zipfile
from dataclasses import dataclass, fields
from typing import Any, Protocol, Self

import numpy as np

from lrbpdn.options import Options
from lrbpdn.result import HeldOut
from lrbpdn.search.choice import Choice
from lrbpdn.serving.intervals import Calibration
from lrbpdn.study import Guess

FORMAT_VERSION = 1


class Checkpoints(Protocol):
    """Where one job keeps its latest checkpoint."""

    def load(self) -> bytes | None: ...

    def due(self) -> bool:
        """Asked after every τ iteration."""

    def save(self, data: bytes) -> None: ...


@dataclass(frozen=True)
class Checkpoint:
    choice: Choice
    """Its guess is the factors so far."""
    sweeps: int

    def dump(self) -> bytes:
        choice, guess = self.choice, self.choice.guess
        assert guess is not None
        notes = {
            "format_version": FORMAT_VERSION,
            "sweeps": self.sweeps,
            "options": choice.options.named(),
            "ridge": guess.ridge,
            "held_out": choice.held_out and choice.held_out.model_dump(),
            "warnings": choice.warnings,
        }
        arrays: dict[str, Any] = {"notes": json.dumps(notes), "L": guess.L, "R": guess.R}
        if guess.offsets:
            arrays |= {"row_offsets": guess.offsets[0], "col_offsets": guess.offsets[1]}
        if choice.calibration:
            arrays |= vars(choice.calibration)
        out = io.BytesIO()
        np.savez(out, **arrays)
        return out.getvalue()

    @classmethod
    def parse(cls, data: bytes | None) -> Self | None:
        """None for one that is missing, damaged or of another version: the solve then starts afresh."""
        try:
            arrays = dict(np.load(io.BytesIO(data or b"")))
            notes = json.loads(str(arrays["notes"]))
            if notes["format_version"] != FORMAT_VERSION:
                return None
            offsets = [arrays[name] for name in ("row_offsets", "col_offsets") if name in arrays]
            calibration = [arrays[field.name] for field in fields(Calibration) if field.name in arrays]
            choice = Choice(
                Options.parse(notes["options"]),
                Guess(arrays["L"], arrays["R"], offsets or None, notes["ridge"]),
                notes["held_out"] and HeldOut(**notes["held_out"]),
                Calibration(*calibration) if calibration else None,
                tuple(notes["warnings"]),
            )
        except (EOFError, KeyError, ValueError, zipfile.BadZipFile):
            return None
        return cls(choice, notes["sweeps"])
