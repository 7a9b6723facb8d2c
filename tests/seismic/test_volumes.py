"""Whole volumes, from arrays."""

import gzip
import io
import tracemalloc

import numpy as np
import pytest

import lrbpdn
from benchmarks import wavefield
from benchmarks.wavefield import DT, along_offsets, fired, ruin, snr
from tests.data import shared
from tests.harness.samples import npz
from tests.seismic.surveys import QUICK, small_line


@pytest.fixture(scope="module")
def searched():
    (truth, volume), reports = small_line(32), []
    return truth, volume, lrbpdn.solve(volume, progress=reports.append), reports


def test_with_no_options_a_line_is_far_better_than_linear_interpolation(searched):
    truth, volume, filled, _ = searched
    kept = volume["mask"]
    assert snr(truth, filled.traces, ~kept) > snr(truth, along_offsets(truth, kept), ~kept) + 6
    np.testing.assert_array_equal(filled.traces[kept], truth[kept])
    np.testing.assert_array_equal(filled.filled, np.tile(~kept[:, None], 32))
    assert filled.result.converged and filled.result.bad_shots is None
    assert filled.result.held_out.rmse < 0.2 * filled.result.held_out.mean_rmse


def test_the_options_of_the_result_give_the_same_traces_with_no_search(searched):
    _, volume, filled, _ = searched
    reports = []
    again = lrbpdn.solve(volume, progress=reports.append, **filled.result.options)
    np.testing.assert_array_equal(again.traces, filled.traces)
    assert "searching" not in {report.phase for report in reports}


def test_reports_count_the_slices(searched):
    *_, filled, reports = searched
    done = [report.slices_done for report in reports if report.phase == "solving"]
    assert done == sorted(done) and set(done) >= set(range(1, len(filled.result.traces.slices) + 1))
    assert reports[-1].slices_done == reports[-1].slices


def test_the_band_comes_from_the_spectrum_and_the_rank_follows_the_frequency():
    truth, kept = wavefield.line(24, 128) * np.hanning(128), fired(24)
    result = lrbpdn.solve({"traces": truth, "dt": DT, "mask": kept}, eta=0.05, tolerance=0.1).result
    energy, hertz = (abs(np.fft.rfft(truth)) ** 2).sum(axis=(0, 1)), np.fft.rfftfreq(128, DT)
    assert result.options["fmax"] < 75 and energy[hertz > result.options["fmax"]].sum() < 1e-4 * energy.sum()
    assert result.traces.slices[2].rank < result.traces.slices[-5].rank


def test_with_eta_each_slice_is_the_papers_problem_and_nothing_lies_outside_the_band():
    truth, volume = small_line()
    kept, filled = volume["mask"], lrbpdn.solve(volume, eta=0.1, fmin=15, fmax=25)
    assert [round(each.frequency, 1) for each in filled.result.traces.slices] == [15.6, 19.5, 23.4]
    spectrum = np.fft.rfft(filled.traces[~kept])
    assert abs(np.delete(spectrum, [4, 5, 6], axis=2)).max() < 1e-5 * abs(spectrum).max()
    one = np.where(kept[:, None], np.fft.rfft(truth)[:, :, 5], np.nan)
    alone = lrbpdn.solve(one, eta=0.1, transform="midpoint_offset")
    assert snr(alone.predict(*np.isnan(one).nonzero()), spectrum[:, :, 5].ravel()) > 35
    assert 0.97 * filled.result.tau < filled.result.lower_bound <= filled.result.tau


def test_sigma_bounds_the_residual_of_the_whole_band():
    _, volume = small_line()
    result = lrbpdn.solve(volume, sigma=0.1 * np.linalg.norm(volume["traces"]), fmax=60).result
    assert result.misfit == pytest.approx(0.1, rel=0.02)


@pytest.mark.parametrize("helper", [{"continuation": True}, {"reciprocity": True}])
def test_continuation_and_reciprocity_each_raise_the_snr(helper):
    truth, volume = small_line(32, 128)
    plain, helped = (
        snr(truth, lrbpdn.solve(volume, eta=0.01, fmax=50, tolerance=0.05, **more).traces, ~volume["mask"])
        for more in ({}, helper)
    )
    assert helped > plain + 0.6


def test_student_t_replaces_and_lists_the_ruined_shots():
    truth, volume = small_line(32)
    noisy, bad = ruin(volume["traces"], volume["mask"])
    sound = volume["mask"] & ~np.isin(np.arange(32), bad)
    filled = lrbpdn.solve(volume | {"traces": noisy}, penalty="student_t", fmax=40, continuation=False)
    assert filled.result.bad_shots == bad.tolist()
    np.testing.assert_array_equal(filled.traces[sound], truth[sound])
    assert snr(truth, filled.traces, bad) > 12
    assert lrbpdn.solve(volume, penalty="student_t", **QUICK | {"fmax": 8}).result.bad_shots == []
    np.testing.assert_array_equal(lrbpdn.solve(volume | {"traces": noisy}, eta=0.9).traces[bad], noisy[bad])


