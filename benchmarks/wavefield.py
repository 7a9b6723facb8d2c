"""Modelled seismic data: reflections from folded layers and diffractions, by their travel times."""

from typing import Any

import numpy as np

from lrbpdn.data import Array

DT = 0.004
SPACING = 12.5
_LAYERS = ((0.16, 1700, 1.0), (0.29, 1950, -0.8), (0.43, 2200, 0.9), (0.58, 2500, 0.7), (0.74, 2800, -0.6))
"""The time at zero offset, as a share of the trace; the velocity; the strength."""
_DIFFRACTORS = ((0.3, 0.36, 0.5), (0.72, 0.5, -0.5))
"""The place, as a share of the survey; the time at the apex; the strength."""


def gathers(sources: Array, receivers: Array, samples: int = 128, peak: float = 20.0) -> Array:
    """Sources × receivers × time, for positions in metres given as complex numbers x + iy."""
    s, r = np.asarray(sources, complex)[:, None], np.asarray(receivers, complex)[None, :]
    midpoint, offset, length = (s + r) / 2, np.abs(s - r), samples * DT
    corner = complex(r.real.max(), r.imag.max())
    events = []
    for number, (share, velocity, strength) in enumerate(_LAYERS):
        along = (midpoint * np.exp(-0.7j * number)).real
        apex = share * length + 0.003 * (1 + number) * np.sin(along / (190 + 30 * number) + 1.3 * number)
        events.append((np.hypot(apex, offset / velocity), strength))
    for place, share, strength in _DIFFRACTORS:
        legs = (np.hypot(share * length / 2, np.abs(end - place * corner) / 2100) for end in (s, r))
        events.append((sum(legs), strength))
    traces, time = np.zeros((*offset.shape, samples), np.float32), DT * np.arange(samples, dtype=np.float32)
    for arrival, strength in events:
        phase = (np.float32(np.pi * peak) * (time - arrival[..., None].astype(np.float32))) ** 2
        traces += (1 - 2 * phase) * np.exp(-np.minimum(phase, 30)) * (strength * 0.1 / arrival)[..., None]
    return traces


def line(stations: int, samples: int = 128, peak: float = 20.0) -> Array:
    """A fixed spread with a shot at every station."""
    positions = SPACING * np.arange(stations)
    return gathers(positions, positions, samples, peak)


def volume(shots: int, receivers: int, samples: int = 64, peak: float = 15.0) -> Array:
    """sx × sy × rx × ry × time: square grids over one square, with receivers 25 m apart."""
    side = 2 * SPACING * (receivers - 1)
    grids = [np.linspace(0, side, count) for count in (shots, receivers)]
    traces = gathers(*(np.add.outer(axis, 1j * axis).ravel() for axis in grids), samples, peak)
    return traces.reshape(shots, shots, receivers, receivers, samples)


def fired(shape: int | tuple[int, ...], missing: float = 0.5, seed: int = 0) -> Array:
    """For each shot, whether it is left after a share of them is removed at random."""
    count = int(np.prod(shape))
    return (np.random.default_rng(seed).permutation(count) >= round(missing * count)).reshape(shape)


def ruin(data: Array, kept: Array, seed: int = 0) -> tuple[Array, Array]:
    """Replace a tenth of all shots, from those kept, by noise at three times the peak. Also gives which."""
    rng = np.random.default_rng([seed, 1])
    bad, data = np.sort(rng.choice(np.flatnonzero(kept), round(len(kept) / 10), replace=False)), data.copy()
    noise = rng.standard_normal((2, *data[bad].shape))
    data[bad] = 3 * np.abs(data).max() * (noise[0] + 1j * noise[1] if np.iscomplexobj(data) else noise[0])
    return data, bad


def along_offsets(data: Array, kept: Array) -> Array:
    """The baseline: missing shots by linear interpolation between traces of the same offset."""
    filled, count = np.zeros_like(data), len(data)
    for offset in range(1 - count, count):
        shots = np.arange(max(0, -offset), min(count, count - offset))
        if (known := shots[kept[shots]]).size:
            weights = np.array([np.interp(shots, known, unit) for unit in np.eye(len(known))])
            filled[shots, shots + offset] = weights.T @ data[known, known + offset]
    return filled


def snr(truth: Array, estimate: Array, where: Any = ...) -> float:
    """In dB."""
    return float(20 * np.log10(np.linalg.norm(truth[where]) / np.linalg.norm((truth - estimate)[where])))
