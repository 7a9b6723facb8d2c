import subprocess
import sys
from pathlib import Path

import jsonschema
from openapi_spec_validator import validate

from lrbpdn.options import Options
from tests.dashboard.conftest import browser  # noqa: F401
from tests.harness import QUICK, npz, refusal, sample

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def test_the_document_describes_every_option_with_an_example_that_is_taken(server):
    document = server.http.get("/openapi.json").json()
    validate(document)
    form = document["paths"]["/v1/jobs"]["post"]["requestBody"]["content"]["multipart/form-data"]["schema"]
    for name in Options.model_fields:
        field = form["properties"][name]
        blank, example = field["examples"]
        assert blank == "" and Options.accepts(name) in field["description"]
        jsonschema.validate(example, field)
        penalty = {"delta": {"penalty": "huber"}, "nu": {"penalty": "student_t"}}.get(name, {})
        assert name in Options.parse({name: str(example), **penalty}).named()


def test_a_generated_client_need_not_give_defaults_and_may_give_only_the_choices(server):
    document = server.http.get("/openapi.json").json()
    for name in ("PredictQuery", "RecommendQuery", "SimilarQuery"):
        assert not any(
            "default" in one for one in document["components"]["schemas"][name]["properties"].values()
        )
    form = document["paths"]["/v1/jobs"]["post"]["requestBody"]["content"]["multipart/form-data"]["schema"]
    assert "type" not in form["properties"]["entries"]
    for name, words in (("penalty", ["l2", "huber", "student_t", ""]), ("rank", ["auto", ""])):
        texts = [one for one in form["properties"][name]["anyOf"] if one["type"] == "string"]
        assert [word for one in texts for word in one["enum"]] == words


def test_the_docs_page_submits_a_job_with_only_what_was_filled_in(server, browser):  # noqa: F811
    page = browser.new_page()
    page.set_default_timeout(60_000)
    page.goto(f"{server.url}/docs#/jobs/submit_job")
    page.get_by_role("button", name="Try it out").click()
    file = {"name": "a.npz", "mimeType": "application/zip", "buffer": npz(sample())}
    page.locator("tr[data-property-name=entries] input[type=file]").set_input_files(file)
    for name, value in (("eta", "0.1"), ("rank", "auto")):
        page.locator(f"tr[data-property-name={name}] input[type=text]").fill(value)
        # The page takes a value in after a pause, and then shows it by disabling "Send empty value".
        page.locator(f"tr[data-property-name={name}] input[type=checkbox]:disabled").wait_for()
    with page.expect_response(f"{server.url}/v1/jobs") as sent:
        page.get_by_role("button", name="Execute").click()
    assert (sent.value.status, sent.value.json()["options"]) == (202, {"eta": 0.1, "rank": "auto"})


def test_an_unknown_route_or_method_is_a_problem(server):
    assert refusal(server.http.get("/v1/nothing")) == (404, "not_found")
    response = server.http.patch("/v1/jobs/1")
    assert (refusal(response), response.headers["Allow"]) == ((405, "method_not_allowed"), "GET, DELETE")


def test_schemathesis_finds_no_500_and_no_reply_outside_the_document(keyed_server, tmp_path):
    """Most requests name a real job, which a model name keeps from being deleted."""
    job_id = keyed_server.solve(**QUICK)["id"]
    keyed_server.http.put("/v1/models/fuzzed", json={"job": job_id}).raise_for_status()
    (tmp_path / "schemathesis.toml").write_text(f"""
        [dictionaries.jobs]
        values = ["{job_id}"]
        [parameters]
        "path.id" = {{ dictionary = "jobs", probability = 0.8 }}
        "path.ref" = {{ dictionary = "jobs", probability = 0.8 }}
    """)
    command = [
        *(Path(sys.executable).with_name("schemathesis"), "run", f"{keyed_server.url}/openapi.json"),
        *("--header", f"Authorization: Bearer {keyed_server.keys['ann']}", "--checks", CHECKS),
        *("--seed", "1", "--phases", "examples,fuzzing", "--max-examples", "20", "--no-color"),
        *("--generation-database", "none", "--suppress-health-check", "all"),
    ]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert keyed_server.metrics()["lrbpdn_http_request_duration_seconds_count:recommend:200"] > 0
