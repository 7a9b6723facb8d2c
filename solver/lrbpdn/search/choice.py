"""Which options are open, and what is known once they are settled."""

from dataclasses import dataclass

from lrbpdn.options import AUTO, Options
from lrbpdn.result import HeldOut
from lrbpdn.serving.intervals import Calibration
from lrbpdn.study import Guess

SEARCHABLE = (
    "biases", "bias_ridge", "weighting", "reweight", "pattern_rank", "omega",
    "smooth_rows", "smooth_cols", "smooth_order", "delta", "nu",
)  # fmt: skip


@dataclass(frozen=True)
class Choice:
    options: Options
    """With a target, and with nothing but the rank left at auto."""
    guess: Guess | None = None
    held_out: HeldOut | None = None
    calibration: Calibration | None = None
    warnings: tuple[str, ...] = ()


def open_options(options: Options) -> set[str]:
    """Those set to auto; and with no target, the ridge, the rank and every option left unnamed."""
    names = {name for name in SEARCHABLE if getattr(options, name) == AUTO}
    if not options.has_target:
        names |= {"ridge"} | {
            name for name in (*SEARCHABLE, "rank") if getattr(options, name) in (None, AUTO)
        }
    return names - {
        name for name, owner in (("delta", "huber"), ("nu", "student_t")) if options.penalty != owner
    }
