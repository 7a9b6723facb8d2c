"""Limits are checked before the memory is taken."""

import gzip
import json
import subprocess
import sys
import zipfile

import numpy as np
import pyarrow as pa
import pytest

from lrbpdn import Error, InputError, limits
from lrbpdn.io import check_header
from lrbpdn.options import Options
from tests.io.saving import named, npz, parquet, read, written

CAPPED = """
import json, resource, sys, time
from lrbpdn import InputError, io as formats, options
import pyarrow.parquet
resource.setrlimit(resource.RLIMIT_DATA, (10**9, 10**9))
for path in sys.argv[1:]:
    start = time.process_time()
    try:
        formats.read_entries(path, options.Options())
    except InputError as error:
        print(json.dumps([error.code, error.detail, time.process_time() - start]))
"""


def npy_header(shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    return written(lambda file: np.lib.format.write_array_header_1_0(file, header))


def zip_of_zeros(file):
    with (
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("X.npy", "w") as out,
    ):
        out.write(npy_header((6000, 6000)))
        for _ in range(60):
            out.write(bytes(8 * 600_000))


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_small_files_that_claim_too_much_are_refused_within_1_gb_and_5_seconds(tmp_path):
    files = {
        "LRBPDN_MAX_UNPACK_RATIO": [gzip.compress(b"1,1,1\n" * 2_000_000) * 1000, written(zip_of_zeros)],
        "LRBPDN_MAX_UNPACKED_BYTES": [npy_header((10**6, 10**6)) + bytes(64)],
        "LRBPDN_MAX_FACTOR_BYTES": [
            npz(row=[0], col=[0], value=[1], shape=(10**12, 2)),
            npz(format="coo", row=[0], col=[0], data=[1], shape=(10**12, 2)),
            b"%%MatrixMarket matrix coordinate real general\n1000000000000 2 1\n1 1 1\n",
        ],
        "LRBPDN_MAX_ENTRIES": [b"%%MatrixMarket matrix array real general\n1000000 1000000\n1\n"],
        "LRBPDN_MAX_ID_LENGTH": [
            parquet(
                named(
                    pa.DictionaryArray.from_arrays(np.zeros(10**5, np.int32), ["x" * 10**6]),
                    *np.ones((2, 10**5)),
                ),
                store_schema=False,
                dictionary_pagesize_limit=10**7,
            )
        ],
    }
    expected = [(setting, content) for setting, contents in files.items() for content in contents]
    paths = [tmp_path / str(number) for number in range(len(expected))]
    for path, (_, content) in zip(paths, expected, strict=True):
        path.write_bytes(content)
    out = subprocess.run([sys.executable, "-c", CAPPED, *paths], capture_output=True, check=True, timeout=120)
    for (setting, _), line in zip(expected, out.stdout.splitlines(), strict=True):
        code, detail, seconds = json.loads(line)
        assert (code, setting in detail, seconds < 5) == ("limit_exceeded", True, True), detail


TABLE = named(np.arange(1000), np.zeros(1000, int), np.ones(1000))


@pytest.mark.parametrize(
    ("setting", "value", "source"),
    [
        ("LRBPDN_MAX_ENTRIES", 999, npz(**TABLE)),
        ("LRBPDN_MAX_ENTRIES", 999, parquet(TABLE)),
        ("LRBPDN_MAX_UNPACKED_BYTES", 20_000, npz(**TABLE)),
        ("LRBPDN_MAX_UNPACKED_BYTES", 20_000, parquet(TABLE)),
        ("LRBPDN_MAX_UNPACKED_BYTES", 5000, gzip.compress(b"1,2,3\n" * 1000)),
        ("LRBPDN_MAX_FACTOR_BYTES", 30_000, npz(**TABLE, shape=(1000, 1))),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_a_setting_moves_a_limit_that_the_header_shows(monkeypatch, setting, value, source):
    assert len(read(source).value) == 1000
    monkeypatch.setenv(setting, str(value))
    with pytest.raises(InputError, match=f"{value:,}.*{setting}"):
        check_header(source, Options(), "entries")


@pytest.mark.parametrize(("setting", "value"), [("ENTRIES", 2), ("ID_LENGTH", 9), ("ID_BYTES", 119)])
def test_a_setting_moves_a_limit_on_the_content(monkeypatch, setting, value):
    content = b"a,1,1\nb,1,1\nabcdefghij,1,1\n"
    monkeypatch.setenv(f"LRBPDN_MAX_{setting}", str(value + 1))
    assert read(content).shape == (3, 1)
    monkeypatch.setenv(f"LRBPDN_MAX_{setting}", str(value))
    with pytest.raises(InputError, match=f"LRBPDN_MAX_{setting}"):
        read(content)


def test_a_shape_option_is_checked_with_its_rank():
    check_header(b"1,2,3\n", Options(shape=(10**7, 10**3), rank=10), "entries")
    for options in (Options(shape=(10**12, 5)), Options(shape=(10**7, 10**3), rank=1000)):
        with pytest.raises(InputError, match="LRBPDN_MAX_FACTOR_BYTES"):
            check_header(b"1,2,3\n", options, "entries")


def test_the_defaults_admit_the_netflix_prize_data():
    assert limits.ENTRIES.value >= 10**8
    assert limits.UNPACKED_BYTES.value >= 10**8 * 32
    assert limits.FACTOR_BYTES.value >= (480_189 + 17_770) * 32 * 16


def test_a_setting_that_is_no_number_is_named(monkeypatch):
    monkeypatch.setenv("LRBPDN_MAX_ENTRIES", "lots")
    with pytest.raises(Error, match="LRBPDN_MAX_ENTRIES is 'lots'"):
        read(npz(**TABLE))
