"""From SEG-Y to SEG-Y. segyio writes the input and reads the output."""

import numpy as np
import pytest

import lrbpdn
from benchmarks import wavefield
from benchmarks.wavefield import SPACING, fired, snr
from tests.seismic.surveys import QUICK, fixed_spread, header, read_segy, small_line, write_kept, write_segy


def through(path, endian="big", names=(), **options):
    filled = lrbpdn.solve(path, **QUICK | options)
    filled.save(path.with_name("out.sgy"))
    return filled, *read_segy(path.with_name("out.sgy"), names, endian)


def assert_same_headers(found, expected, slack=1):
    """Places may differ in their last digit."""
    for name in expected[0]:
        allowed = slack if name[-1] in "XY" or name == "offset" else 0
        columns = ([each[name] for each in headers] for headers in (found, expected))
        np.testing.assert_allclose(*columns, rtol=0, atol=allowed, err_msg=name)


def raw_traces(path, count, extended=0):
    data, start = path.read_bytes(), 3600 + 3200 * extended
    size = (len(data) - start) // count
    return data[:start], {data[at : at + size] for at in range(start, len(data), size)}


@pytest.mark.parametrize(
    ("format", "placing"),
    [
        ({"sample_format": 5}, {}),
        ({"sample_format": 1, "extended": 1}, {"way": np.exp(0.6j), "origin": 431_000 + 6_700_000j}),
        ({"sample_format": 3, "endian": "little"}, {"scalar": 1, "origin": 0j}),
        ({"sample_format": 2}, {"way": -1}),
        ({"sample_format": 1, "endian": "little"}, {"way": 1j}),
    ],
    ids=str,
)
def test_a_fixed_spread_comes_back_as_if_every_shot_had_been_fired(tmp_path, format, placing):
    truth, volume = small_line(20, seed=1)
    assert not volume["mask"][[0, -1]].all()
    traces, headers = fixed_spread(np.rint(truth * 5000), **placing)
    if placing.get("way") == 1j:
        headers = [each | {"offset": abs(each["offset"])} for each in headers]
    path = write_kept(tmp_path / "in.sgy", traces, headers, volume["mask"], **format)
    filled, samples, found = through(path, format.get("endian", "big"), headers[0])
    assert_same_headers(found, headers)
    assert snr(traces, samples, np.repeat(~volume["mask"], 20)) > 15
    assert filled.traces.shape == truth.shape and "The spread is fixed." in filled.result.input.notes
    extended = format.get("extended", 0)
    (head, before), (new_head, after) = (
        raw_traces(path, 200, extended),
        raw_traces(tmp_path / "out.sgy", 400, extended),
    )
    assert head == new_head and before < after


@pytest.mark.parametrize(("shot_step", "near"), [(1, 4), (2, 2.5), (1, -8)])
def test_a_moving_spread_gives_new_shots_the_same_offsets(tmp_path, shot_step, near):
    shots, kept = SPACING * shot_step * np.arange(24), fired(24) | np.isin(np.arange(24), (0, 23))
    spreads = [shot + SPACING * (near + np.arange(16)) for shot in shots]
    whole = wavefield.gathers(shots, stations := np.unique(spreads), 96)
    traces = np.vstack(
        [gather[np.isin(stations, spread)] for gather, spread in zip(whole, spreads, strict=True)]
    )
    headers = [header(s, c, complex(shots[s]), complex(spreads[s][c])) for s, c in np.ndindex(24, 16)]
    filled, samples, found = through(write_kept(tmp_path / "in.sgy", traces, headers, kept), names=headers[0])
    assert_same_headers(found, headers)
    assert snr(traces, samples, np.repeat(~kept, 16)) > 12
    assert filled.traces.shape == whole.shape and filled.filled.sum() == 16 * (~kept).sum()


