"""The description is whole, and schemathesis finds the server true to it."""

import contextlib
import copy
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import schemathesis

from gateway.catalogue.machines import MachineState
from gateway.curation.actions import ACTIONS
from gateway.exports.formats import WORK_FORMATS
from gateway.staff.tokens import Scope, add_token
from gateway.views.records import AgentSearch
from gateway.views.search import Search
from gateway.web.app import create_app
from gateway.web.openapi import description
from gateway.web.visitor import publishing
from tests.exports.stock import stock
from tests.helpers.common import Server

CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_headers_conformance,response_schema_conformance,ignored_auth"
)
# Made-up names would meet nothing but 404.
REAL_NAMES = {
    "work": ["rich", "crawled", "tagged", "bare"],
    "named": ["crawled", "bare"],
    "agent": ["ada", "museum"],
    "collection": ["all", "early"],
    "variant": ["rich.archived.default", "tagged.archived.default"],
    "machine": ["netsurf", "default"],
}


def described():
    return {
        (method.upper(), path)
        for path, item in description()["paths"].items()
        for method in item.keys() - {"parameters"}
    }


def test_every_route_is_described_and_every_described_route_exists(home):
    routes = create_app(home).router.routes()
    served = {(each.method, each.resource.canonical) for each in routes if each.method != "HEAD"}
    published = {(each.method, re.sub(r":[^}]*", "", each.path)) for each in publishing.routes}
    assert {each for each in served if each[1].startswith("/api/")} | published <= described()
    assert described() <= served


def test_the_parameters_are_those_that_the_server_reads():
    paths = description()["paths"]
    for path, model in (("/api/works", Search), ("/api/agents", AgentSearch)):
        assert {each["name"] for each in paths[path]["get"]["parameters"]} == set(
            model.model_fields
        )
    [format_] = paths["/works/{slug}/export/{format}"]["get"]["parameters"]
    assert format_["schema"]["enum"] == list(WORK_FORMATS)
    _, action = paths["/api/works/{slug}/actions/{action}"]["parameters"]
    assert action["schema"]["enum"] == list(ACTIONS)
    assert description()["components"]["schemas"]["MachineState"]["enum"] == list(MachineState)


@pytest.fixture(scope="module")
def server(copy_home):
    """We hold the queue's lock, so no job that is queued ever runs, and there is no engine."""
    with contextlib.closing(stock(copy_home("probes: {every_minutes: 0}"))) as home:
        with home.store.writing() as db:
            # Each upload starts a process, so only a longer run gets past their guard.
            slow = [] if "GATEWAY_FUZZ_EXAMPLES" in os.environ else [Scope.WORKS]
            token = add_token(db, "fuzzing", [each for each in Scope if each not in slow])
        no_engine = os.environ | {"DOCKER_HOST": f"unix://{home.path}/no-engine.sock"}
        no_engine["npm_config_offline"] = "true"
        with home.lock("jobs"), Server(home.path, env=no_engine) as running:
            running.token = token
            yield running


def test_a_session_and_a_job_are_as_described(server, guests):
    """Fuzzing starts no session and guesses no job, so these answers are checked here."""
    api = schemathesis.openapi.from_url(f"{server.url}/api/openapi.json")
    api.validate()

    def call(method, path, status, **parts):
        case = api[path][method].Case(**parts)
        response = case.call()
        assert response.status_code == status, response.text
        case.operation.validate_response(response)
        return response

    launched = call("POST", "/api/sessions", 201, body={"variant": "crawled.emulated.dillo"})
    own = {
        "path_parameters": {"id": launched.json()["id"]},
        "headers": {"Cookie": launched.headers["set-cookie"][0].partition(";")[0]},
    }
    call("GET", "/api/sessions/{id}", 200, **own)
    call("DELETE", "/api/sessions/{id}", 200, **own)
    token = {"Authorization": f"Bearer {server.token}"}
    queued = call("POST", "/api/rehearsals", 202, body={"work": "crawled"}, headers=token)
    job = {"id": queued.json()["jobs"][0]["id"]}
    assert (
        call("GET", "/api/jobs/{id}", 200, path_parameters=job, headers=token).json()["state"]
        == "queued"
    )


def test_schemathesis_finds_no_fault(server, tmp_path):
    served = copy.deepcopy(server.get("/api/openapi.json").json)
    for name, real in REAL_NAMES.items():
        parameter = served["components"]["parameters"][name]
        parameter.pop("example", None)
        parameter["examples"] = {each: {"value": each} for each in real}
    (tmp_path / "api.json").write_text(json.dumps(served))
    command = [
        *(Path(sys.executable).with_name("schemathesis"), "run", "api.json", "--url", server.url),
        *("--header", f"Authorization: Bearer {server.token}", "--checks", CHECKS),
        *("--phases", "examples,coverage,fuzzing", "--seed", "1", "--max-redirects", "0"),
        *("--max-examples", os.environ.get("GATEWAY_FUZZ_EXAMPLES", "5"), "--no-color"),
        *("--generation-database", "none", "--suppress-health-check", "all"),
        *("--request-timeout", "60"),
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=500)
    assert done.returncode == 0, done.stdout + done.stderr
    assert f"Tested: {len(described())}\n" in done.stdout
