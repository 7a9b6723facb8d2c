"""Seismic accuracy beside linear interpolation along constant offset, and the gain from a second worker.

    python -m benchmarks.seismic [--data FOLDER] [--masks 3] [TABLE ...]

Half the shots are removed at random. Unless a table says otherwise, SNR is in dB on the missing traces
alone, averaged over the masks. FOLDER has suez/slice.npy and modelled_line.npz; tables that need a file
that is not there are skipped.
"""

import argparse
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

import lrbpdn
from benchmarks import wavefield
from benchmarks.measure import table
from benchmarks.wavefield import along_offsets, fired, ruin, snr
from lrbpdn.data import Array
from lrbpdn.embeddings.geometry import Geometry
from tests.data import SHARED_DATA
from tests.harness import Cluster, npz, until

Rows = Iterator[list[Any]]
Filler = Callable[..., Array]


def fill_slice(data: Array, kept: Array, **options: Any) -> Array:
    model = lrbpdn.solve(np.where(kept[:, None], data, np.nan), transform="midpoint_offset", **options)
    return model.predict(*np.indices(data.shape).reshape(2, -1)).reshape(data.shape)


def fill_volume(data: Array, kept: Array, **options: Any) -> Array:
    return lrbpdn.solve({"traces": data, "dt": wavefield.DT, "mask": kept}, **options).traces


