"""The exported OpenAPI file is current, and the service keeps to it."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from backhaul_client import Client
from tests.support.macro.networks import network
from tests.support.server import Server

EXPORTED = Path(__file__).parents[2] / "openapi" / "openapi.json"
CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def test_the_exported_file_is_not_stale(server):
    assert json.loads(EXPORTED.read_text("utf-8")) == server.get("/openapi.json"), "see docs/development.md"


@pytest.mark.slow
def test_every_example_is_accepted(server):
    specification, tried = server.get("/openapi.json"), 0
    with Client(server.url) as client:
        client.wait_for_plan(job := client.submit_plan(**network([100], [80], {})))
    for path, item in specification["paths"].items():
        if body := item.get("post", {}).get("requestBody", {}).get("content", {}).get("application/json"):
            for example in specification["components"]["schemas"][body["schema"]["$ref"].split("/")[-1]]["examples"]:
                server.post(path.format(id=job.id), example)
                tried += 1
    assert tried >= 5


@pytest.mark.slow
def test_schemathesis_finds_no_server_error_and_no_reply_outside_the_schema(serve, tmp_path):
    # Not forked into a session of its own, where the endless jobs that it is sent would take a core from other tests.
    server = serve(kind=Server, job_workers=1, max_queued_evaluations=2)
    options = ["--checks", CHECKS, "--seed", "1", "--max-examples", "25", "--generation-database", "none"]
    options += ["--phases", "examples,coverage,fuzzing", "--suppress-health-check", "all", "--request-timeout", "300"]
    command = [Path(sys.executable).with_name("schemathesis"), "run", EXPORTED, "--url", server.url, *options]
    variables = os.environ | {"SCHEMATHESIS_HOOKS": str(Path(__file__).with_name("schemathesis_hooks.py"))}
    run = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True, timeout=1500)
    assert run.returncode == 0, run.stdout[-8000:] + run.stderr
