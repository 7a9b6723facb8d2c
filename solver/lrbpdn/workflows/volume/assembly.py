"""The last step for a volume: its bands back in time, and one result for all its slices."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import IO

import numpy as np

from lrbpdn.data import Result, Slice, StopReason, blocks
from lrbpdn.data.stack import Stack
from lrbpdn.data.volume import Volume
from lrbpdn.embeddings.amplitudes import balanced
from lrbpdn.embeddings.spectra import to_time
from lrbpdn.model.filled import FilledVolume
from lrbpdn.model.gathers import gathers
from lrbpdn.options import Options
from lrbpdn.workflows.checkpoint import Choice
from lrbpdn.workflows.volume.bands import Band
from lrbpdn.workflows.volume.planning import Plan, without_shots
from lrbpdn.workflows.volume.tuning import open_names
from lrbpdn.workflows.workspace import Product

_WORST_FIRST: tuple[StopReason, ...] = ("rank_too_low", "budget_exhausted", "target_reached", "zero_solution")
_WHY_BLANK = {
    "none": "with transform=none, a missing shot is an empty row. Leave transform out.",
    "midpoint_offset": "nothing was recorded at such an offset or midpoint. If sources and receivers may be "
    "swapped, set reciprocity.",
    "paired_axes": "a whole line of shots or of receivers is missing. Record some of it.",
}
POOR = 0.7
"""A held-out error above this share of the data is worth a warning."""


def assemble(
    volume: Volume, plan: Plan, choice: Choice, bands: Iterable[Band], clock: Callable[[], float]
) -> FilledVolume:
    """`bands` may come in any order, and one at a time. `clock` gives the seconds so far."""
    sound, bins = plan.sound(volume), np.array(sorted(plan.amplitudes))
    wanted = plan.wanted(volume)
    values = np.zeros((len(bins), np.count_nonzero(wanted)), np.result_type(volume.real, np.complex64))
    results: dict[int, Result] = {}
    for band in bands:
        values[band.bins - bins[0]] = band.values
        results |= zip(band.bins.tolist(), band.results, strict=True)
    samples, kept = np.empty((len(sound), volume.length), volume.real), np.flatnonzero(sound)
    for block in blocks(len(kept), 1024):
        samples[kept[block]] = volume.samples[volume.row[kept[block]]]
    noise = np.where(sound[:, None], samples, 0) if plan.options.denoise else None
    if plan.options.balance:
        values *= balanced(without_shots(volume, plan.bad_shots))[1][wanted]
    to_time(values, bins, volume.length, samples, np.flatnonzero(wanted))
    if noise is not None:
        np.subtract(noise, samples, out=noise, where=sound[:, None])
    blank = int(np.count_nonzero(~values.any(axis=0) & ~sound[wanted]))
    result = _result(volume, plan, choice, dict(sorted(results.items())), blank, clock())
    return FilledVolume(result, volume.dt, volume.grid, samples, ~sound, volume.form, noise)


def product(given: Volume | Stack, filled: FilledVolume, options: Options) -> Product:
    """With the downloads of any job of traces. The picture is drawn now, while the input is open."""
    picture = gathers(given, filled).model_dump_json().encode()
    files: dict[str, Callable[[IO[bytes]], object]] = {"gathers.json": lambda file: file.write(picture)}
    files[f"traces{filled.suffix}"] = filled.save
    if options.denoise:
        files[f"noise{filled.suffix}"] = partial(filled.save, part="noise")
    return Product(filled, files)


def _result(
    volume: Volume, plan: Plan, choice: Choice, results: dict[int, Result], blank: int, seconds: float
) -> Result:
    options, held_out, slices, sound = (
        choice.options,
        choice.held_out,
        [*results.values()],
        plan.sound(volume),
    )
    energy = [plan.amplitudes[number] ** 2 for number in results]
    bounds = [each.lower_bound for each in slices if each.lower_bound is not None]
    reasons = {each.stop_reason for each in slices}
    by_frequency = [
        Slice(frequency=number / plan.duration, rank=each.rank, misfit=each.misfit)
        for number, each in results.items()
    ]
    warnings = _warnings(plan, options, results, blank, searched=bool(held_out))
    if plan.like_a_cube:
        warnings.append(
            "The traces were taken as source × receiver × time, but those at one offset are not alike. If "
            "this is a stacked cube, set transform=hankel; if the second axis is the channel, transform=none."
        )
    if held_out and held_out.rmse and held_out.mean_rmse and held_out.rmse > POOR * held_out.mean_rmse:
        warnings.append(
            f"Held-out traces were filled in with an error of {held_out.rmse / held_out.mean_rmse:.0%} of "
            "their size. Check the geometry; and if noise has ruined some shots, set penalty=student_t."
        )
    return Result(
        converged=all(each.converged for each in slices),
        stop_reason=next((reason for reason in _WORST_FIRST if reason in reasons), "target_reached"),
        misfit=math.sqrt(np.average([each.misfit**2 for each in slices], weights=energy)) if slices else 0.0,
        tau=sum(each.tau for each in slices),
        lower_bound=sum(bounds) if len(bounds) == len(slices) else None,
        ridge=options.ridge,
        rank=max((each.rank for each in slices), default=0),
        shape=plan.geometry.shape,
        entries=int(np.count_nonzero(sound)),
        iterations=sum(each.iterations for each in slices),
        sweeps=sum(each.sweeps for each in slices),
        seconds=seconds,
        held_out=held_out,
        input=volume.reading,
        bad_shots=plan.bad_shots,
        traces=volume.summary(sound, by_frequency),
        options=options.repeatable(),
        warnings=warnings,
    )


def _warnings(
    plan: Plan, options: Options, results: dict[int, Result], blank: int, searched: bool
) -> list[str]:
    if not results:
        return [
            "No trace is missing, so the volume is unchanged. To have more shots made, add them as dead or "
            "all-zero traces."
        ]
    warnings = []
    if open_names(plan.options) and not searched:
        warnings.append("There are too few traces to choose options on, so those left open have defaults.")
    if short := [number for number, each in results.items() if not each.converged]:
        strongest = max(short, key=plan.amplitudes.__getitem__)
        warnings.append(
            f"{len(short):,} of {len(results):,} slices fell short. At {strongest / plan.duration:.4g} Hz: "
            + results[strongest].warnings[-1]
        )
    if blank and any(each.rank for each in results.values()):
        traces = "1 new trace is" if blank == 1 else f"{blank:,} new traces are"
        warnings.append(f"{traces} left at zero: {_WHY_BLANK[options.transform or 'none']}")
    return warnings