class Sets:
    def __init__(self, folder: Path, masks: int) -> None:
        self.folder, self.masks = folder, masks
        self.automatic = cache(lambda name: self.mean(*self.of(name)))

    @cached_property
    def suez(self) -> Array:
        return np.load(self.folder / "suez" / "slice.npy")

    @cached_property
    def line(self) -> Array:
        return np.load(self.folder / "modelled_line.npz")["traces"]

    def of(self, name: str) -> tuple[Array, Filler]:
        return (self.suez, fill_slice) if name == "Suez slice" else (self.line, fill_volume)

    def mean(self, truth: Array, fill: Filler, missing: float = 0.5, everywhere: bool = False) -> float:
        shots = truth.shape[: max(truth.ndim // 2, 1)]
        masks = [fired(shots, missing, seed) for seed in range(self.masks)]
        return float(np.mean([snr(truth, fill(truth, kept), ... if everywhere else ~kept) for kept in masks]))


def paper(sets: Sets) -> Rows:
    """The paper's table: the Suez slice at rank 28, scored on all traces."""
    yield ["η", "SNR", "published", "linear interpolation"]
    baseline = sets.mean(sets.suez, along_offsets, everywhere=True)
    for eta, published in ((0.2, 13.1), (0.1, 17.1), (0.08, 18.0)):
        found = sets.mean(sets.suez, partial(fill_slice, eta=eta, rank=28), everywhere=True)
        yield [f"{eta}", found, published, baseline]


def automatic(sets: Sets) -> Rows:
    """With no options but the slice's transform."""
    yield ["data", "SNR", "linear interpolation", "gain"]
    for name in ("Suez slice", "modelled line"):
        found, baseline = sets.automatic(name), sets.mean(sets.of(name)[0], along_offsets)
        yield [name, found, baseline, found - baseline]


def ruined(sets: Sets) -> Rows:
    """Another tenth of the shots replaced by noise at three times the peak, with penalty=student_t."""

    def with_noise(fill: Filler, **options: Any) -> Filler:
        return lambda truth, kept: fill(ruin(truth, kept)[0], kept, **options)

    def told(truth: Array, kept: Array) -> Array:
        return along_offsets(truth, kept & ~np.isin(np.arange(len(kept)), ruin(truth, kept)[1]))

    yield ["data", "SNR", "with no noise", "loss", "linear interpolation", "the same, told the ruined shots"]
    for name in ("Suez slice", "modelled line"):
        truth, fill = sets.of(name)
        found, clean = sets.mean(truth, with_noise(fill, penalty="student_t")), sets.automatic(name)
        yield [
            name,
            found,
            clean,
            clean - found,
            sets.mean(truth, with_noise(along_offsets)),
            sets.mean(truth, told),
        ]


def priors(sets: Sets) -> Rows:
    """Priors, with smoothness off."""
    yield ["data", "prior", "SNR", "without it", "gain"]
    geometry = Geometry("midpoint_offset", sets.suez.shape[:1], sets.suez.shape[1:])
    whole = np.zeros(geometry.shape, complex)
    whole[geometry.cell(*np.indices(sets.suez.shape))] = sets.suez
    U, _, Vh = np.linalg.svd(whole, full_matrices=False)
    true = {"priors": (U[:, :15], Vh[:15].conj().T), "omega": 0.65}
    for name, options, words, prior in (
        ("Suez slice", {"eta": 0.08, "rank": 28}, "the true 15 directions, ω = 0.65", true),
        ("modelled line", {"eta": 0.05}, "continuation", {"continuation": True}),
        ("modelled line", {"eta": 0.02}, "continuation", {"continuation": True}),
        ("modelled line", {"eta": 0.01}, "continuation", {"continuation": True}),
    ):
        truth, fill = sets.of(name)
        helped, plain = (sets.mean(truth, partial(fill, **options, **more)) for more in (prior, {}))
        yield [f"{name}, η = {options['eta']}", words, helped, plain, helped - plain]


def five_d(sets: Sets) -> Rows:
    """A modelled 5D volume of 16 × 16 shots, 16 × 16 receivers and 96 samples, with no other option."""
    yield ["shots missing", "paired_axes", "none"]
    truth = wavefield.volume(16, 16, 96)
    for missing in (0.5, 0.75):
        # With no transform a missing shot is an empty row, whatever the options. A target spares the search.
        fills = fill_volume, partial(fill_volume, transform="none", eta=0.1)
        yield [f"{missing:.0%}", *(sets.mean(truth, fill, missing) for fill in fills)]


def ranks(sets: Sets) -> Rows:
    """The Suez slice as the rank grows, with and without the nuclear norm."""
    yield ["rank", "ridge = 0, 100 sweeps", "η = 0.08"]
    for rank in (5, 10, 20, 40, 80):
        targets = {"ridge": 0, "max_sweeps": 100}, {"eta": 0.08}
        yield [rank, *(sets.mean(sets.suez, partial(fill_slice, rank=rank, **each)) for each in targets)]


def workers(sets: Sets) -> Rows:
    """The modelled line with no options, from upload to result, on workers of one thread."""
    yield ["workers", "seconds", "speed", "the same traces"]
    volume = {"traces": sets.line, "dt": wavefield.DT, "mask": fired(len(sets.line))}
    with tempfile.TemporaryDirectory() as folder, Cluster(folder, threads=1) as cluster:
        times, files = [], []
        for count in (1, 2):
            cluster.add_worker()
            until(lambda count=count: cluster.metrics()["lrbpdn_workers"] == count)
            cluster.fill(npz(volume), fmin=10, fmax=13)  # Loads the kernels.
            began = time.perf_counter()
            job = cluster.fill(npz(volume), patience=1800)
            times.append(time.perf_counter() - began)
            files.append(cluster.traces(job["id"]))
            yield [count, times[-1], f"{times[0] / times[-1]:.2f}×", "yes" if files[-1] == files[0] else "NO"]


def memory(sets: Sets) -> Rows:
    """The most that Python and NumPy hold while the modelled line is read, filled in and saved."""
    yield ["the volume, MB", "peak, MB", "volumes"]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "line.npz"
        np.savez(path, traces=sets.line, dt=wavefield.DT, mask=fired(len(sets.line)))
        options = {"eta": 0.01, "smooth_rows": 16, "continuation": True, "tolerance": 0.2}
        lrbpdn.solve(path, fmin=10, fmax=13, **options)  # Loads the kernels.
        tracemalloc.start()
        lrbpdn.solve(path, **options).save(path)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    yield [sets.line.nbytes / 1e6, peak / 1e6, peak / sets.line.nbytes]


TABLES = {each.__name__: each for each in (paper, automatic, ruined, priors, five_d, ranks, workers, memory)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, default=SHARED_DATA, metavar="FOLDER")
    parser.add_argument("--masks", type=int, default=3)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"among {', '.join(TABLES)}")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - TABLES.keys():
        parser.error(f"there is no table {unknown.pop()!r}: choose among {', '.join(TABLES)}")
    sets = Sets(arguments.data, arguments.masks)
    for name in arguments.tables or TABLES:
        print(TABLES[name].__doc__, end="\n\n")
        rows = TABLES[name](sets)
        try:
            table(next(rows), ([_shown(cell) for cell in row] for row in rows))
        except FileNotFoundError as error:
            print(f"Skipped: there is no {error.filename}. Give its folder with --data.\n")


def _shown(cell: Any) -> Any:
    return f"{cell:.1f}" if isinstance(cell, float) else cell


if __name__ == "__main__":
    main()
