"""Where the search starts, and the values that it may try. The same ones serve all data."""

from typing import Any

import numpy as np

from lrbpdn.core.scale import HUBER_SCALES, STUDENT_SCALES
from lrbpdn.options import Options
from lrbpdn.search.descent import Ladders
from lrbpdn.search.order import ORDERED
from lrbpdn.study import Study

_LENGTHS = (0.0, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0)
_RANKS = (2, 6, 14, 30, 62, 126, 254)
"""With the two columns of the biases, each fills a kernel's width."""
_SMOOTHABLE = 0.2
"""The likeness of neighbours from which smoothness is tried."""
_SMOOTHING = ("smooth_rows", "smooth_cols")


def _smoothing(likeness: float, other: float) -> tuple[float, tuple[float, ...]]:
    """An axis that is clearly ordered, and more so than the other, starts smooth."""
    return 8.0 if likeness > max(ORDERED, other) else 0.0, _LENGTHS if likeness > _SMOOTHABLE else ()


def ladders_for(
    study: Study, options: Options, names: set[str], alike: tuple[float, float], seismic: bool
) -> tuple[Options, Ladders]:
    """The first candidate and the ladders, those that tend to gain most first."""
    counts = [lines.counts[lines.counts > 0] for lines in study.sampling.sides]
    uneven = not seismic and max(count.std() / count.mean() for count in counts) > 0.3
    waves = seismic or study.sampling.dtype.kind == "c"
    most = study.most_columns(options)
    ranks = (*(rank for rank in _RANKS if rank < most), most)
    patterns = (0, *(rank for rank in (10, 40, 80) if uneven and 2 * rank <= min(study.sampling.shape)))
    menu: dict[str, tuple[Any, Any]] = {
        **{_SMOOTHING[side]: _smoothing(alike[side], alike[1 - side]) for side in np.argsort(alike)[::-1]},
        "smooth_order": (1, (1, 2)),
        "pattern_rank": (0, patterns),
        "omega": (0.5, (1.0, 0.7, 0.5, 0.35, 0.25, 0.15, 0.07, 0.03)),
        "reweight": (0.0, (0.0, 0.15, 0.3, 0.5, 0.75, 1.0)),
        "weighting": (0.5, (0.0, 0.15, 0.3, 0.5, 0.75, 1.0)) if uneven else (0.0, ()),
        "rank": (min(30, most), ranks),
        "bias_ridge": (3.0, (0.5, 1.5, 3.0, 6.0, 15.0, 50.0, 200.0)),
        "biases": (False, ()) if waves else (True, (False, True)),
    }
    first = options.but(eta=None if "ridge" in names else options.eta)
    first = first.but(**{name: start for name, (start, _) in menu.items() if name in names})
    for name, penalty, scales, power in (
        ("delta", "huber", HUBER_SCALES, 1),
        ("nu", "student_t", STUDENT_SCALES, 2),
    ):
        if options.penalty == penalty and (name in names or getattr(options, name) is None):
            scale = scales * study.noise_scale(first)
            menu = {
                name: (None, tuple((scale * 2.0**step) ** power for step in np.arange(-5, 6).tolist())),
                **menu,
            }
            first = first.but(**{name: scale**power})
    return first, {name: values for name, (_, values) in menu.items() if name in names and len(values) > 1}
