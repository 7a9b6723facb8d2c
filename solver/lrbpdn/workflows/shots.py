"""Whole shots: which to hold out, and which of them noise has ruined."""

import numpy as np

from lrbpdn.data import Array, Cells
from lrbpdn.embeddings.geometry import Geometry
from lrbpdn.embeddings.slices import survey_of, transformed
from lrbpdn.options import Options, Spec
from lrbpdn.problem.builder import ProblemBuilder
from lrbpdn.problem.penalties import PENALTIES
from lrbpdn.problem.sampling import Sampling
from lrbpdn.search.holdout import Holdout, hold_out
from lrbpdn.search.scoring import ruined
from lrbpdn.solvers.scale import noise_of
from lrbpdn.workflows.completion import Task

_UNEXPLAINED = 0.65
"""Of a shot's size. The fit explains none of a ruined shot, and over half of a sound one at a line's end."""


def hold_out_shots(cells: Cells, geometry: Geometry, reciprocity: bool, rng: np.random.Generator) -> Holdout:
    """Whole sources, or whole receivers if more of those are missing, spread over the survey."""
    stations = geometry.trace(cells.by_row.owners(), cells.by_row.index)
    counts = [np.bincount(axis, minlength=size) for axis, size in zip(stations, geometry.size, strict=True)]
    # Under reciprocity a missing shot is partly filled in by the others, so it is only thinner.
    present = [count > (0.9 * count.max() if reciprocity else 0) for count in counts]
    side = int(present[1].mean() < present[0].mean())
    fired = np.flatnonzero(present[side])
    if len(fired) < 4 or (len(fired) == len(present[side]) and not reciprocity):
        return hold_out(cells, -1, rng)
    groups = np.array_split(fired, max(1, round(len(fired) / 7)))
    chosen = np.zeros(len(present[side]), bool)
    chosen[[rng.choice(group) for group in groups]] = True
    shot = stations[side]
    held = chosen[shot]
    if reciprocity:
        gone, shot = chosen | ~present[side], np.where(held, shot, stations[1 - side])
        held = gone[stations[0]] & gone[stations[1]] & chosen[shot]
    return Holdout(held, group=shot[held]) if 0 < held.mean() < 0.5 else hold_out(cells, -1, rng)


def beyond_repair(shot: Array, errors: Array, sizes: Array) -> Array:
    """Those of the `ruined` that the fit hardly explains. In clean data the end shots stand out too."""
    return ruined(shot, errors) & (np.bincount(shot, errors) > _UNEXPLAINED * np.bincount(shot, sizes))


def robust_errors(cells: Cells, geometry: Geometry, seed: int) -> Array:
    """What a quick robust fit leaves of each cell of a transformed slice, in the data's units."""
    spec = Spec.of(Options(), smooth_rows=4.0 if geometry.transform == "midpoint_offset" else 0.0, seed=seed)
    problem = ProblemBuilder(Sampling.of(cells, spec.precision)).problem(spec)
    return np.abs(noise_of(problem, spec)[1].residual(problem)).astype(np.float64) * problem.sampling.unit


def surveyed(cells: Cells, options: Options) -> Task:
    """The cells that `transform`, `reciprocity` and `drop_bad_shots` ask for, and the way back."""
    transform = options.transform or "none"
    if transform == "none" and not options.reciprocity:
        return Task(cells)
    survey, bad_shots = survey_of(cells, transform), None
    source = np.searchsorted(survey.source_ids, cells.row_ids)[cells.by_row.owners()]
    receiver = np.searchsorted(survey.receiver_ids, cells.col_ids)[cells.by_row.index]
    if options.drop_bad_shots:
        whole = transformed(survey.geometry, source, receiver, cells, reciprocity=False)
        shot = survey.geometry.trace(whole.by_row.owners(), whole.by_row.index)[0]
        errors = robust_errors(whole, survey.geometry, options.seed or 0)
        bad = beyond_repair(shot, errors, np.abs(whole.by_row.value))
        sound, bad_shots = ~bad[source], survey.source_ids[np.flatnonzero(bad)].tolist()
        cells, source, receiver = cells.subset(sound), source[sound], receiver[sound]
    moved = transformed(survey.geometry, source, receiver, cells, bool(options.reciprocity))
    return Task(moved, survey=survey, bad_shots=bad_shots)


def with_shots_checked(options: Options) -> Options:
    """A penalty that is not convex gives up on gross errors, so ruined shots are looked for by default."""
    if options.drop_bad_shots is None and not PENALTIES[options.penalty or "l2"].convex:
        return options.updated(drop_bad_shots=True)
    return options
