import gzip
import io

import numpy as np
import pytest
import segyio

from lrbpdn import InputError
from lrbpdn.io import check_header, holds_traces
from lrbpdn.io.seismic.segy import open_segy
from lrbpdn.options import Options
from tests.io.saving import npz

SAMPLES = np.arange(-12, 12).reshape(3, 8)


def write_segy(path, endian="big", sample_format=5):
    spec = segyio.spec()
    spec.format, spec.samples, spec.tracecount, spec.endian = sample_format, np.arange(8) * 2.0, 3, endian
    with segyio.create(path, spec) as file:
        for at, (scalar, code) in enumerate([(-100, 1), (0, 2), (10, 1)]):
            file.trace[at] = SAMPLES[at].astype(file.dtype)
            file.header[at] = {segyio.su.sx: 250, segyio.su.scalco: scalar, segyio.su.trid: code}
    return path


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("sample_format", [1, 2, 3, 5, 8])
def test_samples_and_headers_are_read_in_either_byte_order(tmp_path, endian, sample_format):
    path = write_segy(tmp_path / "line", endian, sample_format)
    for source in (path, path.read_bytes(), io.BytesIO(gzip.compress(path.read_bytes()))):
        with open_segy(source) as segy:
            np.testing.assert_array_equal(segy.samples(), SAMPLES)
            assert (segy.layout.endian, segy.dt) == (endian, 0.002)
            assert segy.coordinate("SourceX").tolist() == [2.5, 250, 2500]
            assert segy.dead().tolist() == [False, True, False]


def test_traces_are_told_from_entries(tmp_path):
    path = write_segy(tmp_path / "ratings.csv")
    assert holds_traces(path) and holds_traces(tmp_path)
    assert holds_traces(npz(traces=np.ones((2, 2, 3)), dt=0.004))
    tabs = ("\t" * 2000).encode("utf-16")
    for other in (npz(row=[1]), b"1,2,3\n" * 999, tabs, b"", np.eye(2), tmp_path / "absent"):
        assert not holds_traces(other)
    with pytest.raises(InputError, match="Send it as traces"):
        check_header(path, Options(), "entries")


@pytest.mark.parametrize("length", [100, 3600, 3900, -1])
def test_a_cut_off_file_is_refused(tmp_path, length):
    content = write_segy(tmp_path / "line").read_bytes()[:length]
    with pytest.raises(InputError, match="cut off"), open_segy(content):
        pass


def test_damaged_headers_are_read_or_refused(tmp_path):
    rng, whole, outcomes = np.random.default_rng(0), write_segy(tmp_path / "line").read_bytes(), set()
    for at in [*range(3200, 3280), *range(3496, 3510), *range(3700, 3720)]:
        try:
            with open_segy(whole[:at] + rng.bytes(1) + whole[at + 1 :]) as segy:
                outcomes.add(segy.samples().shape)
        except InputError as error:
            outcomes.add(error.code)
    assert outcomes == {(3, 8), "damaged_file", "unsupported_format"}


def test_an_unknown_sample_format_is_not_taken_for_ibm_floats(tmp_path):
    content = bytearray(write_segy(tmp_path / "line").read_bytes())
    content[3225] = 4
    with pytest.raises(InputError, match="format 4"), open_segy(content):
        pass


def test_the_limit_on_unpacked_bytes_holds(tmp_path, monkeypatch):
    monkeypatch.setenv("LRBPDN_MAX_UNPACKED_BYTES", "95")
    with pytest.raises(InputError, match="96 bytes"), open_segy(write_segy(tmp_path / "line")):
        pass
