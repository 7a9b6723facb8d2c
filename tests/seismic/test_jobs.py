"""Jobs of traces, through the real service and its workers."""

import io
import json
import os
import signal

import numpy as np
import pytest
from click.testing import CliRunner

import lrbpdn
from benchmarks.wavefield import snr
from lrbpdn_client import Client
from lrbpdn_client.commands import main
from tests.harness import QUICK as QUICK_ENTRIES
from tests.harness import Cluster, npz, sample, until
from tests.harness.api import refusal
from tests.seismic.surveys import QUICK, fixed_spread, header, read_segy, small_line, write_kept, write_segy
from tests.seismic.test_stacks import events, recorded

TRUTH, VOLUME = small_line(16, 48, seed=1)
SLOW = {"eta": 0, "rank": 4, "max_sweeps": 10**9, "fmin": 10, "fmax": 50}
"""Eight slices in two bands, each of which takes all the time that it is given."""


@pytest.fixture(scope="module")
def segy(tmp_path_factory):
    return write_kept(tmp_path_factory.mktemp("line") / "line.sgy", *fixed_spread(TRUTH), VOLUME["mask"])


@pytest.fixture(scope="module")
def filled_job(server, segy):
    return server.fill(segy.read_bytes(), **QUICK)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster"), lease_seconds=2, threads=1) as cluster:
        cluster.workers = [cluster.add_worker(), cluster.add_worker()]
        until(lambda: cluster.metrics()["lrbpdn_workers"] == 2)
        yield cluster


def parts(worker, event, job_id):
    return [line["part"] for line in worker.logged(event) if line.get("job") == job_id]


def in_both_bands(cluster, **options):
    job_id = cluster.post_traces(npz(VOLUME), **SLOW, **options).json()["id"]
    until(lambda: all("band" in str(parts(each, "attempt_started", job_id)) for each in cluster.workers))
    until(lambda: (cluster.job(job_id)["progress"] or {}).get("slices_done"))
    return job_id


def test_segy_comes_back_filled_in_with_its_headers(server, segy, filled_job, tmp_path):
    assert (filled_job["kind"], filled_job["result"]["traces"]["filled"]) == ("traces", 128)
    reply = server.http.get(filled_job["links"]["traces"])
    assert "filled.sgy" in reply.headers["Content-Disposition"]
    (tmp_path / "out.sgy").write_bytes(reply.content)
    headers = fixed_spread(TRUTH)[1]
    samples, found = read_segy(tmp_path / "out.sgy", headers[0])
    assert found == headers and reply.content[:3600] == segy.read_bytes()[:3600]
    np.testing.assert_array_equal(samples.reshape(TRUTH.shape), lrbpdn.solve(segy, **QUICK).traces)
    until(lambda: len(server.files(filled_job["id"])) == 3)


def test_the_gathers_show_a_missing_shot_before_and_after(server, segy, filled_job):
    shot, receiver = server.http.get(filled_job["links"]["gathers"]).json()["gathers"]
    traces = lrbpdn.solve(segy, **QUICK).traces
    assert shot["before"] == [None] * 16
    assert [each is not None for each in receiver["before"]] == VOLUME["mask"].tolist()
    for gather, expected in ((shot, traces[shot["station"]]), (receiver, traces[:, receiver["station"]])):
        np.testing.assert_allclose(gather["unit"] * np.array(gather["after"]), expected, atol=gather["unit"])


def test_a_volume_has_no_factors_and_entries_have_no_traces(server, filled_job):
    job_id, http = filled_job["id"], server.http
    for reply in (
        *(http.get(f"/v1/jobs/{job_id}/{route}") for route in ("factors", "matrix", "preview")),
        http.post(f"/v1/models/{job_id}/predict", json={"rows": [0], "cols": [0]}),
        http.put("/v1/models/line", json={"job": job_id}),
        server.post(prior_job=job_id),
    ):
        assert refusal(reply) == (409, "no_factors") and f"{job_id}/traces" in reply.json()["detail"]
    other = server.solve(**QUICK_ENTRIES)["id"]
    assert refusal(http.get(f"/v1/jobs/{other}/traces")) == (409, "no_traces")


def test_the_matrix_of_one_slice_is_in_sources_and_receivers(server):
    data, (row, col) = np.fft.rfft(TRUTH)[:, :, 4], np.tile(VOLUME["mask"][:, None], 16).nonzero()
    entries = {"row": row, "col": col, "value": data[row, col], "shape": data.shape}
    job = server.solve(entries, transform="midpoint_offset", eta=0.02, smooth_rows=8)
    assert snr(data, np.load(io.BytesIO(server.http.get(job["links"]["matrix"]).content))) > 15


def test_what_a_header_shows_is_refused_at_once(server, segy):
    line = segy.read_bytes()
    for code, traces, more in (
        ("missing_dt", npz({"traces": TRUTH}), {}),
        ("band_above_nyquist", line, {"fmax": 126}),
        ("single_shot", npz({"traces": TRUTH[:1], "dt": 0.004}), {}),
        ("damaged_file", line[:-7], {}),
        ("unsupported_format", npz(sample()), {}),
        ("conflicting_options", line, {"biases": True}),
        ("conflicting_options", line, {"files": {"validation": npz(sample())}}),
        ("conflicting_options", line, {"files": {"entries": npz(sample())}}),
    ):
        assert refusal(server.post_traces(traces, **more)) == (422, code)


