"""The first step for a volume: its bad shots, its band, and the parts that follow.

Nothing in a plan depends on who runs those parts, or on how many run at once.
"""

import math
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict

from lrbpdn.data import Array
from lrbpdn.data.volume import Volume
from lrbpdn.embeddings.amplitudes import balanced, sizes_of, uneven
from lrbpdn.embeddings.geometry import Geometry, Survey
from lrbpdn.embeddings.spectra import Spectra, shot_power
from lrbpdn.errors import InputError
from lrbpdn.options import AUTO, Options
from lrbpdn.options.traces import check_band, check_shots, transform_for
from lrbpdn.workflows.shots import beyond_repair, robust_errors, with_shots_checked

_TAIL = 1e-5
"""With no band given, this share of the energy is left out at each end of the spectrum."""
_CLEAR = 10.0
"""A spectrum whose peak is not this many times its floor may be all signal."""
_PROBES = 3
"""Slices that options are chosen on: a low, a middle and a high one."""
_BAND_SLICES = 8
"""Longer bands gain more from continuation, and shorter ones share out better."""


class Plan(BaseModel):
    """What is to be done for a volume. Frequencies are Fourier bins."""

    model_config = ConfigDict(frozen=True)

    format_version: Literal[1, 2] = 2
    """Format 1 also listed the candidates of its search."""
    named: dict[str, Any]
    """The options, with the transform and the band."""
    geometry: Geometry
    duration: float
    amplitudes: dict[int, float]
    """Of each slice in the band, relative to the strongest."""
    bad_shots: list[int] | None
    probes: list[int]
    """The slices that options are chosen on."""
    bands: list[list[int]]
    """Those that should take longest come first."""
    like_a_cube: bool = False

    @property
    def options(self) -> Options:
        return Options.parse(self.named)

    @property
    def survey(self) -> Survey:
        return Survey(self.geometry, *(np.arange(size) for size in self.geometry.size))

    @property
    def probe_bins(self) -> list[int]:
        """With the slice below each, which continuation starts from."""
        return sorted({near for probe in self.probes for near in (probe - 1, probe)} & self.amplitudes.keys())

    def sound(self, volume: Volume) -> Array:
        """Which traces are fitted."""
        return without_shots(volume, self.bad_shots).recorded

    def wanted(self, volume: Volume) -> Array:
        """Which traces come back as the fit has them."""
        return ~self.sound(volume) | bool(self.options.denoise)

    def units(self, number: int) -> dict[str, float]:
        """For `Spec.scaled`: one slice against the strongest, which the options are given for.

        The ridge falls more slowly than the amplitude, since a weak slice has a larger share of noise.
        `sigma` bounds the residual of all slices together, with their mirror images.
        """
        amplitude = self.amplitudes[number]
        whole = math.sqrt(2 * sum(each**2 for each in self.amplitudes.values()))
        return {"ridge": amplitude**0.25, "scale": amplitude, "sigma": amplitude / whole}


def _with_balance_settled(options: Options, volume: Volume) -> Options:
    if options.balance == AUTO or (options.balance is None and not options.has_target):
        return options.updated(balance=uneven(sizes_of(volume.samples)[volume.row[volume.recorded]]))
    return options


def without_shots(volume: Volume, shots: list[int] | None) -> Volume:
    return replace(volume, recorded=volume.recorded & ~np.isin(volume.grid.source, shots or []))


