"""The map and the sections of a stack, as `inspect` and the dashboard get them."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

from lrbpdn.model.gathers import gathers
from lrbpdn_client.commands import main
from tests.seismic.stacks import cube, cube_headers, fill_with, write_stack

SHAPE = (6, 14)
TRUTH = cube(SHAPE) - 60
MAP = ["....##########", "....###o######", "...###########", "#######o##oo##", "#" * 14, "#" * 14]
KEPT = np.array([list(row) for row in MAP]) == "#"


@pytest.fixture
def files(tmp_path):
    given = write_stack(tmp_path / "in.sgy", TRUTH, cube_headers(SHAPE, steps=(2, 1)), KEPT)
    fill_with(given, TRUTH)[1].save(tmp_path / "out.sgy")
    return given, tmp_path / "out.sgy"


def inspect(*words, code=0, **env):
    result = CliRunner().invoke(main, ["inspect", *map(str, words)], env=env)
    assert result.exit_code == code, result.output
    return result.output


def test_inspect_draws_the_map_and_a_section_before_and_after(files):
    lines = [line[2:] for line in inspect(files[0], "--filled", files[1]).splitlines()]
    assert "\n".join(MAP) in "\n".join(lines)
    assert "69 recorded, 4 missing, 11 outside the survey" in "\n".join(lines)
    assert lines[-17].startswith("line 106: crossline 300 to 313 across")
    for before, after in (line.split(" |") for line in lines[-16:]):
        assert " " not in after
        assert before == "".join(mark if kept else " " for mark, kept in zip(after, KEPT[3], strict=True))
    assert inspect(files[0], FORCE_COLOR="1", TERM="xterm-256color").count("▀") == 8 * 14


def test_inspect_takes_the_options_that_say_how_a_stack_is_read(files, tmp_path):
    found = json.loads(inspect(files[0], "--json", "--extend", "--inline-byte", 193, "--crossline-byte", 189))
    assert (found["grid"], found["missing"], found["outside"]) == ([14, 6], 15, 0)
    assert found["map"]["rows"][0] == "ffflll"
    np.savez(tmp_path / "cube.npz", traces=TRUTH[:5], dt=0.004)
    assert json.loads(inspect(tmp_path / "cube.npz", "--json", "--transform", "hankel"))["grid"] == [5, 14]
    other = ["--filled", tmp_path / "cube.npz", "--transform", "hankel"]
    assert "not stacks on one grid" in inspect(files[0], *other, code=2)
    (tmp_path / "ratings.csv").write_text("1,2,3\n")
    assert "--extend is for seismic traces" in inspect(tmp_path / "ratings.csv", "--extend", code=2)


def test_the_picture_of_a_large_stack_is_bounded_and_shows_its_gap():
    truth = np.random.default_rng(0).standard_normal((2000, 900), np.float32)
    stack, filled = fill_with({"traces": truth, "dt": 0.002, "mask": np.arange(2000) != 1500}, truth)
    picture = gathers(stack, filled)
    (section,) = picture.gathers
    assert len(picture.model_dump_json()) < 600_000
    assert picture.map.rows == ["l" * 150 + "f" + "l" * 49]
    gap = section.before.index(None)
    assert section.stations[gap] == 1500
    np.testing.assert_allclose(
        section.unit * np.array(section.after[gap]), truth[1500, ::3], atol=section.unit
    )
