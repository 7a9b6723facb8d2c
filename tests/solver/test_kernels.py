"""The compiled kernels against their NumPy twin, and the twin against dense algebra."""

import os
import subprocess
import sys
from itertools import cycle

import numpy as np
import pytest

import lrbpdn
from lrbpdn.kernels import compiled, plain
from lrbpdn.kernels.layout import Reweighting, Ridge, padded
from lrbpdn.kernels.threads import cpu_quota
from lrbpdn.problem.penalties import PENALTIES
from tests.solver.samples import gaussian, low_rank

SHAPES = [
    ("float32", 3),
    ("float32", 30),
    ("float32", 70),
    ("float64", 10),
    ("complex64", 9),
    ("complex128", 4),
]


def operands(dtype, rank, weighted):
    """Lines of every length from 0 to 22, so that each way for a batch to end comes up."""
    rng, complex_data, real = np.random.default_rng(0), "complex" in dtype, np.finfo(dtype).dtype
    row = np.repeat(np.arange(23, dtype=np.uint32), np.arange(23))
    col = np.concatenate([rng.permutation(40)[:count] for count in range(23)]).astype(np.uint32)
    weight = rng.uniform(0.5, 2, len(row)).astype(real) if weighted else None
    lines = plain.group(row, col, gaussian(rng, len(row), complex_data).astype(dtype), weight, 23)
    X, Y = (padded(gaussian(rng, (size, rank), complex_data) / rank**0.25, dtype) for size in (23, 40))
    return lines, X, Y


def assert_close(first, second, dtype):
    np.testing.assert_allclose(first, second, atol=3000 * np.finfo(dtype).eps * np.abs(second).max())


@pytest.mark.parametrize("kernels", [compiled, plain], ids=["compiled", "plain"])
@pytest.mark.parametrize(("dtype", "rank"), SHAPES)
def test_the_passes_equal_dense_algebra(kernels, dtype, rank):
    lines, X, Y = operands(dtype, rank, weighted=True)
    cells = lines.owners(), lines.index
    B, W = np.zeros((23, 40), dtype), np.zeros((23, 40))
    B[cells], W[cells] = lines.value, lines.weight
    E = B - X @ Y.conj().T
    descent, diagonal, squares = kernels.gradient_and_diagonal(lines, X, Y)
    assert_close(diagonal, W @ np.abs(Y) ** 2, dtype)
    assert_close(kernels.residuals(lines, X, Y), E[cells], dtype)
    assert_close(kernels.multiply(lines, Y), B @ Y, dtype)
    assert_close(descent, (W * E) @ Y, dtype)
    assert_close(squares, np.sum(W * np.abs(E) ** 2), dtype)


@pytest.mark.parametrize("steps", [2, 3])
@pytest.mark.parametrize(("kind", "weighted"), [("l2", False), *zip(PENALTIES, cycle([True, False]))])
@pytest.mark.parametrize(("dtype", "rank"), SHAPES)
def test_a_compiled_update_equals_its_twin(dtype, rank, kind, weighted, steps):
    lines, X, Y = operands(dtype, rank, weighted)
    free = (np.arange(X.shape[1]) < rank - 1).astype(float)
    ridge = Ridge(np.linspace(1, 2, 23), 0.7 * free, 0.1 * free, free, padded(X[::-1], dtype))
    twin = X.copy()
    found = compiled.relax(lines, X, Y, PENALTIES[kind].at(0.9).reweighting, ridge, steps, 1.3)
    expected = plain.relax(lines, twin, Y, PENALTIES[kind].at(0.9).reweighting, ridge, steps, 1.3)
    for first, second in zip((X, *found), (twin, *expected), strict=True):
        assert_close(first, second, dtype)


@pytest.mark.parametrize("count", [2, 50])
def test_a_pass_in_bands_equals_its_twin(monkeypatch, count):
    monkeypatch.setattr(compiled, "bands", lambda *_: count)
    lines, X, Y = operands("float32", 9, weighted=True)
    found, expected = (
        (*each.gradient_and_diagonal(lines, X, Y), each.multiply(lines, Y)) for each in (compiled, plain)
    )
    for ours, theirs in zip(found, expected, strict=True):
        assert_close(ours, theirs, "float32")


