"""Field data, with no options: stacks beside harmonic interpolation and pydrr, and a land line.

    python -m benchmarks.field [--data FOLDER] [--masks 3] [TABLE ...]

SNR is in dB on the missing traces alone, averaged over the masks.
"""

import argparse
import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import segyio

import lrbpdn
from benchmarks.measure import table
from benchmarks.wavefield import fired, snr
from lrbpdn.data import Array
from lrbpdn.solvers.hankel import harmonic
from tests.data import SHARED_DATA

Rows = Iterator[list[Any]]
PEER = [".venv-peers/bin/python", str(Path(__file__).with_name("peers") / "stacks.py")]
SETTINGS = [(32, 20, 4, 3), (32, 20, 6, 2), (64, 20, 6, 4), (32, 20, 10, 4)]
"""pydrr's: samples and traces in a window, rank and damping."""
CAP = 1 << 30


def ours(truth: Array, live: Array, **options: Any) -> tuple[Array, float]:
    began, given = time.perf_counter(), {"traces": truth * live[..., None], "dt": 0.004, "mask": live}
    return lrbpdn.solve(given, transform="hankel", extend=True, **options).traces, time.perf_counter() - began


def smooth(truth: Array, live: Array) -> Array:
    return harmonic(truth[live], live).reshape(truth.shape)


def pydrr(traces: Array, live: Array, setting: tuple[int, ...]) -> tuple[Array, float]:
    with tempfile.TemporaryDirectory() as folder:
        np.savez(given := f"{folder}/in.npz", traces=traces * live[..., None], live=live)
        named = json.dumps(dict(zip(("samples", "traces", "rank", "damping"), setting, strict=True)))
        # Its matrices are small, so more threads only slow it.
        one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        seconds = subprocess.check_output([*PEER, given, f"{folder}/out.npy", named], env=one_thread)
        return np.load(f"{folder}/out.npy"), float(seconds)