@pytest.mark.parametrize("seed", range(4))
def test_end_shots_that_are_only_hard_to_predict_are_kept(seed):
    line = dict(np.load(shared("modelled_line.npz"))) | {"mask": fired(128, seed=seed)}
    assert lrbpdn.solve(line, penalty="student_t", eta=0.5, fmin=20, fmax=21).result.bad_shots == []


def test_balance_lets_quiet_traces_count_and_leaves_ruined_shots_in_sight():
    truth, volume = small_line(32)
    truth = truth * (1 + 100 * np.exp(-np.abs(np.arange(32) - np.arange(32)[:, None])))[..., None]
    volume, gone = volume | {"traces": truth}, ~volume["mask"]

    def typical(**options):
        found = lrbpdn.solve(volume, eta=0.1, smooth_rows=8, fmax=40, **options).traces
        pairs = zip(*(traces[gone].reshape(-1, truth.shape[2]) for traces in (truth, found)), strict=True)
        return np.median([snr(*pair) for pair in pairs])

    assert typical(balance="auto") > typical() + 3
    noisy, bad = ruin(truth, volume["mask"])
    found = lrbpdn.solve(volume | {"traces": noisy}, eta=0.1, fmax=40, balance=True, drop_bad_shots=True)
    assert found.result.bad_shots == bad.tolist() and np.abs(found.traces[bad]).max() < 2 * truth.max()


def test_denoise_takes_noise_out_of_recorded_shots():
    truth, volume = small_line(32)
    noisy = truth + np.random.default_rng(0).normal(0, 0.5 * truth.std(), truth.shape)
    kept, found = volume["mask"], lrbpdn.solve(volume | {"traces": noisy}, denoise=True, eta=0.3, fmax=50)
    assert snr(truth, found.traces, kept) > snr(truth, noisy, kept) + 3
    np.testing.assert_allclose((found.traces + found.noise)[kept], noisy[kept], atol=1e-5 * truth.max())


def test_noise_is_not_taken_into_the_new_traces():
    truth, volume = small_line(32)
    noisy = truth + np.random.default_rng(0).normal(0, 0.3 * truth.std(), truth.shape)
    kept, filled = volume["mask"], lrbpdn.solve(volume | {"traces": noisy})
    assert filled.result.options["fmax"] < 70
    assert snr(truth, filled.traces, ~kept) > snr(truth, along_offsets(noisy, kept), ~kept) + 3


def test_a_5d_volume_needs_paired_axes():
    truth, kept = wavefield.volume(8, 7, 48), fired((8, 8))
    volume = {"traces": truth, "dt": DT, "mask": kept}
    filled, unpaired = lrbpdn.solve(volume), lrbpdn.solve(volume, transform="none", eta=0.1)
    assert filled.result.options["transform"] == "paired_axes"
    assert snr(truth, filled.traces, ~kept) > 15 and snr(truth, unpaired.traces, ~kept) < 1
    assert "left at zero" in unpaired.result.warnings[-1]


def test_a_rank_of_200_works():
    truth, kept = wavefield.volume(14, 17, 16), fired((14, 14), 0.1)
    truth += np.random.default_rng(0).normal(0, 0.01, truth.shape).astype(np.float32)
    options = {"rank": 200, "ridge": 1e-3, "fmin": 15, "fmax": 16, "tolerance": 0.3}
    filled = lrbpdn.solve({"traces": truth, "dt": DT, "mask": kept}, **options)
    assert filled.result.rank == 200
    assert snr(*(np.fft.rfft(each[~kept])[..., 1] for each in (truth, filled.traces))) > 10


def test_with_no_mask_zero_and_nan_traces_are_missing():
    _, volume = small_line(12)
    gaps = volume["traces"].copy()
    gaps[np.flatnonzero(~volume["mask"])[::2]] = np.nan
    found = lrbpdn.solve({"traces": gaps, "dt": DT}, **QUICK)
    np.testing.assert_array_equal(found.traces, lrbpdn.solve(volume, **QUICK).traces)


@pytest.mark.parametrize("unit", [1e-15, 1e15])
def test_the_units_do_not_matter(unit):
    _, volume = small_line(12)
    scaled = lrbpdn.solve(volume | {"traces": volume["traces"] * np.float32(unit)}, **QUICK)
    assert snr(lrbpdn.solve(volume, **QUICK).traces, scaled.traces / unit) > 35


