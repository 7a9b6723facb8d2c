"""Stacks under transform=hankel: the windows, the kernels against dense algebra, and what comes back."""

import numpy as np
import pytest

import lrbpdn
from lrbpdn.embeddings.hankel import Frames, hankel_cells, windows
from lrbpdn.kernels import compiled, plain
from lrbpdn.solvers.hankel import harmonic
from lrbpdn.workflows.stack import blocks

DT = 0.004


def events(shape, samples=96):
    """Three plane events, of which one is too steep for interpolation between neighbours."""
    x, time = np.indices(shape)[..., None], np.arange(samples) * DT
    delays = [0.06 + 0.005 * x[0], 0.3 - 0.003 * x[-1], 0.2 + 0.001 * x.sum(axis=0)]
    phases = [(np.pi * 25 * (time - delay)) ** 2 for delay in delays]
    return sum((1 - 2 * phase) * np.exp(-phase) for phase in phases).astype(np.float32)


def recorded(shape, share=0.7):
    live = np.random.default_rng(1).random(shape) < share
    live[0] = live[-1] = True
    return live


def solve(traces, live=True, **options):
    live = np.broadcast_to(live, traces.shape[:-1])
    return lrbpdn.solve({"traces": traces, "dt": DT, "mask": live}, transform="hankel", **options)


def snr(truth, found):
    return 10 * np.log10(np.sum(truth**2) / np.sum((truth - found) ** 2))


def noisy(truth, share):
    noise = np.random.default_rng(2).standard_normal(truth.shape)
    return (truth + share * truth.std() * noise).astype(np.float32)


@pytest.mark.parametrize(("size", "length"), [(4, 1), (16, 50), (32, 64), (64, 9)])
def test_the_frames_are_undone_exactly(size, length):
    traces, frames = np.random.default_rng(0).standard_normal((3, length), np.float32), Frames(size, length)
    np.testing.assert_allclose(frames.traces(frames.spectra(traces)), traces, atol=1e-5)


@pytest.mark.parametrize("shape", [(1,), (24,), (25,), (101,), (7, 53)])
def test_windows_of_one_shape_cover_the_grid(shape):
    covered = np.zeros(shape, int)
    for region in (regions := windows(shape, 20)):
        covered[region] += 1
    assert covered.min() == 1 and len({covered[region].shape for region in regions}) == 1


def test_plane_events_make_a_hankel_matrix_of_their_count_as_rank():
    x, y = np.indices((12, 9))
    waves = sum(np.exp(1j * (a * x + b * y)) for a, b in [(0.3, 0.1), (-1.0, 0.5), (2.0, -0.7)])
    assert np.linalg.matrix_rank(waves.ravel()[hankel_cells((12, 9), 4)], 1e-9) == 3


def test_harmonic_interpolation_is_linear_on_one_axis():
    live, values = recorded((30,)), np.random.default_rng(0).standard_normal((30, 1))
    expected = np.interp(np.arange(30), np.flatnonzero(live), values[live, 0])
    np.testing.assert_allclose(harmonic(values[live], live)[:, 0], expected)


@pytest.mark.parametrize("kernels", [compiled, plain], ids=["compiled", "plain"])
@pytest.mark.parametrize("denoise", [False, True])
def test_a_step_equals_dense_least_squares(kernels, denoise):
    rng, cell = np.random.default_rng(0), hankel_cells((6, 5), 3)
    x, free = rng.standard_normal((30, 2, 32), np.float32), (rng.random(30) < 0.4) | denoise
    hold = rng.uniform(0.5, 2, (30, 32)).astype(np.float32) if denoise else None
    z, W = x[:, 0, 20] + 1j * x[:, 1, 20], kernels.hankel_gram(x, cell)
    kernels.invert(W)
    kernels.lighten(x, W, cell, free, hold)

    root = np.linalg.inv(np.linalg.cholesky(z[cell].T @ z[cell].conj()))
    A = np.concatenate([root @ np.eye(30)[row] for row in cell])
    ties = np.diag(np.sqrt(hold[:, 20])) if denoise else np.empty((0, free.sum()))
    z[free] -= np.linalg.lstsq(np.r_[A[:, free], ties], np.r_[A @ z, np.zeros(len(ties))])[0]
    np.testing.assert_allclose(x[:, 0, 20] + 1j * x[:, 1, 20], z, atol=1e-4)


