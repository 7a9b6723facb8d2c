import gzip
import io
import pickle

import numpy as np
import pytest
import segyio

import lrbpdn
from lrbpdn import FilledVolume, InputError, OptionError
from lrbpdn.data.volume import Volume
from lrbpdn.io import holds_traces, open_traces
from lrbpdn.io.seismic import rows
from lrbpdn.options import Options
from tests.data import shared
from tests.seismic import surveys
from tests.seismic.stacks import as_su, column, cube, cube_headers, fill_with, most, raw_traces, write_stack

SHAPE = (12, 9)
TRUTH, KEPT = cube(SHAPE), most(SHAPE)


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(rows, "_BLOCK", 8000)


def comes_back_whole(folder, traces, headers, kept, endian="big", sample_format=5, truth=None, **options):
    """The filled file is the whole one: byte for byte, but for the rounding of new coordinates."""
    form = {"endian": endian, "sample_format": sample_format}
    whole = write_stack(folder / "whole.sgy", traces, headers, **form)
    given = write_stack(folder / "in.sgy", traces, headers, kept, **form)
    stack, filled = fill_with(given, traces if truth is None else truth, **options)
    filled.save(out := folder / "out.sgy")
    assert out.read_bytes()[:3600] == given.read_bytes()[:3600]
    found, expected = raw_traces(out, kept.size), raw_traces(whole, kept.size)
    np.testing.assert_array_equal(found[kept.ravel()], expected[kept.ravel()])
    np.testing.assert_array_equal(np.delete(found, np.s_[180:188], 1), np.delete(expected, np.s_[180:188], 1))
    for name in ("CDP_X", "CDP_Y"):
        np.testing.assert_allclose(column(out, name, endian), column(whole, name, endian), rtol=0, atol=1)
    return stack


def refusal(source, **options):
    with pytest.raises(InputError) as caught, open_traces(source, Options(**options)):
        pass
    return f"{caught.value.code}: {caught.value.detail}"


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("sample_format", [1, 2, 3, 5, 6, 8, 9, 10, 11, 12, 16])
def test_absent_traces_come_back_in_every_format(tmp_path, endian, sample_format):
    comes_back_whole(tmp_path, TRUTH, cube_headers(SHAPE), KEPT, endian, sample_format)


@pytest.mark.parametrize("by_crossline", [False, True])
@pytest.mark.parametrize("ways", [(1, 1), (-1, 1), (1, -1), (-1, -1)])
def test_steps_and_the_sort_order_are_kept(tmp_path, by_crossline, ways):
    given = [each[:: ways[0], :: ways[1]] for each in (TRUTH, cube_headers(SHAPE, steps=(2, 5)), KEPT)]
    given = [each.swapaxes(0, int(by_crossline)) for each in given]
    stack = comes_back_whole(tmp_path, *given, truth=TRUTH)
    assert [(axis.first, axis.step) for axis in stack.axes] == [(100, 2), (300, 5)]


def test_a_shuffled_file_is_written_by_inline(tmp_path):
    order = np.random.default_rng(0).permutation(KEPT.sum())
    path = write_stack(tmp_path / "in.sgy", TRUTH[KEPT][order], cube_headers(SHAPE)[KEPT][order])
    fill_with(path, TRUTH)[1].save(path)
    np.testing.assert_array_equal(segyio.tools.cube(path), TRUTH)


