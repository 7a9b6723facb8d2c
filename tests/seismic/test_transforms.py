"""Each transform has an inverse, and keeps inner products."""

import numpy as np
import pytest

from lrbpdn.embeddings.geometry import Geometry
from lrbpdn.embeddings.spectra import Spectra, to_time
from tests.seismic.surveys import read_volume

GEOMETRIES = [
    Geometry("none", (4,), (7,)),
    Geometry("midpoint_offset", (6,), (6,)),
    Geometry("midpoint_offset", (5,), (8,)),
    Geometry("midpoint_offset", (9,), (4,)),
    Geometry("paired_axes", (2, 3), (5, 4)),
]


@pytest.mark.parametrize("geometry", GEOMETRIES, ids=str)
def test_the_way_back_is_the_adjoint_and_the_inverse(geometry):
    rng = np.random.default_rng(0)
    x, y = (rng.normal(size=(*shape, 2)) @ [1, 1j] for shape in (geometry.size, geometry.shape))
    forward, backward = np.zeros_like(y), np.zeros_like(x)
    forward[geometry.cell(*np.indices(x.shape))] = x
    source, receiver = geometry.trace(*np.indices(y.shape))
    inside = (source >= 0) & (source < x.shape[0]) & (receiver >= 0) & (receiver < x.shape[1])
    backward[source[inside], receiver[inside]] = y[inside]
    assert np.vdot(forward, y) == pytest.approx(np.vdot(x, backward))
    np.testing.assert_array_equal(forward[inside], x[source[inside], receiver[inside]])
    assert inside.sum() == x.size


def test_paired_axes_is_the_papers_matricization():
    geometry, volume = GEOMETRIES[-1], np.arange(120).reshape(2, 3, 5, 4)
    matrix = np.zeros(geometry.shape, int)
    matrix[geometry.cell(*np.indices(geometry.size))] = volume.reshape(geometry.size)
    np.testing.assert_array_equal(matrix, volume.transpose(0, 2, 1, 3).reshape(10, 12))


@pytest.mark.parametrize("samples", [16, 17])
def test_the_slices_are_the_fourier_transform_and_give_the_traces_back(samples):
    traces = np.random.default_rng(1).normal(size=(3, 4, samples))
    volume, bins = read_volume({"traces": traces, "dt": 0.01}), np.arange(samples // 2 + 1)
    spectra, back = Spectra.of(volume, volume.recorded, bins), np.empty((12, samples))
    waves = np.exp(-2j * np.pi * np.outer(bins, np.arange(samples)) / samples) / np.sqrt(samples)
    np.testing.assert_allclose(spectra.values, waves @ traces.reshape(12, -1).T, atol=1e-12)
    to_time(spectra.values, bins, samples, back, np.arange(12))
    np.testing.assert_allclose(back.reshape(traces.shape), traces, atol=1e-12)