def test_a_turned_5d_survey_gets_its_grid_from_the_headers(tmp_path):
    truth, kept = wavefield.volume(7, 5, 48), fired((7, 7), 0.3)
    axes = [np.linspace(0, 100, count) for count in (7, 5)]
    shots, spread = (2000 + np.exp(0.3j) * np.add.outer(axis, 1j * axis).ravel() for axis in axes)
    headers = [header(s, r, shots[s], spread[r]) for s, r in np.ndindex(49, 25)]
    headers = [each | {"offset": abs(each["offset"])} for each in headers]
    path = write_kept(tmp_path / "in.sgy", truth.reshape(-1, 48), headers, kept)
    filled, samples, found = through(path, names=headers[0], smooth_rows=0)
    assert_same_headers(found, headers)
    np.testing.assert_array_equal(samples.reshape(truth.shape), filled.traces)
    assert snr(truth, filled.traces, ~kept) > 10


def test_dead_traces_are_filled_in_place_and_auxiliary_ones_kept_in_any_order(tmp_path):
    truth, volume = small_line(16)
    traces, headers = fixed_spread(truth)
    dead = np.repeat(~volume["mask"], 16)
    given = [
        each | {"TraceIdentificationCode": 1 + int(flag)} for each, flag in zip(headers, dead, strict=True)
    ]
    order, time_break = np.random.default_rng(0).permutation(256), dict.fromkeys(headers[0], 0)
    time_break["TraceIdentificationCode"] = 4
    shuffled = [np.ones(64), *np.where(dead[:, None], 9.0, traces)[order]]
    path = write_segy(tmp_path / "in.sgy", shuffled, [time_break, *(given[place] for place in order)])
    _, samples, found = through(path, names=headers[0])
    assert found == [time_break, *(headers[place] for place in order)]
    assert (samples[0] == 1).all() and snr(traces[order], samples[1:], dead[order]) > 12


def test_stations_may_stray_a_little_and_shots_numbered_in_turn_get_fresh_numbers(tmp_path):
    (truth, volume), rng = small_line(20, seed=3), np.random.default_rng(0)
    shots, spread = SPACING * np.arange(20) + rng.uniform(-1, 1, (2, 20, 2)) @ [1, 1j]
    fired_shots = np.flatnonzero(volume["mask"])
    headers = [header(turn, r, shots[s], spread[r]) for turn, s in enumerate(fired_shots) for r in range(20)]
    path = write_segy(tmp_path / "in.sgy", truth[fired_shots].reshape(200, -1), headers)
    filled, _, found = through(path, names=["FieldRecord", "GroupX"])
    np.testing.assert_array_equal(filled.traces, lrbpdn.solve(volume, **QUICK).traces)
    assert len({each["FieldRecord"] for each in found}) == 20
    assert [each["GroupX"] for each in found] == [each["GroupX"] for each in headers[:20]] * 20


def refusal(path):
    with pytest.raises(lrbpdn.InputError) as caught:
        lrbpdn.solve(path, **QUICK)
    return f"{caught.value.code}: {caught.value.detail}"


@pytest.mark.parametrize(
    ("shots", "spread", "words"),
    [
        (None, np.zeros(12), "one receiver position, (0, 0)"),
        (np.zeros(12), None, "single_shot: All 144 traces have their source at (0, 0)"),
    ],
)
def test_positions_that_fit_no_grid_are_described(tmp_path, shots, spread, words):
    shots, spread = (0j + (SPACING * np.arange(12) if each is None else each) for each in (shots, spread))
    headers = [header(s, r, shots[s], spread[r]) for s, r in np.ndindex(12, 12)]
    assert words in refusal(write_segy(tmp_path / "in.sgy", np.ones((144, 64)), headers))


def test_a_cut_off_file_and_one_with_no_dt_are_named(tmp_path):
    path = write_segy(tmp_path / "in.sgy", *fixed_spread(small_line(8)[0]))
    data = path.read_bytes()
    assert "damaged_file: The SEG-Y file is cut off" in refusal(data[:-100])
    assert "missing_dt: The sample interval, dt" in refusal(data[:3216] + bytes(2) + data[3218:])