@pytest.mark.parametrize(
    ("fields", "located", "options"),
    [
        (("FieldRecord", "CDP"), False, {}),
        (("FieldRecord", "TraceNumber"), True, {}),
        (("FieldRecord", "TraceNumber"), False, {"inline_byte": 9, "crossline_byte": 13}),
        (("FieldRecord", "TraceNumber"), False, {"crossline_byte": 13}),
        (("CDP_X", "CDP_Y"), False, {}),
        (("INLINE_3D", "CDP"), True, {}),
        (("UnassignedInt1", "UnassignedInt2"), True, {}),
        (("GapSize", "OverTravel"), True, {}),
        (("GapSize", "OverTravel"), True, {"inline_byte": 177, "crossline_byte": 179}),
        (("TotalStaticApplied", "GainType"), False, {"inline_byte": 103, "crossline_byte": 119}),
    ],
)
@pytest.mark.parametrize("endian", ["big", "little"])
def test_line_numbers_are_found_in_other_bytes(tmp_path, fields, located, options, endian):
    if endian == "little" and "Unassigned" in fields[0]:
        fields = "SourceWaterDepth", "GroupWaterDepth"  # segyio does not swap the unassigned bytes.
    headers = cube_headers(SHAPE, fields, located=located)
    stack = comes_back_whole(tmp_path, TRUTH, headers, KEPT, endian, **options)
    assert [(axis.first, axis.step) for axis in stack.axes] == [(100, 1), (300, 1)]


def test_coordinates_tell_the_crossline_from_a_counter(tmp_path):
    headers = cube_headers(SHAPE, ("FieldRecord", "ShotPoint"))
    for place, count in np.ndenumerate(KEPT.cumsum(axis=1)):
        headers[place]["CDP"] = count
    stack, _ = fill_with(write_stack(tmp_path / "in.sgy", TRUTH, headers, KEPT), TRUTH)
    np.testing.assert_array_equal(stack.live, KEPT)


def test_doubtful_or_wrong_bytes_get_a_list_of_the_likely_ones(tmp_path):
    headers = cube_headers(SHAPE, ("FieldRecord", "TraceNumber"), located=False)
    path = write_stack(tmp_path / "in.sgy", TRUTH, headers)
    for options in (
        {},
        {"inline_byte": 189, "crossline_byte": 193},
        {"inline_byte": 9, "crossline_byte": 21},
    ):
        assert "inline_byte=9 (100 to 111), crossline_byte=13 (300 to 308)" in refusal(path, **options)
    with pytest.raises(OptionError, match="no headers"):
        fill_with({"traces": TRUTH[0], "dt": 0.004}, TRUTH[0], inline_byte=9)


@pytest.mark.parametrize("name", ["INLINE_3D", "CROSSLINE_3D"])
@pytest.mark.parametrize("number", [2**31 - 1, -(2**31), 0, 900, 111, 305])
def test_a_wild_line_number_is_refused_by_its_trace(tmp_path, name, number):
    headers = cube_headers(SHAPE, steps=(2, 2))
    for fields in headers.flat:
        fields |= {"FieldRecord": fields["INLINE_3D"], "CDP": fields["CROSSLINE_3D"]}
    headers.flat[40][name] = number
    words = refusal(write_stack(tmp_path / "in.sgy", TRUTH, headers))
    assert f"invalid_geometry: Trace 41 of the file has {name[:-3].lower()} {number} " in words


def test_wild_numbers_in_a_section_or_in_many_traces_are_refused(tmp_path):
    headers = cube_headers(SHAPE)
    headers[3, 0]["INLINE_3D"] = headers[5, 0]["INLINE_3D"] = headers[7, 0]["INLINE_3D"] = 10**9
    assert "trace 28 of the file" in refusal(write_stack(tmp_path / "in.sgy", TRUTH, headers))
    headers = np.array([{"CDP": 70_000 if place == 5 else place + 1} for place in range(30)])
    assert "Trace 6 of the file has CDP 70000" in refusal(
        write_stack(tmp_path / "in.sgy", cube((30,)), headers)
    )