def masks(shape: tuple[int, ...], kind: str, count: int) -> Iterator[Array]:
    """Half of the traces at random, or a block that is a third of each side and at most 8 traces wide."""
    for seed in range(count):
        live, rng = np.ones(shape, bool), np.random.default_rng(seed)
        widths = [min(size // 3, 8) for size in shape]
        starts = [rng.integers(1, size - width) for size, width in zip(shape, widths, strict=True)]
        live[tuple(slice(start, start + width) for start, width in zip(starts, widths, strict=True))] = False
        yield live if kind == "a block" else fired(shape, 0.5, seed)


def cubes(data: Path, count: int) -> Rows:
    """pydrr takes the best of four settings on the first mask."""
    yield ["data", "missing", "lrbpdn", "harmonic", "pydrr", "lrbpdn, s", "one run of pydrr, s"]
    sets = {"cube.npz": _cube(data), "f3.sgy": segyio.tools.cube(data / "formats/segy/segyio/f3.sgy")}
    for name, truth in ((name, truth.astype(np.float32)) for name, truth in sets.items()):
        for kind in ("half", "a block"):
            lives = [*masks(truth.shape[:2], kind, count)]
            if kind == "half":
                ours(truth[:8], lives[0][:8], eta=0.1)  # Loads the kernels.
                tried = {setting: pydrr(truth, lives[0], setting) for setting in SETTINGS}
                best = max(tried, key=lambda setting: snr(truth, tried[setting][0], ~lives[0]))
            found = []
            for live in lives:
                theirs = tried.pop(best) if best in tried else pydrr(truth, live, best)
                mine = ours(truth, live)
                scores = [snr(truth, each, ~live) for each in (mine[0], smooth(truth, live), theirs[0])]
                found.append([*scores, mine[1], theirs[1]])
            yield [name, kind, *np.mean(found, axis=0)]


def sections(data: Path, count: int) -> Rows:
    """Traces on one axis. The gather has a few loud ones, so the median trace is scored too."""
    yield ["data", "missing", "lrbpdn", "linear", "median trace: lrbpdn", "linear"]
    with segyio.open(data / "formats/segy/first-breaks/real_gather.sgy", ignore_geometry=True) as file:
        sets = {
            "a line of the cube": _cube(data)[:, 4],
            "real_gather.sgy": file.trace.raw[:],
            "steep dips": _dips(),
        }
    for name, truth in sets.items():
        for kind in ("half", "a block"):
            found = []
            for live in masks(truth.shape[:1], kind, count):
                both = ours(truth, live)[0], smooth(truth, live)
                found.append([score(truth, each, ~live) for score in (snr, _median_snr) for each in both])
            yield [name, kind, *np.mean(found, axis=0)]


def denoising(data: Path, count: int) -> Rows:
    """The cube with white noise at 0 dB, scored on all traces. pydrr takes the best of four settings."""
    yield ["lrbpdn", "pydrr", "lrbpdn, s", "one run of pydrr, s"]
    truth = _cube(data)
    noisy = truth + truth.std() * np.random.default_rng(0).standard_normal(truth.shape, np.float32)
    mine, seconds = ours(noisy, live := np.ones(truth.shape[:2], bool), denoise=True)
    best = max((pydrr(noisy, live, each) for each in SETTINGS), key=lambda run: snr(truth, run[0]))
    yield [snr(truth, mine), snr(truth, best[0]), seconds, best[1]]


def land_line(data: Path, count: int) -> Rows:
    """line.sgy: the median missing trace, beside linear interpolation along constant offset."""
    yield ["missing", "lrbpdn", "linear"]
    with segyio.open(data / "field/line.sgy", ignore_geometry=True) as file:
        truth, source, receiver = file.trace.raw[:], file.attributes(73)[:], file.attributes(81)[:]
    shot = np.unique(source, return_inverse=True)[1]
    offset = np.unique(receiver, return_inverse=True)[1] - 2 * shot
    for kind in ("30% of the traces", "a third of the shots"):
        found = []
        for seed in range(count):
            live = (
                fired(len(truth), 0.3, seed) if "traces" in kind else fired(shot.max() + 1, 1 / 3, seed)[shot]
            )
            linear = np.zeros_like(truth)
            for chosen in (offset == each for each in np.unique(offset[live])):
                linear[chosen] = smooth(truth[chosen], live[chosen])
            with tempfile.TemporaryDirectory() as folder:
                path = shutil.copyfile(data / "field/line.sgy", f"{folder}/line.sgy")
                with segyio.open(path, "r+", ignore_geometry=True) as file:
                    file.trace = truth * live[:, None]
                mine = lrbpdn.solve(path).traces.reshape(truth.shape)
            found.append([_median_snr(truth, each, ~live) for each in (mine, linear)])
        yield [kind, *np.mean(found, axis=0)]


def large(data: Path, count: int) -> Rows:
    """Cubes of SEG-Y with 30% of their traces dead, from 20 to 30 Hz at η = 0.1, under a cap of 1 GB."""
    yield ["GB", "seconds", "peak, MB"]
    tile = np.tile(np.concatenate([_cube(data), _cube(data)[:, ::-1]], axis=1), (1, 35, 4))[..., :1000]
    for lines in (175, 700):
        with tempfile.TemporaryDirectory() as folder:
            spec, rng = segyio.spec(), np.random.default_rng(0)
            spec.ilines, spec.xlines, spec.samples, spec.format = (
                range(lines),
                range(700),
                range(0, 4000, 4),
                5,
            )
            with segyio.create(path := f"{folder}/cube.sgy", spec) as file:
                for number, (line, place) in enumerate(np.ndindex(lines, 700)):
                    file.header[number] = {189: line + 1, 193: place + 1, 115: 1000, 117: 4000}
                    file.trace[number] = tile[line % 100, place] * (rng.random() > 0.3)
            code = f"import lrbpdn; lrbpdn.solve({path!r}, eta=0.1, fmin=20, fmax=30).save({path!r})"
            began = time.perf_counter()
            child = subprocess.Popen(
                [sys.executable, "-c", code],
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP)),
            )
            _, status, usage = os.wait4(child.pid, 0)
            seconds = "FAILED" if status else time.perf_counter() - began
            yield [Path(path).stat().st_size / 1e9, seconds, usage.ru_maxrss // 1024]


def _cube(data: Path) -> Array:
    return np.load(data / "field/cube.npz")["traces"].astype(np.float32)


def _dips() -> Array:
    """Five events that move by up to two samples from trace to trace."""
    x, seconds = np.arange(120)[:, None], np.arange(400) * 0.004
    delays = [0.2 + 0.006 * x, 1.3 - 0.008 * x, 0.5 + 0.001 * x, 0.6 + 1e-4 * (x - 60) ** 2, 1 + 0.004 * x]
    phases = [(np.pi * 25 * (seconds - delay)) ** 2 for delay in delays]
    noise = 0.02 * np.random.default_rng(0).standard_normal((120, 400))
    return (sum((1 - 2 * phase) * np.exp(-phase) for phase in phases) + noise).astype(np.float32)


def _median_snr(truth: Array, found: Array, where: Array) -> float:
    where = where & truth.any(axis=1)
    return float(np.median([snr(*pair) for pair in zip(truth[where], found[where], strict=True)]))


TABLES = {each.__name__: each for each in (cubes, sections, denoising, land_line, large)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, default=SHARED_DATA, metavar="FOLDER")
    parser.add_argument("--masks", type=int, default=3)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"among {', '.join(TABLES)}")
    arguments = parser.parse_args()
    for name in arguments.tables or TABLES:
        print(TABLES[name].__doc__, end="\n\n")
        rows = TABLES[name](arguments.data, arguments.masks)
        table(
            next(rows),
            ([f"{x:.1f}" if isinstance(x, float | np.floating) else x for x in row] for row in rows),
        )


if __name__ == "__main__":
    main()
