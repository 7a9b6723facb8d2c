"""Shots as they are recorded: along crooked lines, off their grid, and more than once."""

import pickle
import re

import numpy as np
import pytest

import lrbpdn
from benchmarks.wavefield import SPACING, fired, snr
from lrbpdn.io.seismic.binning import bin_traces
from tests.data import shared
from tests.seismic.surveys import (
    QUICK,
    fixed_spread,
    header,
    read_segy,
    read_volume,
    small_line,
    write_kept,
    write_segy,
)

STATIONS = np.arange(60)
ORIGIN = 431_000 + 6_700_000j


def walked(headings):
    return np.append(0, np.cumsum(np.exp(1j * headings[:-1])))


LINES = {
    "straight": STATIONS + 0j,
    "winding": walked(0.7 * np.sin(STATIONS / 5)),
    "gentle": STATIONS + 0.7j * np.sin(STATIONS / 6),
    "dogleg": walked(1.2 * (STATIONS > 25)),
    "half a circle": walked(STATIONS / 22 - 1.3),
    "even in x": STATIONS + 6j * np.sin(STATIONS / 9),
    "stretching": np.cumsum(np.linspace(0.7, 1.4, 60)) + 0j,
}


def scattered(spots, size, rng):
    return spots + rng.uniform(-size, size, (len(spots), 2)) @ [1, 1j]


def binned(source, receiver):
    xy = np.column_stack([source.real, source.imag, receiver.real, receiver.imag]).round(2)
    return bin_traces(xy, np.ones(len(xy), bool), 1 + np.arange(len(xy)))


def all_pairs(shots, spread):
    return binned(*np.array(np.meshgrid(shots, spread, indexing="ij")).reshape(2, -1))