@pytest.mark.parametrize("death", ["marked", "zero", "nan", "bare", "blank"])
def test_dead_traces_are_filled_in_their_places(tmp_path, death):
    whole = write_stack(tmp_path / "whole.sgy", TRUTH, cube_headers(SHAPE))
    traces, headers = TRUTH.copy(), cube_headers(SHAPE)
    traces[~KEPT] *= {"marked": 9, "nan": np.nan}.get(death, 0)
    for fields in headers[~KEPT]:
        fields["TraceIdentificationCode"] = 2 if death == "marked" else 1
        for name in {"bare": ["CDP_X", "CDP_Y"], "blank": list(fields)}.get(death, []):
            del fields[name]
    fill_with(write_stack(tmp_path / "in.sgy", traces, headers), TRUTH)[1].save(out := tmp_path / "out.sgy")
    np.testing.assert_array_equal(segyio.tools.cube(out), TRUTH)
    assert set(column(out, "TraceIdentificationCode")) == {1}
    np.testing.assert_allclose(column(out, "CDP_X"), column(whole, "CDP_X"), rtol=0, atol=1)


def test_what_is_outside_is_written_dead_unless_extended(tmp_path):
    inside = np.add.outer(*map(np.arange, SHAPE)) > 4
    kept = inside & (np.arange(inside.size).reshape(SHAPE) != 60)
    comes_back_whole(tmp_path, TRUTH, cube_headers(SHAPE), kept, extend=True)
    stack, filled = fill_with(tmp_path / "in.sgy", TRUTH)
    filled.save(out := tmp_path / "out.sgy")
    assert (stack.summary().filled, stack.summary().outside, stack.summary().grid) == (1, 15, [12, 9])
    np.testing.assert_array_equal(segyio.tools.cube(out), TRUTH * inside[..., None])
    np.testing.assert_array_equal(filled.traces, TRUTH * inside[..., None])
    np.testing.assert_array_equal(column(out, "TraceIdentificationCode"), 2 - inside.ravel())


@pytest.mark.parametrize("step", [1, 4])
def test_a_crooked_section_is_numbered_by_its_cdps(tmp_path, step):
    spots = [{"CDP_X": 250 * n, "CDP_Y": 100 * abs(n - 20), "CDP": 1001 + step * n} for n in range(40)]
    kept = most((40,)) | (np.arange(40) == 20)
    stack = comes_back_whole(tmp_path, cube((40,)), np.array(spots), kept)
    assert (stack.live.shape, stack.axes[0].name, stack.axes[0].step) == ((40,), "CDP", step)


@pytest.mark.parametrize("count", [9, 1000])
def test_cdps_that_run_through_a_cube_are_folded_into_lines(tmp_path, count):
    headers = cube_headers(SHAPE, ())
    for (i, j), fields in np.ndenumerate(headers):
        fields["CDP"] = 5001 + count * i + j
    kept = KEPT.copy()
    kept[0, 0] = False
    assert comes_back_whole(tmp_path, TRUTH, headers, kept).live.shape == SHAPE


@pytest.mark.parametrize(
    "known", [("TraceNumber",), ("GroupX", "SourceX"), ("offset",), ("TraceNumber", "offset")]
)
def test_a_gather_is_numbered_by_channel_position_or_offset(tmp_path, known):
    every = [
        {"TraceNumber": n + 1, "GroupX": 25 * n, "SourceX": -50, "offset": 50 + 25 * n} for n in range(30)
    ]
    headers = np.array([{name: fields[name] for name in known} for fields in every])
    assert comes_back_whole(tmp_path, cube((30,)), headers, most((30,))).live.shape == (30,)


def test_positions_show_the_gaps_among_channels_that_were_counted_afresh(tmp_path):
    kept = most((30,))
    spots = 250 * np.arange(30) + np.random.default_rng(0).integers(-20, 20, 30)
    headers = [
        {"TraceNumber": n, "GroupY": y, "SourceY": 7} for n, y in zip(kept.cumsum(), spots, strict=True)
    ]
    stack, _ = fill_with(write_stack(tmp_path / "in.sgy", cube((30,)), np.array(headers), kept), cube((30,)))
    np.testing.assert_array_equal(stack.live, kept)


