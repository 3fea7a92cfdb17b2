"""The gateway as a newcomer gets it: installed outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.helpers.common import Server, wait_for

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]


def run(*command, **options):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=400, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The files that git tracks or would track, as a repository of their own."""
    folder = tmp_path_factory.mktemp("repository")
    for name in run("git", "ls-files", "-coz", "--exclude-standard", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    identity = (
        "-c",
        "user.name=Test",
        "-c",
        "user.email=test@example.org",
        "-c",
        "commit.gpgsign=false",
    )
    for arguments in (["init"], ["add", "-A"], [*identity, "commit", "-m", "Copy"]):
        run("git", *arguments, cwd=folder)
    return folder


def install(folder, requirement):
    """Into a new environment. It borrows the dependencies, but not the checkout, from this one."""
    venv.create(folder)
    python = folder / "bin" / "python"
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", requirement)
    site = Path(run(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip())
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    assert run(python, "-c", "import gateway; print(gateway.__file__)", cwd="/").startswith(
        str(site)
    )
    return folder / "bin" / "gateway"


def lights(server):
    works = [
        server.get(f"/api/works/{each['slug']}").json
        for each in server.get("/api/works").json["works"]
    ]
    return {each["id"]: each["stoplight"] for work in works for each in work["variants"]}


def test_the_demo_from_a_wheel(repository, tmp_path, guests):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, repository)
    program = install(tmp_path / "env", next(tmp_path.glob("*.whl")))
    with Server(tmp_path / "home", "demo", [program], cwd=tmp_path) as server:
        assert wait_for(lambda: f"Serving at {server.url}/" in server.log.read_text())
        assert set(lights(server).values()) == {"green", "yellow", "red", "none"}
        best = {each["slug"]: each["machine"] for each in server.get("/api/works").json["works"]}
        assert (best["tide"], best["lighthouse"], best["orrery"]) == (
            "default",
            "webkit-2016",
            "default-ruffle",
        )
        assert server.get("/static/novnc/core/rfb.js").status == 200


def test_the_demo_from_git_on_a_host_that_can_run_no_guests(repository, tmp_path):
    program = install(tmp_path / "env", f"git+file://{repository}")
    bare = {"cwd": tmp_path, "env": {**os.environ, "PATH": str(program.parent)}}
    doctor = json.loads(run(program, "--home", tmp_path / "home", "doctor", "--json", **bare))
    advice = {check["name"]: check["detail"] for check in doctor["checks"] if not check["ok"]}
    assert "apt install bubblewrap" in advice["machine dillo"]
    assert "replay" not in advice
    with Server(tmp_path / "home", "demo", [program], **bare) as server:
        found = lights(server)
        assert not any(".emulated." in name for name in found)
        assert (found["tide.archived.default"], found["tide.live.default"]) == ("green", "green")
        assert "castle" in server.get(server.variant("tide.archived.default")["replay_url"]).text
        assert (
            server.get(f"http://orrery.localhost:{server.port}/static/ruffle/ruffle.js").status
            == 200
        )
