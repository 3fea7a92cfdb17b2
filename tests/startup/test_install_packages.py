"""One package that cannot be had costs no other."""

import os
import subprocess
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "scripts" / "install-packages"
TOOLS = {
    "id": "echo 1000",
    "sudo": 'echo >>asked; exec "$@"',
    "dpkg-query": 'shift $(($# - 1)); grep -sqx "$1" installed && echo install ok installed',
    "apt-cache": """case $2 in
        dropped) echo "Candidate: (none)" ;;
        snapped) echo "Candidate: 1:1snap1" ;;
        *) echo "Candidate: 1" ;;
    esac""",
    "apt-get": """case $* in
        indextargets) echo lists ;;
        *dropped* | *broken*) exit 100 ;;
        install*) printf '%s\\n' "$@" | grep -v '^-\\|^install' >>installed ;;
    esac""",
}


@pytest.fixture
def install(tmp_path):
    for name, body in TOOLS.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)

    def run(packages, *options):
        (tmp_path / "list").write_text(packages)
        env = {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
        command = [SCRIPT, *options, "list"]
        return subprocess.run(
            command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=30
        )

    return run


def test_the_rest_is_installed_and_what_is_not_is_named(install, tmp_path):
    done = install("first dropped snapped broken last", "--optional")
    assert done.returncode == 0
    assert (tmp_path / "installed").read_text().split() == ["first", "last"]
    assert all(name in done.stderr for name in ("dropped", "snapped", "broken"))
    assert install("broken").returncode == 1


def test_what_the_release_lacks_is_no_reason_to_ask_for_a_password(install, tmp_path):
    done = install("dropped snapped", "--optional")
    assert done.returncode == 0 and "gateway debian-root" in done.stderr
    assert not (tmp_path / "asked").exists()