def test_a_fault_in_the_trace_headers_fails_the_job(server, tmp_path):
    headers = [header(s, r, 0j, 25.0 * r + 0j) for s, r in np.ndindex(12, 12)]
    one_place = write_segy(tmp_path / "shots.sgy", np.ones((144, 64)), headers)
    job = server.wait(server.post_traces(one_place.read_bytes()).json()["id"])
    assert (job["status"], job["error"]["code"], job["error"]["field"]) == ("failed", "single_shot", "traces")


def test_the_commands_and_the_client_give_the_same_file(server, segy, filled_job, tmp_path, monkeypatch):
    def run(*words):
        result = CliRunner().invoke(main, list(map(str, words)), env={"LRBPDN_URL": server.url})
        assert result.exit_code == 0, result.output
        return result.stdout

    monkeypatch.chdir(tmp_path)
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in QUICK.items()]
    assert "128 traces, from 128" in run("solve", segy, "-o", "solved.sgy", *flags)
    assert "16 sources, 16 receivers" in run("submit", segy, "-o", "submitted.sgy", *flags)
    assert run("download", filled_job["id"]).strip().endswith("-filled.sgy")
    assert json.loads(run("inspect", segy, "--json"))["missing"] == 128
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [server.traces(filled_job["id"])] * 3
    with Client(server.url) as client:
        saved = client.submit(VOLUME, **QUICK).wait().download("filled.npz")
    np.testing.assert_array_equal(np.load(saved)["traces"], lrbpdn.solve(VOLUME, **QUICK).traces)


def test_two_workers_share_a_volume_and_give_what_one_process_does(cluster):
    job, alone = cluster.fill(npz(VOLUME), fmax=60), lrbpdn.solve(VOLUME, fmax=60)
    np.testing.assert_array_equal(np.load(io.BytesIO(cluster.traces(job["id"])))["traces"], alone.traces)
    assert job["result"]["options"] == alone.result.options
    assert all(parts(worker, "part_done", job["id"]) for worker in cluster.workers)
    reports = [report for report in cluster.reports(job["id"]) if report["phase"] == "solving"]
    done, slices = [report["slices_done"] for report in reports], len(alone.result.traces.slices)
    assert done == sorted(done) and done[-1] == reports[-1]["slices"] == slices
    assert [report["iteration"] for report in reports] == list(range(1, len(reports) + 1))


def test_a_volume_cancels_as_one(cluster):
    job_id = in_both_bands(cluster, time_limit=8)
    assert cluster.http.post(f"/v1/jobs/{job_id}/cancel").json()["status"] == "canceled"
    until(lambda: all(parts(worker, "attempt_stopped", job_id) for worker in cluster.workers))
    until(lambda: len(cluster.files(job_id)) == 1)
    assert refusal(cluster.http.get(f"/v1/jobs/{job_id}/traces")) == (409, "no_result")


def test_only_the_band_that_was_lost_is_repeated(cluster):
    job_id, (victim, other) = in_both_bands(cluster, time_limit=4), cluster.workers
    lost = parts(victim, "attempt_started", job_id)[-1]
    os.kill(victim.solver().pid, signal.SIGKILL)
    job = cluster.wait(job_id)
    assert (job["status"], job["attempt"], job["progress"]["slices_done"]) == ("succeeded", 2, 8)
    started = [part for worker in (victim, other) for part in parts(worker, "attempt_started", job_id)]
    assert sorted(started) == sorted(["plan", "band-0000", "band-0001", lost, "assemble"])


def test_only_the_block_that_was_lost_is_repeated(cluster):
    """A section of just over one block's samples, with few frequencies to fit."""
    section = {"traces": np.tile(events((160,), 128), 256), "mask": recorded((160,)), "dt": 0.004}
    options = {"ridge": 0.01, "fmin": 20, "fmax": 30, "denoise": True}
    job_id = cluster.post_traces(npz(section), **options).json()["id"]

    def started(*workers):
        return [part for worker in workers for part in parts(worker, "attempt_started", job_id)]

    (victim,) = until(lambda: [worker for worker in cluster.workers if "block-00001" in started(worker)])
    os.kill(victim.solver().pid, signal.SIGKILL)
    alone, job = lrbpdn.solve(section, **options), cluster.wait(job_id)
    assert (job["status"], job["attempt"]) == ("succeeded", 2)
    assert sorted(started(*cluster.workers)) == ["block-00000", "block-00001", "block-00001", "join", "plan"]
    for route, expected in (("traces", alone.traces), ("traces?part=noise", alone.noise)):
        file = cluster.http.get(f"/v1/jobs/{job_id}/{route}").content
        np.testing.assert_array_equal(np.load(io.BytesIO(file))["traces"], expected)
