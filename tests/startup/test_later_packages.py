"""Java comes after the demo's first page."""

import asyncio
import os
import subprocess
from pathlib import Path

from gateway.catalogue.machines import get_machine
from gateway.jobs.queue import JobKind, latest_job
from gateway.startup import demo
from tests.helpers.common import wait_for
from tests.probing.stock import machine

SCRIPT = Path(__file__).parents[2] / "scripts" / "install-packages"
TOOLS = {
    "id": "echo 0",
    "dpkg-query": "exit 1",
    "apt-cache": "echo Candidate: 1",
    # It waits for the test, as a download would keep it waiting.
    "apt-get": '[ "$1" = update ] || { timeout 60 cat gate; echo "apt-get $*"; }',
}


def test_the_script_returns_while_the_packages_are_still_being_installed(tmp_path):
    for name, body in TOOLS.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
    (tmp_path / "list").write_text("heavy-player\n")
    os.mkfifo(tmp_path / "gate")
    env = {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    command = [SCRIPT, "--later", "log", "list"]
    subprocess.run(command, cwd=tmp_path, env=env, check=True, capture_output=True, timeout=30)
    assert "apt-get install" not in (tmp_path / "log").read_text()
    gate = os.open(tmp_path / "gate", os.O_RDWR)
    os.write(gate, b"open\n")
    assert wait_for(lambda: "open" in (tmp_path / "log").read_text())
    os.close(gate)
    assert wait_for(lambda: "recommends heavy-player" in (tmp_path / "log").read_text())


async def test_the_demo_takes_in_a_machine_that_was_installed_while_it_served(home, monkeypatch):
    machine("webkit-java")
    looks = iter([{"openjdk-17-jre"}, {"openjdk-17-jre"}, set()])

    def packages_to_come():
        """Until the last look, the machine is as it would be on a host without Java."""
        with home.store.writing() as db:
            get_machine(db, "webkit-java").obstacle = "Java is not installed."
            if job := latest_job(db, JobKind.PROBE, "webkit-java"):
                db.delete(job)
        return next(looks)

    monkeypatch.setattr(demo, "_packages_to_come", packages_to_come)
    monkeypatch.setattr(demo, "_LOOK_SECONDS", 0)
    await asyncio.wait_for(demo.take_in_later_packages(home, {"x-fmt/415"}), 120)
    with home.store.reading() as db:
        assert not get_machine(db, "webkit-java").obstacle
        assert latest_job(db, JobKind.PROBE, "webkit-java")