@pytest.mark.parametrize("shape", [(48,), (14, 12)], ids=["section", "cube"])
def test_steep_events_are_filled_in_with_no_options_and_the_choice_repeats(shape):
    truth, live = events(shape), recorded(shape)
    found = solve(truth, live)
    smooth = harmonic(truth[live], live).reshape(truth.shape)
    assert snr(truth[~live], found.traces[~live]) > 8 + snr(truth[~live], smooth[~live])
    assert np.array_equal(found.traces[live], truth[live]) and np.array_equal(found.filled, ~live)
    assert found.result.held_out.rmse < found.result.held_out.biases_rmse and found.noise is None

    again = lrbpdn.solve({"traces": truth, "dt": DT, "mask": live}, **found.result.options)
    assert again.result.held_out is None and np.array_equal(again.traces, found.traces)


def test_blocks_join_without_a_seam(monkeypatch):
    truth, live = events((40, 30)), recorded((40, 30))
    whole = solve(truth, live, eta=0.03)
    monkeypatch.setattr(blocks, "BLOCK_SAMPLES", 96 * 26 * 26)
    pieces = solve(truth, live, eta=0.03)
    assert (whole.result.iterations, pieces.result.iterations) == (1, 9)
    assert snr(truth[~live], pieces.traces[~live]) > max(snr(truth[~live], whole.traces[~live]) - 3, 20)


def test_new_traces_hold_nothing_outside_the_band():
    truth, live = events((30,)), recorded((30,))
    found = solve(truth, live, eta=0.03, fmin=15, fmax=35).traces[~live]
    within = np.abs(np.fft.rfftfreq(96, DT) - 25) <= 10
    assert snr(np.fft.irfft(np.fft.rfft(truth[~live]) * within), found) > 12
    assert np.abs(np.fft.rfft(found)[:, ~within]).max() < 1e-4


def test_denoise_finds_the_noise_and_gives_it_back():
    truth = events((14, 12))
    found = solve(given := noisy(truth, 1.0), denoise=True, ridge=0.1)
    assert snr(truth, found.traces) > 9 and 0.6 < found.result.misfit < 0.75  # The noise is 0.71 of it.
    np.testing.assert_allclose(found.traces + found.noise, given, atol=1e-5)


@pytest.mark.parametrize("eta", [0.2, 0.5])
def test_denoise_takes_out_the_share_that_eta_states(eta):
    found = solve(given := noisy(events((40,)), 0.5), denoise=True, eta=eta)
    assert np.linalg.norm(found.noise) / np.linalg.norm(given) == pytest.approx(eta, rel=0.02)
    assert found.result.misfit == pytest.approx(eta, rel=0.02) and found.result.converged


def test_balance_lets_quiet_traces_count():
    truth, live = events((48,)), recorded((48,))
    truth[np.flatnonzero(live)[5::12]] *= 100

    def typical(**options):
        found = solve(truth, live, eta=0.03, **options).traces
        return np.median([snr(*pair) for pair in zip(truth[~live], found[~live], strict=True)])

    assert typical(balance="auto") > 3 + typical()


@pytest.mark.parametrize("unit", [1e-25, 1e25])
def test_the_units_change_nothing(unit):
    truth, live = events((30,)), recorded((30,))
    scaled = solve(truth * np.float32(unit), live, eta=0.1, balance=True).traces / np.float32(unit)
    np.testing.assert_allclose(scaled, solve(truth, live, eta=0.1, balance=True).traces, atol=2e-3)


def test_a_cube_that_is_taken_for_shots_gets_a_warning():
    cube = {"traces": events((8, 8)), "dt": DT, "mask": recorded((8, 8))}
    assert "set transform=hankel" in " ".join(lrbpdn.solve(cube, eta=0.2, fmin=24, fmax=27).result.warnings)


@pytest.mark.parametrize(
    "options", [{"rank": 4}, {"penalty": "huber"}, {"reciprocity": True}, {"lags": 9}, {"window_samples": 7}]
)
def test_an_option_that_a_stack_cannot_take_is_refused_by_name(options):
    with pytest.raises(lrbpdn.OptionError) as caught:
        solve(events((8, 8)), recorded((8, 8)), **options)
    assert [caught.value.field] == [*options]


def test_hankel_is_refused_for_entries():
    with pytest.raises(lrbpdn.OptionError, match="is for traces"):
        lrbpdn.solve(np.eye(4), transform="hankel", eta=0.1)
