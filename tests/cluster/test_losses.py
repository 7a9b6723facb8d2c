"""A service's job on real Dask processes, some of which are killed."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from distributed import Client

import lrbpdn
from tests.harness import ENDLESS, QUICK, Cluster, refusal, sample, until
from tests.harness.dask import Dask

TRUTH = sample((120, 90), share=1)["value"].reshape(120, 90)
PARQUET = pd.DataFrame(sample((120, 90), noise=0.01)).to_parquet(row_group_size=1000)
SLOW = ENDLESS | {"rank": 3, "distributed": True, "max_sweeps": 60}


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """One worker has other BLAS kernels, so that it rounds as another machine would."""
    with Dask(tmp_path_factory.mktemp("dask")) as dask:
        dask.workers = [dask.add_worker(), dask.add_worker(OPENBLAS_CORETYPE="Nehalem")]
        yield dask


@pytest.fixture(scope="module")
def service(tmp_path_factory, dask):
    with Cluster(
        tmp_path_factory.mktemp("service"), dask_scheduler=dask.address, checkpoint_seconds=0.1
    ) as service:
        service.worker = service.add_worker()
        with Client(dask.address, set_as_default=False) as client:
            client.wait_for_workers(2, 120)
        yield service


def test_only_a_job_that_asks_for_it_or_is_large_goes_to_the_cluster(service):
    jobs = [service.solve(PARQUET, **QUICK, **asked) for asked in ({"distributed": True}, {})]
    assert [job["result"]["shards"] for job in jobs] == [2, None]
    sharded, single = (service.model(job["id"]).matrix() for job in jobs)
    assert np.linalg.norm(sharded - single) < 0.005 * np.linalg.norm(single)
    assert jobs[0]["result"]["options"] == jobs[1]["result"]["options"]
    assert len(service.reports(jobs[0]["id"])) == jobs[0]["result"]["iterations"]
    assert service.solve(PARQUET, distributed=True)["result"]["held_out"]["rmse"] < 0.02


def test_a_request_names_no_cluster_and_no_option_that_it_lacks(service, server):
    assert refusal(service.post(cluster="tcp://127.0.0.1:1")) == (422, "unknown_option")
    assert refusal(service.post(distributed=True, smooth_rows=2)) == (422, "conflicting_options")
    assert "LRBPDN_DASK_SCHEDULER" in server.wait(server.submit(distributed=True))["error"]["detail"]


def test_the_command_takes_an_address(service, dask, tmp_path):
    (path := tmp_path / "entries.parquet").write_bytes(PARQUET)
    command = ["solve", path, "--eta", "0.1", "--cluster", dask.address, "--json"]
    printed = subprocess.check_output([sys.executable, "-m", "lrbpdn_client", *command])
    assert lrbpdn.Result.model_validate_json(printed).shards == 2


def test_canceling_frees_the_workers(service, dask):
    job_id = service.submit(PARQUET, **ENDLESS, distributed=True)
    until(lambda: service.reports(job_id))
    service.http.post(f"/v1/jobs/{job_id}/cancel").raise_for_status()
    with Client(dask.address, set_as_default=False) as client:
        until(lambda: not any(client.has_what().values()))


@pytest.mark.parametrize("lost", ["worker", "scheduler"])
def test_a_loss_costs_only_the_sweeps_since_the_last_checkpoint(service, dask, lost):
    job_id = service.submit(PARQUET, **SLOW)
    until(lambda: len(service.reports(job_id)) > 25)
    if lost == "worker":
        dask.workers[0].destroy()
    else:
        dask.scheduler.destroy()
        dask.start_scheduler()
    dask.add_worker()
    job = service.wait(job_id)
    assert (job["status"], job["result"]["sweeps"]) == ("succeeded", 60)
    assert len(service.reports(job_id)) < 60 + 20
    assert any(line.get("job") == job_id for line in service.worker.logged("checkpoint_loaded"))
    model = lrbpdn.load(io.BytesIO(service.factors(job_id)))
    assert np.linalg.norm(model.matrix() - TRUTH) < 0.02 * np.linalg.norm(TRUTH)


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(lrbpdn.OptionError, match=r"lrbpdn\[cluster\]"):
        lrbpdn.solve(sample(), cluster="tcp://127.0.0.1:1")