@pytest.mark.parametrize("scatter", [0, 0.15])
@pytest.mark.parametrize("line", LINES)
@pytest.mark.parametrize("seed", range(2))
def test_stations_get_their_own_numbers_and_missing_ones_a_place_on_the_line(line, scatter, seed):
    rng = np.random.default_rng(seed)
    spots = ORIGIN + 25 * LINES[line] * np.exp(1j * rng.uniform(-0.1, 0.1))
    step = 1 + seed % 2
    wanted = STATIONS[::step]
    shots = wanted[fired(len(wanted), 0.3, seed) | np.isin(wanted, wanted[[0, -1]])]
    spread = np.delete(STATIONS, [12, 40, 41])
    bins = all_pairs(*(scattered(spots[each], 25 * scatter, rng) for each in (shots, spread)))
    assert (bins.found.grid.sources, bins.found.grid.receivers) == ((len(wanted),), (60,))
    np.testing.assert_array_equal(bins.trace, np.add.outer(shots // step * 60, spread).ravel())
    for stations, truth in ((bins.found.sources, spots[wanted]), (bins.found.receivers, spots)):
        assert np.abs(stations.positions() @ [1, 1j] - truth).max() < 25 * (0.3 + 2.5 * scatter)


def test_a_straight_line_keeps_its_numbers_when_stations_are_a_third_of_the_spacing_off():
    rng = np.random.default_rng(0)
    bins = all_pairs(*(scattered(10.0 * STATIONS, 3.5, rng) for _ in range(2)))
    np.testing.assert_array_equal(bins.trace, np.arange(3600))


def test_the_notes_say_how_far_traces_were_moved():
    spread = 10 * LINES["winding"][:41]
    notes = all_pairs(spread + (np.arange(41) == 20) * (3 + 4j) / 2, spread).notes
    (moves,) = (note for note in notes if note.startswith("Binning moved"))
    mean, most = map(float, re.search(r"sources by (\S+) on average and (\S+) at most", moves).groups())
    assert most == pytest.approx(2.5, abs=0.2) and mean == pytest.approx(2.5 / 41, abs=0.1)
    assert any("crooked" in note for note in notes)
    assert not any("moved" in note for note in all_pairs(*[25 * LINES["straight"]] * 2).notes)


def test_a_spread_rolls_along_a_crooked_line_with_the_sources_to_one_side():
    line, shots = 25 * LINES["winding"], np.array([0, 2, 4, 8, 10, 14, 16, 18, 24, 26, 28, 30, 34, 36, 38])
    beside = line + 20j * np.exp(1j * np.angle(np.gradient(line)))
    spreads = np.add.outer(shots, 2 + np.arange(20))
    found = binned(np.repeat(beside[shots], 20), line[spreads.ravel()]).found
    assert found.moving and np.bincount(found.grid.source).tolist() == [20] * 20
    assert np.abs(found.sources.positions() @ [1, 1j] - beside[:40:2]).max() < 25 * 0.3


def test_receivers_that_were_surveyed_for_each_shot_are_one_station():
    rng, line = np.random.default_rng(0), 25 * LINES["winding"]
    bins = binned(np.repeat(line[::2], 60), scattered(np.tile(line, 30), 7, rng))
    np.testing.assert_array_equal(bins.trace, np.arange(1800))


def test_stations_of_a_5d_survey_may_stand_off_their_grid():
    rng = np.random.default_rng(0)
    shots, spread = (
        np.add.outer(step * np.arange(n), 1j * step * np.arange(n)).ravel() for n, step in ((5, 50), (9, 25))
    )
    shots[7] += 18 - 9j
    bins = all_pairs(*(ORIGIN + np.exp(0.4j) * scattered(each, 6, rng) for each in (shots, spread)))
    assert (bins.found.grid.sources, bins.found.grid.receivers) == ((5, 5), (9, 9))
    np.testing.assert_array_equal(bins.trace, np.arange(25 * 81))


def test_a_shot_far_from_the_line_is_left_out_of_the_fit():
    spread = 10 * LINES["winding"][:20]
    bins = all_pairs(spread + 60j * (np.arange(20) == 7), spread)
    assert np.flatnonzero(bins.trace < 0).tolist() == list(range(140, 160))
    assert "20 traces stand too far from a grid point" in bins.notes[-1] and "trace 141" in bins.notes[-1]


RANDOM = np.random.default_rng(0).uniform(0, 600, (2, 40, 2)) @ [1, 1j]


@pytest.mark.parametrize(
    ("shots", "spread", "words"),
    [
        (*RANDOM, "the receivers follow no one line"),
        (RANDOM[0], 15.0 * np.arange(40) + 300j, "too far from a grid point"),
        (*[25 * walked(STATIONS / 11)] * 2, "turns back on itself"),
        (25.0 * STATIONS, np.append(25.0 * STATIONS, 4e6), "Trace 61 has its receiver at (4000000, 0)"),
    ],
)
def test_positions_that_binning_would_falsify_are_refused(shots, spread, words):
    with pytest.raises(lrbpdn.InputError, match=re.escape(words)):
        all_pairs(shots + 0j, spread + 0j)


def records(path):
    """The bytes of each trace of 64 floats, with its header."""
    data = path.read_bytes()
    return [data[at : at + 496] for at in range(3600, len(data), 496)]


def test_a_crooked_line_comes_back_whole_with_new_shots_on_it(tmp_path):
    truth, volume = small_line(24, seed=3)
    kept, spots = volume["mask"] | np.isin(np.arange(24), (0, 23)), ORIGIN + SPACING * LINES["winding"][:24]
    headers = [header(s, r, spots[s], spots[r]) for s, r in np.ndindex(24, 24)]
    path = write_kept(tmp_path / "in.sgy", truth.reshape(576, -1), headers, kept)
    pickle.loads(pickle.dumps(lrbpdn.solve(path, **QUICK))).save(tmp_path / "out.sgy")
    samples, found = read_segy(tmp_path / "out.sgy", headers[0])
    assert snr(truth, samples.reshape(truth.shape), ~kept) > 12
    assert [
        each for each, old in zip(records(tmp_path / "out.sgy"), np.repeat(kept, 24), strict=True) if old
    ] == records(path)
    for name, slack in {
        "SourceX": 30,
        "SourceY": 30,
        "GroupY": 0,
        "CDP_Y": 30,
        "offset": 1,
        "FieldRecord": 0,
    }.items():
        np.testing.assert_allclose(
            *([each[name] for each in all] for all in (found, headers)), rtol=0, atol=slack
        )


def repeated(path, second=lambda gather: 3 * gather, **changes):
    """Twelve shots of which the sixth is missing, and the third was fired again, half a metre away."""
    truth, spots = small_line(12)[0], SPACING * np.arange(12) + 0j
    shots = [0, 1, 2, 2, 3, 4, *range(6, 12)]
    headers = [
        header(turn, r, spots[s] + 0.5 * (turn == 3), spots[r])
        for turn, s in enumerate(shots)
        for r in range(12)
    ]
    headers[36:48] = [each | changes for each in headers[36:48]]
    traces = truth[shots]
    traces[3] = second(traces[3])
    return truth, write_segy(path, traces.reshape(144, -1), headers)


def test_repeats_are_averaged_for_the_fit_and_all_come_back(tmp_path):
    truth, path = repeated(tmp_path / "in.sgy")
    filled = lrbpdn.solve(path, **QUICK)
    np.testing.assert_allclose(filled.traces[2], 2 * truth[2], rtol=1e-6, atol=1e-30)
    assert any(
        note.startswith("12 traces of the grid were recorded more") for note in filled.result.input.notes
    )
    filled.save(tmp_path / "out.sgy")
    after = records(tmp_path / "out.sgy")
    assert after[:72] + after[84:] == records(path) and len(after) == 156


def test_a_dead_repeat_gets_the_samples_of_the_live_one(tmp_path):
    truth, path = repeated(tmp_path / "in.sgy", TraceIdentificationCode=2)
    lrbpdn.solve(path, **QUICK).save(tmp_path / "out.sgy")
    samples, found = read_segy(tmp_path / "out.sgy", ["TraceIdentificationCode"])
    np.testing.assert_array_equal(samples[24:48], np.tile(truth[2], (2, 1)).astype(np.float32))
    assert {each["TraceIdentificationCode"] for each in found} == {1}


def test_repeats_of_opposite_polarity_are_refused(tmp_path):
    with pytest.raises(lrbpdn.InputError, match="opposite polarity, as in traces 25 and 37"):
        read_volume(repeated(tmp_path / "in.sgy", np.negative)[1])


@pytest.mark.parametrize(
    ("codes", "words"), [((12, 13), "TraceIdentificationCode"), ((1, 1), "one FieldRecord")]
)
def test_components_are_not_taken_for_repeats(tmp_path, codes, words):
    traces, headers = fixed_spread(small_line(8)[0])
    both = [each | {"TraceIdentificationCode": code} for each in headers for code in codes]
    with pytest.raises(lrbpdn.InputError, match=f"traces 1 and 2 .*{words}. Send one component"):
        read_volume(write_segy(tmp_path / "in.sgy", np.repeat(traces, 2, axis=0), both))


def test_changed_samples_are_written_and_with_the_noise_add_up_to_each_repeat(tmp_path):
    volume = read_volume(path := repeated(tmp_path / "in.sgy")[1])
    given = np.where(volume.recorded[:, None], volume.samples[volume.row], 0)
    fit = np.where((volume.grid.source < 4)[:, None], given / 4, given)
    volume.form.write(tmp_path / "fit.sgy", volume.grid, fit, ~volume.recorded)
    volume.form.write(tmp_path / "noise.sgy", volume.grid, given - fit, ~volume.recorded, noise=True)
    before, after, noise = (read_segy(tmp_path / f"{name}.sgy")[0] for name in ("in", "fit", "noise"))
    np.testing.assert_array_equal(after[24:48], np.tile(fit[24:36], (2, 1)))
    np.testing.assert_allclose(np.delete(after + noise, range(72, 84), axis=0), before, atol=1e-6)
    assert records(tmp_path / "fit.sgy")[84:] == records(path)[72:] and not noise[60:].any()
    assert [each[:240] for each in records(tmp_path / "fit.sgy")] == [
        each[:240] for each in records(tmp_path / "noise.sgy")
    ]


def test_a_land_line_with_traces_gone_keeps_its_grid():
    data = shared("field/line.sgy").read_bytes()
    traces = np.frombuffer(data[3600:], np.uint8).reshape(1860, -1)
    kept = np.random.default_rng(0).random(1860) > 0.3
    volume = read_volume(data[:3600] + traces[kept].tobytes())
    assert (volume.grid.sources, volume.grid.receivers) == ((31,), (60,))
    np.testing.assert_array_equal(volume.recorded, kept & traces[:, 240:].any(axis=1))


def test_a_denoised_file_and_its_noise_add_up_to_every_recorded_trace(tmp_path):
    path = repeated(tmp_path / "in.sgy", lambda gather: 1.2 * gather)[1]
    filled = lrbpdn.solve(path, **QUICK, denoise=True)
    for part in ("traces", "noise"):
        filled.save(tmp_path / f"{part}.sgy", part)
    before, after, noise = (read_segy(tmp_path / f"{name}.sgy")[0] for name in ("in", "traces", "noise"))
    np.testing.assert_allclose(np.delete(after + noise, range(72, 84), axis=0), before, atol=1e-6)
    assert noise[:72].any(axis=1).all() and not noise[72:84].any() and after[72:84].any()