def plan(volume: Volume, options: Options) -> tuple[Plan, Volume]:
    """With the volume as it is to be fitted. Ruined shots are found first: a balance would hide them."""
    check_shots(options)
    allowed, lattice = check_band(options, volume.length, volume.dt), volume.grid.lattice
    transform = transform_for(options, line=len(lattice.sources) == 1)
    if options.reciprocity and not lattice.shared:
        detail = "reciprocity swaps sources and receivers, but these stand on different grids. Leave it out."
        raise InputError(detail, "invalid_geometry", "reciprocity")
    options = with_shots_checked(options)
    if options.continuation is None and (options.omega or options.prior_rank):
        options = options.updated(continuation=True)
    geometry, power = Geometry(transform, lattice.sources, lattice.receivers), shot_power(volume)
    bad_shots = _bad_shots(volume, geometry, power, options.seed or 0) if options.drop_bad_shots else None
    options = _with_balance_settled(options, sound := without_shots(volume, bad_shots))
    if options.balance:
        power = shot_power(volume := balanced(sound)[0])
    else:
        power = np.delete(power, bad_shots or [], axis=0)
    energy = power.sum(axis=0) + 1e-300
    bins, duration = (
        _band(_above_noise(energy, int(volume.recorded.sum())), allowed, options),
        volume.length * volume.dt,
    )
    amplitudes = np.sqrt(energy[bins] / energy[bins].max()).clip(1e-12)
    limits = {"fmin": max(bins[0] - 0.25, 0), "fmax": min(bins[-1] + 0.25, volume.length / 2)}
    band = {name: float(f"{edge / duration:.6g}") for name, edge in limits.items()}
    band = {name: edge for name, edge in band.items() if getattr(options, name) is None}
    if (options.fmin or 0) >= band.get("fmax", math.inf):  # The band is the Nyquist frequency alone.
        del band["fmax"]
    unsure = options.transform is None and volume.reading.format in ("npz", "arrays")
    options = options.updated(transform=transform, **band)
    idle = volume.recorded.all() and not bad_shots and not options.denoise
    planned = Plan(
        named=options.named(),
        geometry=geometry,
        duration=duration,
        amplitudes=dict(zip(bins, amplitudes.tolist(), strict=True)),
        bad_shots=bad_shots,
        probes=[bins[place] for place in _spread_over(amplitudes**2)],
        bands=[] if idle else _bands(bins, amplitudes),
        like_a_cube=unsure and len(lattice.sources) == 1 and _like_a_cube(volume),
    )
    return planned, volume


def _like_a_cube(volume: Volume) -> bool:
    """On a line of shots, a trace is most like those at its own offset: along the diagonal. In a cube not."""
    rows = np.where(volume.recorded, volume.row, -1).reshape(*volume.grid.sources, *volume.grid.receivers)

    def likeness(down: int, across: int) -> float:
        pairs = np.array([rows[down:, across:], rows[: -down or None, : -across or None]]).reshape(2, -1)
        pairs = pairs[:, (pairs >= 0).all(axis=0)]
        first, second = (volume.samples[each].astype(float) for each in pairs[:, :: pairs.size // 1000 + 1])
        cosines = (
            (first * second).mean(axis=1) / (sizes_of(first) * sizes_of(second) + 1e-300) if pairs.size else 0
        )
        return float(np.mean(cosines))

    return any(likeness(n, n) and likeness(n, n) < max(likeness(n, 0), likeness(0, n)) - 0.01 for n in (1, 2))


def _spread_over(energy: Array) -> list[int]:
    """A few places, each in the middle of an equal share of the energy."""
    shares = (np.arange(_PROBES) + 0.5) / _PROBES
    return np.unique(np.searchsorted(np.cumsum(energy), shares * energy.sum())).tolist()


def _bad_shots(volume: Volume, geometry: Geometry, power: Array, seed: int) -> list[int]:
    """Judged where a typical shot is strong, since the ruined ones may have most of the energy."""
    source = volume.grid.source[volume.recorded]
    bins = _spread_over(np.median(power[np.unique(source)], axis=0))
    spectra = Spectra.of(volume, volume.recorded, bins)
    slices = [spectra.cells(number, geometry, reciprocity=False) for number in bins]
    errors = np.sum([robust_errors(cells, geometry, seed) for cells in slices], axis=0)
    place = geometry.trace(slices[0].by_row.owners(), slices[0].by_row.index)[0]
    sizes = np.sum([np.abs(cells.by_row.value) for cells in slices], axis=0)
    shot = np.searchsorted(volume.grid.lattice.source, place)
    return np.flatnonzero(beyond_repair(shot, errors, sizes)).tolist()


def _above_noise(energy: Array, traces: int) -> Array:
    """The spectrum less its floor, where it clearly has one. Slices of noise alone would only add noise."""
    floor = np.quantile(energy, 0.1)
    if energy.max() < _CLEAR * floor:
        return energy
    return np.maximum(energy - floor * (1.1 + 5 / math.sqrt(traces)), 1e-300)


def _band(energy: Array, allowed: range, options: Options) -> range:
    shares = np.cumsum(energy[allowed]) / energy[allowed].sum()
    first, last = np.searchsorted(shares, [_TAIL, 1 - _TAIL]).tolist()
    return allowed[first if options.fmin is None else 0 : last + 1 if options.fmax is None else None]


def _bands(bins: range, amplitudes: Array) -> list[list[int]]:
    """An even count of them. The rank, and with it the work, grows with frequency and with amplitude."""
    count = min(2 * math.ceil(len(bins) / (2 * _BAND_SLICES)), len(bins))
    parts, work = np.array_split(np.arange(len(bins)), count), np.array(bins) * amplitudes**0.25
    return [[bins[place] for place in part] for part in sorted(parts, key=lambda part: -work[part].sum())]