def test_the_counting_sort_is_stable_on_any_number_of_threads(monkeypatch):
    monkeypatch.setenv("LRBPDN_THREADS", "3")
    rng = np.random.default_rng(0)
    key, index = rng.integers(500, size=(2, 300_000), dtype=np.uint32)
    value, weight = rng.random((2, 300_000), np.float32)
    found, expected = (kernels.group(key, index, value, weight, 501) for kernels in (compiled, plain))
    for name in ("start", "index", "value", "weight"):
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name))


@pytest.mark.parametrize("kernels", [compiled, plain], ids=["compiled", "plain"])
@pytest.mark.parametrize("size", [1, 2, 9])
def test_banded_systems_are_solved(kernels, size):
    rng = np.random.default_rng(0)
    bands, B = rng.uniform(-1, 1, (3, size, 2)), gaussian(rng, (size, 2), complex_data=True)
    bands[0] += 6
    bands[1, :1] = bands[2, :2] = 0
    solved = kernels.band_solver(bands)(B)
    for t in range(2):
        lower = sum(np.diag(bands[d, d:, t], -d) for d in range(min(3, size)))
        np.testing.assert_allclose((lower + np.tril(lower, -1).T) @ solved[:, t], B[:, t])


@pytest.mark.parametrize(
    "options", [{}, {"method": "spg"}, {"smooth_cols": 2, "biases": True, "penalty": "huber"}]
)
def test_a_solve_on_the_twin_agrees(monkeypatch, options):
    sample = low_rank(noise=0.2)
    fast = sample.solve(eta=0.2, **options)
    monkeypatch.setenv("LRBPDN_KERNELS", "numpy")
    monkeypatch.setattr(compiled, "group", None)
    np.testing.assert_allclose(sample.solve(eta=0.2, **options).matrix(), fast.matrix(), atol=0.05)


@pytest.mark.parametrize("setting", ["LRBPDN_KERNELS", "LRBPDN_THREADS"])
def test_a_bad_setting_is_named(monkeypatch, setting):
    monkeypatch.setenv(setting, "many")
    with pytest.raises(lrbpdn.OptionError, match=f"{setting} is 'many'"):
        low_rank().solve(eta=0.2)


def test_the_first_process_says_that_it_compiles_and_the_second_compiles_nothing(tmp_path):
    script = """
import sys, lrbpdn
assert "numba" not in sys.modules
lrbpdn.solve(([0, 0, 1], [0, 1, 1], [1.0, 2.0, 3.0]), eta=0.3, progress=lambda report: print(report.phase))
"""
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.check_output([sys.executable, "-c", script], env=environment) for _ in range(2)
    )
    assert first.split()[0] == b"compiling"
    assert set(second.split()) == {b"solving"}


@pytest.mark.parametrize(
    ("files", "cpus"),
    [
        ({"cpu.max": "150000 100000"}, 2),
        ({"cpu.max": "max 100000"}, None),
        ({"cpu/cpu.cfs_quota_us": "300000", "cpu/cpu.cfs_period_us": "100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, None),
    ],
)
def test_the_cpu_quota_is_read_from_either_cgroup_version(tmp_path, files, cpus):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text + "\n")
    assert cpu_quota(tmp_path) == cpus


def test_a_new_weight_is_compiled_from_its_numpy_formula():
    lines, X, Y = operands("float32", 3, weighted=True)
    ridge, twin = Ridge(np.ones(23), *np.ones((3, X.shape[1]))), X.copy()
    weight = Reweighting(lambda u: np.minimum(np.exp(-u) + np.log(1 + u) ** 2 / 9, 0.9), 2.0)
    compiled.relax(lines, X, Y, weight, ridge, 2, 1.0)
    plain.relax(lines, twin, Y, weight, ridge, 2, 1.0)
    assert_close(X, twin, "float32")
    with pytest.raises(TypeError, match="cannot use tanh"):
        compiled.relax(lines, X, Y, Reweighting(np.tanh, 1.0), ridge, 2, 1.0)