def test_an_npz_comes_back_with_its_other_arrays(tmp_path):
    _, volume = small_line(12)
    filled = lrbpdn.solve(gzip.compress(npz(volume | {"spacing": 12.5})), **QUICK)
    filled.save(tmp_path / "out")
    filled.save(buffer := io.BytesIO())
    for saved in (np.load(tmp_path / "out"), np.load(io.BytesIO(buffer.getvalue()))):
        np.testing.assert_array_equal(saved["traces"], filled.traces)
        np.testing.assert_array_equal(saved["mask"], ~filled.filled)
        assert (saved["dt"], saved["spacing"], saved["traces"].dtype) == (DT, 12.5, np.float32)
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_a_volume_with_nothing_missing_comes_back_as_it_is():
    truth, _ = small_line(8)
    filled = lrbpdn.solve({"traces": truth, "dt": DT})
    np.testing.assert_array_equal(filled.traces, truth)
    assert "No trace is missing" in filled.result.warnings[0]


def test_memory_holds_the_volume_a_few_times_at_most():
    _, volume = small_line(64, 256)
    options = {"eta": 0.3, "fmax": 125, "max_sweeps": 2}
    lrbpdn.solve(volume, **options | {"fmax": 5})
    tracemalloc.start()
    lrbpdn.solve(volume, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * volume["traces"].nbytes


@pytest.mark.parametrize(
    ("change", "options", "code", "words"),
    [
        ({"dt": None}, {}, "missing_dt", "`dt` is missing"),
        ({"dt": -1}, {}, "invalid_dt", "seconds between samples"),
        ({}, {"fmax": 130}, "band_above_nyquist", "Nyquist frequency, which is 125 Hz"),
        ({}, {"fmin": 126}, "band_above_nyquist", "fmin=126"),
        ({}, {"fmin": 4.5, "fmax": 5}, "invalid_option", "holds no frequency"),
        ({"traces": np.ones((1, 8, 64)), "mask": None}, {}, "single_shot", "one source"),
        ({"mask": np.arange(8) == 3}, {}, "single_shot", "Only one shot"),
        ({"mask": np.zeros(8, bool)}, {}, "no_entries", "No trace is recorded"),
        ({"mask": np.ones((8, 7), bool)}, {}, "uneven_arrays", "Make it (8, 8)"),
        ({"traces": np.ones((8, 8, 2, 64))}, {}, "invalid_shape", "source × receiver × time"),
        ({"traces": np.ones((8, 8, 64), complex)}, {}, "invalid_value", "real samples"),
        ({"traces": np.full((8, 8, 64), np.inf)}, {}, "invalid_value", "NaN or infinity"),
        ({"traces": np.ones((8, 9, 64))}, {"reciprocity": True}, "invalid_geometry", "different grids"),
        ({}, {"transform": "paired_axes"}, "conflicting_options", "does not suit a line"),
        ({}, {"biases": True}, "conflicting_options", "biases is for entries"),
        ({}, {"shape": (8, 8)}, "conflicting_options", "shape is for entries"),
        ({}, {"priors": (np.ones((8, 1)), None)}, "conflicting_options", "priors is for entries"),
        ({}, {"omega": 0.5, "continuation": False}, "conflicting_options", "omega belongs to continuation"),
    ],
)
def test_a_fault_is_named(change, options, code, words):
    with pytest.raises(lrbpdn.Error) as caught:
        lrbpdn.solve(small_line(8)[1] | change, **options)
    assert caught.value.code == code and words in caught.value.detail


@pytest.mark.parametrize(
    ("options", "least"),
    [
        ({"method": "spg", "max_sweeps": 20, "fmax": 40}, 6),
        ({"eta": 0.1, "penalty": "huber", "delta": "auto", "continuation": "auto"}, 17),
        ({"eta": "auto", "rank": 3, "omega": 0.4, "prior_rank": 2, "weighting": "auto"}, 20),
        ({"transform": "none", "reciprocity": True, "time_limit": 60}, 5.5),
    ],
    ids=str,
)
def test_options_combine_and_what_was_given_is_kept(options, least):
    truth, volume = small_line(16, 32)
    filled = lrbpdn.solve(volume, **options)
    assert "auto" not in filled.result.options.values()
    assert all(value in ("auto", filled.result.options.get(name)) for name, value in options.items())
    assert snr(truth, filled.traces, ~volume["mask"]) > least
    again = lrbpdn.solve(volume, **filled.result.options)
    np.testing.assert_array_equal(again.traces, filled.traces)
