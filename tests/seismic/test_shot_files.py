"""A folder or a zip with one SEG-Y file for each shot."""

import gzip
import shutil
import zipfile

import numpy as np
import pytest

import lrbpdn
from lrbpdn.io import holds_traces
from lrbpdn.io.packing import unpacked
from lrbpdn.options import Options
from lrbpdn_client import uploads
from tests.seismic.surveys import QUICK, fixed_spread, read_volume, small_line, write_kept, write_segy

TRACES, HEADERS = fixed_spread(small_line(12)[0])
KEPT = ~np.isin(np.arange(12), (4, 7))


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "shots").mkdir()
    for shot in np.flatnonzero(KEPT):
        write_kept(
            folder / f"shot{shot}.sgy", TRACES, HEADERS, np.arange(12) == shot, extended=int(shot == 3)
        )
    (folder / "README.txt").write_text("Line 7, shot in the rain.")
    (folder / "._shot1.sgy").write_bytes(b"\0\5\26\7")
    return folder


def zipped(folder):
    path = shutil.make_archive(folder, "zip", folder.parent, folder.name)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("__MACOSX/shots/._shot0.sgy", b"\0\5\26\7")
    return path


@pytest.mark.parametrize("send", [str, zipped])
def test_the_files_are_joined_in_the_order_of_their_numbers(tmp_path, folder, send):
    (folder / "shot2.sgy.gz").write_bytes(gzip.compress((folder / "shot2.sgy").read_bytes()))
    (folder / "shot2.sgy").unlink()
    with unpacked(send(folder)) as content:
        one = write_kept(tmp_path / "one.sgy", TRACES, HEADERS, KEPT).read_bytes()
        assert content.file.read() == (folder / "shot0.sgy").read_bytes()[:3600] + one[3600:]
        assert "10 SEG-Y files" in content.notes[0] and "README.txt" in content.notes[1]


@pytest.mark.parametrize("send", [str, zipped])
def test_they_are_filled_in_as_one_file_is(tmp_path, folder, send):
    filled = lrbpdn.solve(send(folder), **QUICK)
    filled.save(tmp_path / "a.sgy")
    lrbpdn.solve(write_kept(tmp_path / "one.sgy", TRACES, HEADERS, KEPT), **QUICK).save(tmp_path / "b.sgy")
    assert (tmp_path / "a.sgy").read_bytes()[3600:] == (tmp_path / "b.sgy").read_bytes()[3600:]
    assert any("README.txt" in note for note in filled.result.input.notes)


@pytest.mark.parametrize("send", [str, zipped])
@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (
            lambda path: write_segy(path, TRACES[:12, :32], HEADERS[:12]),
            "32 samples in a trace, but .*shot0.* 64",
        ),
        (lambda path: write_segy(path, TRACES[:12], HEADERS[:12], dt=2000), "interval of 2 ms, but .* 4 ms"),
        (lambda path: write_segy(path, TRACES[:12], HEADERS[:12], sample_format=1), "sample format 1"),
        (lambda path: path.write_bytes(path.read_bytes()[:-9]), "cut off"),
        (lambda path: path.write_bytes(b""), "empty"),
    ],
)
def test_a_file_unlike_the_others_is_refused_by_name(folder, send, spoil, words):
    spoil(folder / "shot9.sgy")
    with pytest.raises(lrbpdn.InputError, match=f"shot9.sgy': .*{words}"):
        lrbpdn.solve(send(folder), **QUICK)


@pytest.mark.parametrize("send", [str, zipped])
def test_the_limit_on_size_holds_for_all_files_together(folder, send, monkeypatch):
    monkeypatch.setenv("LRBPDN_MAX_UNPACKED_BYTES", "30000")
    with pytest.raises(lrbpdn.InputError, match="LRBPDN_MAX_UNPACKED_BYTES"):
        read_volume(send(folder))


def test_a_folder_with_parquet_stays_a_table(folder):
    assert holds_traces(folder)
    (folder / "part-0.parquet").touch()
    assert not holds_traces(folder)


def test_the_client_sends_a_folder_as_one_file_of_traces(folder):
    with uploads.form(folder, None, None, Options(), None) as form:
        assert read_volume(form["files"]["traces"][1]).recorded.sum() == 120
