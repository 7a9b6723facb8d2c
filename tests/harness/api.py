"""Plain HTTP to a running API."""

import io
import json
import time

import httpx
from prometheus_client.parser import text_string_to_metric_families

import lrbpdn
from tests.harness.samples import npz, sample

PATIENCE = 180
"""Seconds. Generous, since a first job compiles kernels."""


class Api:
    def __init__(self, url, key=None):
        self.url = url
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        self.http = httpx.Client(base_url=url, headers=headers, timeout=PATIENCE + 10, trust_env=False)

    def post(self, entries=None, *, headers=None, files=None, **options):
        """The response to a submission. A file is bytes, or arrays to save as npz."""
        files = {"entries": sample() if entries is None else entries, **(files or {})}
        parts = {
            role: (f"{role}.npz", npz(file) if isinstance(file, dict) else file)
            for role, file in files.items()
        }
        return self.http.post("/v1/jobs", files=parts, data=options, headers=headers)

    def submit(self, entries=None, **options):
        """The id of a job that was accepted."""
        response = self.post(entries, **options)
        assert response.status_code == 202, response.text
        return response.json()["id"]

    def job(self, job_id):
        return self.http.get(f"/v1/jobs/{job_id}").raise_for_status().json()

    def wait(self, job_id, seconds=PATIENCE):
        """The job once it has finished, or as it is after `seconds`."""
        response = self.http.get(f"/v1/jobs/{job_id}", headers={"Prefer": f"wait={seconds}"})
        return response.raise_for_status().json()

    def solve(self, entries=None, **options):
        """A job that has succeeded."""
        job = self.wait(self.submit(entries, **options))
        assert job["status"] == "succeeded", job
        return job

    def post_traces(self, traces, files=None, **options):
        """The response to a submission of SEG-Y or npz bytes."""
        return self.http.post("/v1/jobs", files={"traces": ("line", traces), **(files or {})}, data=options)

    def fill(self, traces, patience=PATIENCE, **options):
        """A job of traces that has succeeded."""
        job, deadline = (
            self.post_traces(traces, **options).raise_for_status().json(),
            time.monotonic() + patience,
        )
        while not job["finished_at"] and time.monotonic() < deadline:
            job = self.wait(job["id"], 30)
        assert job["status"] == "succeeded", job
        return job

    def traces(self, job_id):
        return self.http.get(f"/v1/jobs/{job_id}/traces").raise_for_status().content

    def reports(self, job_id, after=0):
        return self.http.get(f"/v1/jobs/{job_id}/progress?after={after}").raise_for_status().json()["reports"]

    def events(self, job_id, headers=None):
        """The fields of each event as it arrives, with `data` parsed."""
        with self.http.stream("GET", f"/v1/jobs/{job_id}/events", headers=headers) as response:
            fields = {}
            for line in response.raise_for_status().iter_lines():
                name, _, value = line.partition(": ")
                fields[name] = json.loads(value) if name == "data" else value
                if not line:
                    if "data" in fields:
                        yield fields
                    fields = {}

    def factors(self, job_id):
        return self.http.get(f"/v1/jobs/{job_id}/factors").raise_for_status().content

    def model(self, job_id):
        return lrbpdn.load(io.BytesIO(self.factors(job_id)))

    def metrics(self):
        """By name, with label values after colons: `lrbpdn_jobs:queued`."""
        families = text_string_to_metric_families(self.http.get("/metrics").raise_for_status().text)
        return {
            ":".join([one.name, *one.labels.values()]): one.value
            for family in families
            for one in family.samples
        }


def refusal(response):
    """The status and code of an error, once it is seen to be a whole problem object."""
    assert response.headers["Content-Type"] == "application/problem+json", response.text
    problem = response.json()
    assert problem["status"] == response.status_code and problem["title"] and problem["detail"]
    return response.status_code, problem["code"]
