"""One frequency slice, given as entries."""

import numpy as np
import pytest

import lrbpdn
from benchmarks import wavefield
from benchmarks.wavefield import along_offsets, fired, ruin, snr
from tests.data import shared


def completed(data, kept, **options):
    model = lrbpdn.solve(np.where(kept[:, None], data, np.nan), transform="midpoint_offset", **options)
    return model.predict(*np.indices(data.shape).reshape(2, -1)).reshape(data.shape)


@pytest.mark.parametrize(("eta", "published"), [(0.2, 13.1), (0.1, 17.1), (0.08, 18.0)])
def test_suez_gives_the_papers_table(eta, published):
    data = np.load(shared("suez/slice.npy"))
    found = [snr(data, completed(data, fired(len(data), seed=seed), eta=eta, rank=28)) for seed in range(3)]
    assert np.mean(found) == pytest.approx(published, abs=1)


def test_smoothness_beats_linear_interpolation_and_reciprocity_adds_to_it():
    data, kept = np.fft.rfft(wavefield.line(40))[:, :, 12], fired(40)
    options = {"eta": 0.01, "smooth_rows": 8, "tolerance": 0.05}
    smooth = snr(data, completed(data, kept, **options), ~kept)
    assert smooth > snr(data, along_offsets(data, kept), ~kept) + 3
    assert snr(data, completed(data, kept, reciprocity=True, **options), ~kept) > smooth + 1


def test_ruined_shots_of_a_slice_are_listed_and_replaced():
    data, kept = np.fft.rfft(wavefield.line(40))[:, :, 12], fired(40)
    noisy, bad = ruin(data, kept)
    options = {"transform": "midpoint_offset", "drop_bad_shots": True, "eta": 0.02, "smooth_rows": 8}
    model = lrbpdn.solve(np.where(kept[:, None], noisy, np.nan), **options)
    assert model.result.bad_shots == bad.tolist()
    assert snr(data[bad].ravel(), model.predict(np.repeat(bad, 40), np.tile(np.arange(40), len(bad)))) > 12
