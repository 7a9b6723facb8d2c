"""Work under way, as format 1 of each kind stored it, from generated data. Never write the samples again."""

import io
import tarfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from benchmarks.wavefield import snr
from lrbpdn.options import Options
from lrbpdn.workflows import run
from tests.harness import Server, sample
from tests.seismic.surveys import small_line
from tests.solver.samples import Kept

HERE = Path(__file__).parent
SEARCHED = {"ridge": 0.07288, "rank": 30, "biases": True, "reweight": 1.0}


@contextmanager
def serving(name, folder):
    with tarfile.open(HERE / name) as archive:
        archive.extractall(folder / "data", filter="data")
    with Server(folder, lease_seconds=1.5) as server:
        yield server


def check_went_on_with_its_choice(model):
    assert SEARCHED.items() <= model.result.options.items()
    assert (model.result.held_out.candidates, model.result.converged) == (32, True)
    assert model.predict([3], [4]) == pytest.approx([0.256], abs=0.02)
    assert np.ptp(model.interval([3], [4])) == pytest.approx(0.5, abs=0.25)


def test_a_checkpoint_of_format_1_is_finished_with_no_new_search():
    kept, reports = Kept((HERE / "checkpoint-1.npz").read_bytes()), []
    model = run(sample((40, 30), noise=0.1), Options(), progress=reports.append, checkpoints=kept)
    check_went_on_with_its_choice(model)
    assert "searching" not in {report.phase for report in reports}


def test_a_data_folder_of_format_1_answers_and_finishes_its_jobs(tmp_path):
    """Job a has succeeded and has a name, b was killed after a checkpoint, and c waits to start from a."""
    with serving("data-folder-1.tar.xz", tmp_path) as server:
        reply = server.http.post("/v1/models/nightly/predict", json={"rows": [3], "cols": [4]})
        assert reply.json()["values"] == pytest.approx([0.17696], abs=1e-5)
        assert server.http.get("/v1/models").json()["models"] == [{"name": "nightly", "job": "a" * 32}]
        assert server.reports("a" * 32)[-1]["misfit"] == pytest.approx(0.1, rel=0.002)
        jobs = [server.wait(letter * 32) for letter in "abc"]
        assert [(job["status"], job["attempt"]) for job in jobs] == [("succeeded", n) for n in (1, 2, 1)]
        check_went_on_with_its_choice(server.model("b" * 32))
        assert server.model("c" * 32).predict([3], [4]) == pytest.approx([0.177], abs=0.02)
        server.http.put("/v1/models/nightly", json={"job": "c" * 32}).raise_for_status()
        assert server.http.get("/v1/models/nightly/history").json()["history"][1] == {
            "job": "a" * 32,
            "at": None,
        }


def test_a_seismic_plan_of_format_1_is_finished(tmp_path):
    """Job a was killed with one band of two filled in, and b in the first round of its search."""
    truth, volume = small_line(12, 32)
    with serving("seismic-plan-1.tar.xz", tmp_path) as server:
        jobs = [server.wait(letter * 32) for letter in "ab"]
        for job in jobs:
            traces = np.load(io.BytesIO(server.traces(job["id"])))["traces"]
            np.testing.assert_array_equal(traces[volume["mask"]], truth[volume["mask"]])
            assert snr(truth, traces, ~volume["mask"]) > 15
        assert (jobs[0]["result"]["options"]["ridge"], jobs[0]["result"]["held_out"]["candidates"]) == (
            0.02299,
            44,
        )
