import subprocess
import sys
from pathlib import Path

import jsonschema
from openapi_spec_validator import validate

from lrbpdn.options import Options
from tests.harness import QUICK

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
