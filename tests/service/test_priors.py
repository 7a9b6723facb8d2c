"""The other inputs of a job: priors, validation, and earlier jobs."""

import numpy as np
import pytest

import lrbpdn
from tests.harness import QUICK, refusal, sample

TONIGHT = sample(share=0.2, noise=0.01)


@pytest.fixture(scope="module")
def earlier(server):
    return server.solve(**QUICK)["id"]


def test_priors_by_job_and_by_file_agree_and_help(server, earlier):
    everything = sample(share=1)
    held = {"validation": everything}
    plain = server.solve(TONIGHT, files=held, **QUICK)
    by_job = server.solve(TONIGHT, files=held, prior_job=earlier, omega=0.2, **QUICK)
    by_file = server.solve(TONIGHT, files={**held, "priors": server.factors(earlier)}, omega=0.2, **QUICK)
    score = by_job["result"]["validation"]
    error = server.model(by_job["id"]).predict(everything["row"], everything["col"]) - everything["value"]
    assert score["rmse"] == pytest.approx(np.sqrt(np.mean(error**2)), rel=1e-4)
    assert score["rmse"] == pytest.approx(by_file["result"]["validation"]["rmse"], rel=1e-3)
    assert score["snr_db"] > plain["result"]["validation"]["snr_db"] + 3


def test_a_warm_start_is_that_of_the_library(server, earlier):
    job = server.solve(warm_start=earlier, **QUICK)
    here = lrbpdn.solve(tuple(sample().values()), warm_start=server.model(earlier), **QUICK)
    assert job["result"]["sweeps"] == here.result.sweeps < server.job(earlier)["result"]["sweeps"]


def test_priors_of_the_wrong_shape_fail_the_job_with_both_shapes(server):
    job = server.wait(server.submit(files={"priors": {"U": np.ones((7, 2))}}, **QUICK))
    assert job["status"] == "failed" and "(7, 2)" in job["error"]["detail"] and "60" in job["error"]["detail"]


def test_beside_a_shape_they_are_refused_at_once(server):
    response = server.post(files={"priors": {"U": np.ones((7, 2))}}, shape=[60, 50], **QUICK)
    assert refusal(response) == (422, "invalid_priors")
    assert "(7, 2), but the matrix has shape (60, 50)" in response.json()["detail"]


@pytest.mark.parametrize("option", ["prior_job", "warm_start"])
def test_an_unknown_or_unfinished_job_is_refused(server, busy, option):
    for job_id, expected in (("0" * 32, (404, "job_not_found")), (busy, (409, "job_unfinished"))):
        response = server.post(**QUICK, **{option: job_id})
        assert (refusal(response), response.json()["field"]) == (expected, option)


@pytest.fixture
def needed(server):
    return server.solve(**QUICK)["id"]


def test_a_job_is_kept_until_those_that_need_it_have_finished(server, needed, busy):
    later = server.submit(prior_job=needed, warm_start=needed, **QUICK)
    response = server.http.delete(f"/v1/jobs/{needed}")
    assert refusal(response) == (409, "job_in_use") and later in response.json()["detail"]
    server.http.post(f"/v1/jobs/{busy}/cancel")
    assert server.wait(later)["status"] == "succeeded"
    assert server.http.delete(f"/v1/jobs/{needed}").status_code == 204