def test_auxiliary_traces_extended_headers_and_the_count_of_traces_are_kept(tmp_path):
    headers = [{"TraceIdentificationCode": 4}, *({"CDP": n} for n in (1, 2, 4))]
    data = bytearray(surveys.write_segy(tmp_path / "in.sgy", cube((4,)), headers, extended=1).read_bytes())
    data[3500], data[3519] = 2, 4
    fill_with(data, np.full((4, 16), 7.0))[1].save(out := tmp_path / "out.sgy")
    assert out.read_bytes()[:6800] == data[:3519] + b"\x05" + data[3520:6800]
    assert raw_traces(out, 5, 6800)[[0, 1, 2, 4]].tobytes() == data[6800:]
    assert column(out, "CDP").tolist() == [0, 1, 2, 3, 4]


def test_new_samples_are_rounded_and_clipped_to_the_format(tmp_path):
    headers, new = (
        np.array([{"CDP": n} for n in (1, 3, 4)]),
        [2.6, -2.6, 1e30, -1e30, 0, 1e-30, 1 / 3, 16 - 1e-6],
    )

    def written(sample_format):
        path = write_stack(tmp_path / "in.sgy", cube((3,), 8), headers, sample_format=sample_format)
        fill_with(path, np.tile(new, (4, 1)))[1].save(path)
        return surveys.read_segy(path)[0][1].tolist()

    assert written(8) == [3, -3, 127, -128, 0, 0, 0, 16]
    assert written(9)[2:4] == [2**63 - 1024, -(2**63)]
    np.testing.assert_allclose(written(1), new, rtol=2**-21)


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("samples", [16, 257])
def test_su_stacks_come_back_as_su(tmp_path, endian, samples):
    truth = cube(SHAPE, samples) / 7
    whole, given = (
        as_su(write_stack(tmp_path / name, truth, cube_headers(SHAPE, located=False), kept, endian=endian))
        for name, kept in (("whole.sgy", None), ("in.sgy", KEPT))
    )
    assert holds_traces(given)
    stack, filled = fill_with(gzip.compress(given.read_bytes()), truth)
    filled.save(out := io.BytesIO())
    assert (out.getvalue(), stack.store.suffix, stack.dt) == (whole.read_bytes(), ".su", 0.004)
    assert "damaged_file: The SU file is cut off" in refusal(given.read_bytes()[:-9])


def test_su_shots_are_filled_as_segy_shots_are(tmp_path):
    truth, given = surveys.small_line(8, 32)
    path = surveys.write_kept(
        tmp_path / "in.sgy", *surveys.fixed_spread(truth), given["mask"], endian="little"
    )
    volumes = [lrbpdn.solve(each, **surveys.QUICK) for each in (as_su(path), path)]
    for volume in volumes:
        volume.save(tmp_path / f"out{volume.suffix}")
    assert volumes[0].filled.any()
    assert (tmp_path / "out.su").read_bytes() == (tmp_path / "out.sgy").read_bytes()[3600:]


def packed(save, traces, **others):
    save(file := io.BytesIO(), traces=traces, dt=0.004, **others)
    return file.getvalue()


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("save", [np.savez, np.savez_compressed, None])
@pytest.mark.parametrize("dtype", ["<f4", ">i2"])
def test_an_npz_cube_is_read_however_it_is_stored(save, order, dtype):
    traces, others = np.array(TRUTH * KEPT[..., None], dtype, order=order), {"spacing": np.array([25.0])}
    source = packed(save, traces, **others) if save else {"traces": traces, "dt": 0.004, **others}
    fill_with(source, TRUTH, transform="hankel")[1].save(out := io.BytesIO())
    saved = np.load(io.BytesIO(out.getvalue()))
    np.testing.assert_array_equal(saved["traces"], TRUTH, strict=True)
    assert (saved["mask"].tolist(), saved["spacing"], saved["dt"]) == (KEPT.tolist(), 25, 0.004)
    with open_traces(source, Options()) as shots:
        assert isinstance(shots, Volume)


