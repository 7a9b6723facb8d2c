"""The first step for a volume: its bad shots, its band, and the tasks that follow.

Nothing in a plan depends on who runs those tasks, or on how many run at once.
"""

import math
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict

from lrbpdn.arrays import Array
from lrbpdn.errors import InputError
from lrbpdn.options import Options
from lrbpdn.seismic.candidates import rounds_for
from lrbpdn.seismic.geometry import Geometry, Survey
from lrbpdn.seismic.settings import check_band, check_options, transform_for
from lrbpdn.seismic.shots import beyond_repair, robust_errors
from lrbpdn.seismic.spectra import Spectra, shot_power
from lrbpdn.seismic.volume import Volume

_TAIL = 1e-5
"""With no band given, this share of the energy is left out at each end of the spectrum."""
_CLEAR = 10.0
"""A spectrum whose peak is not this many times its floor may be all signal."""
_PROBES = 3
_BAND_SLICES = 8
"""Longer bands gain more from continuation, and shorter ones share out better."""
_FEWEST_TRACES = 20
"""To hold some out."""
_SEARCH_SHARE = 0.3
"""Of `time_limit`."""


class Plan(BaseModel):
    """Frequencies are Fourier bins."""

    model_config = ConfigDict(frozen=True)

    format_version: Literal[1] = 1
    """Of the plan, and of the files that its tasks pass on."""
    named: dict[str, Any]
    """The options, with the transform and the band."""
    geometry: Geometry
    duration: float
    amplitudes: dict[int, float]
    """Of each slice in the band, relative to the strongest."""
    bad_shots: list[int] | None
    probes: list[int]
    """The slices that options are chosen on."""
    rounds: list[list[dict[str, Any]]]
    """The candidates: changes to the best options of the rounds before."""
    bands: list[list[int]]
    """Those that should take longest come first."""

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
        """Which traces are fitted, and come back unchanged."""
        return volume.recorded & ~np.isin(volume.grid.source, self.bad_shots or [])

    def at(self, number: int, options: Options) -> Options:
        """The options of one slice. Those in the data's units are given for the strongest.

        The ridge falls more slowly than the amplitude, since a weak slice has a larger share of noise.
        `sigma` bounds the residual of all slices together, with their mirror images.
        """
        amplitude = self.amplitudes[number]
        whole = math.sqrt(2 * sum(each**2 for each in self.amplitudes.values()))
        scales = {
            "ridge": amplitude**0.25,
            "delta": amplitude,
            "nu": amplitude**2,
            "sigma": amplitude / whole,
        }
        given = {name: value for name in scales if isinstance(value := getattr(options, name), float)}
        return options.but(**{name: value * scales[name] for name, value in given.items()})

    def seconds_for(self, task: Literal["trial", "slice"]) -> float | None:
        """Its even share of `time_limit`."""
        limit, trials = self.options.time_limit, sum(map(len, self.rounds))
        if limit is None:
            return None
        searching = _SEARCH_SHARE * limit if trials else 0.0
        return searching / trials if task == "trial" else (limit - searching) / len(self.amplitudes)


def plan(volume: Volume, options: Options) -> Plan:
    check_options(options)
    allowed, lattice = check_band(options, volume.length, volume.dt), volume.grid.lattice
    transform = transform_for(options, line=len(lattice.sources) == 1)
    if options.reciprocity and not lattice.shared:
        detail = "reciprocity swaps sources and receivers, but these stand on different grids. Leave it out."
        raise InputError(detail, "invalid_geometry", "reciprocity")
    if options.drop_bad_shots is None and options.penalty == "student_t":
        options = options.but(drop_bad_shots=True)
    if options.continuation is None and (options.omega or options.prior_rank):
        options = options.but(continuation=True)
    geometry, power = Geometry(transform, lattice.sources, lattice.receivers), shot_power(volume)
    bad_shots = _bad_shots(volume, geometry, power, options.seed or 0) if options.drop_bad_shots else None
    energy = np.delete(power, bad_shots or [], axis=0).sum(axis=0) + 1e-300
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
    options = options.but(transform=transform, **band)
    idle = volume.recorded.all() and not bad_shots
    searchable = not idle and np.count_nonzero(volume.recorded) >= _FEWEST_TRACES
    return Plan(
        named=options.named(),
        geometry=geometry,
        duration=duration,
        amplitudes=dict(zip(bins, amplitudes.tolist(), strict=True)),
        bad_shots=bad_shots,
        probes=[bins[place] for place in _spread_over(amplitudes**2)],
        rounds=rounds_for(options, geometry) if searchable else [],
        bands=[] if idle else _bands(bins, amplitudes),
    )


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