def test_a_flipped_bit_in_an_npz_is_noticed():
    data = bytearray(packed(np.savez, cube((900,))))
    data[30_000] ^= 1
    assert "damaged_file" in refusal(data)


@pytest.mark.parametrize("kind", ["segy", "npz"])
def test_denoised_traces_and_their_noise_outlive_the_input(tmp_path, kind):
    path = write_stack(tmp_path / "in.sgy", TRUTH, cube_headers(SHAPE), KEPT)
    source = path if kind == "segy" else packed(np.savez, TRUTH, mask=KEPT)
    with open_traces(source, Options(transform="hankel")) as stack:
        live, every = np.flatnonzero(KEPT), np.arange(KEPT.size)
        patches, noise = [(every, TRUTH.reshape(-1, 16) - 1)], [(live, stack.store.read(live) * 2)]
        filled = pickle.loads(pickle.dumps(FilledVolume.of_stack(stack, None, patches, noise)))
    path.unlink()
    np.testing.assert_array_equal(filled.traces, TRUTH - 1)
    np.testing.assert_array_equal(filled.noise, 2 * TRUTH * KEPT[..., None])
    np.testing.assert_array_equal(filled.filled, ~KEPT)
    filled.save(path, part="noise")
    saved = segyio.tools.cube(path) if kind == "segy" else np.load(path)["traces"]
    np.testing.assert_array_equal(saved, filled.noise)


def test_without_denoise_there_is_no_noise(tmp_path):
    _, filled = fill_with({"traces": TRUTH[0], "dt": 0.004}, TRUTH[0])
    assert filled.noise is None
    with pytest.raises(OptionError, match="denoise"):
        filled.save(tmp_path / "noise.npz", part="noise")


def test_f3_in_every_format_comes_back_as_the_cube_it_was(tmp_path):
    folder, kept = shared("formats/segy/segyio"), most((23, 18), 0.9).ravel()
    paths = [*folder.glob("f3*.sgy"), *folder.glob("Format*.sgy")]
    assert len(paths) == 12
    for path in paths:
        endian, whole = "little" if "lsb" in path.name else "big", raw_traces(path, 414)
        with segyio.open(path, endian=endian) as file:
            truth = segyio.tools.cube(file)
        fill_with(path.read_bytes()[:3600] + whole[kept].tobytes(), truth)[1].save(
            out := tmp_path / "out.sgy"
        )
        np.testing.assert_array_equal(raw_traces(out, 414)[kept], whole[kept])
        with segyio.open(out, endian=endian) as file:
            np.testing.assert_array_equal(segyio.tools.cube(file), truth)
        for name, slack in {"CDP_X": 1, "SourceY": 1, "CDP": 0, "FieldRecord": 0, "ShotPoint": 0}.items():
            assert np.abs(column(out, name, endian) - column(path, name, endian)).max() <= slack, name


def test_a_stack_with_the_coordinates_of_shots_is_one_when_declared(tmp_path):
    headers = cube_headers(SHAPE)
    for (i, j), fields in np.ndenumerate(headers):
        fields |= {"SourceX": 250 * i, "GroupX": 250 * j}
    for options in ({"transform": "hankel"}, {"inline_byte": 189}):
        comes_back_whole(tmp_path, TRUTH, headers, KEPT, **options)
    with open_traces(tmp_path / "in.sgy", Options()) as shots:
        assert isinstance(shots, Volume)


def test_public_files_are_returned_complete_or_refused_for_a_true_reason():
    reasons = {
        "multi-text.sgy": "one sample each",
        "shot-gather.sgy": "If it is several gathers, SourceX",
        "small-ps.sgy": "traces 1 and 2 of the file both have inline 1 (byte 189) and crossline 1",
    }
    for path in shared("formats/segy").rglob("*.sgy"):
        if path.name in reasons:
            assert reasons[path.name] in refusal(path)
            continue
        lrbpdn.solve(path).save(out := io.BytesIO())
        assert out.getvalue() == path.read_bytes(), path.name
