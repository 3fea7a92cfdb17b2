"""A sandbox on a real Debian root, in place of the host."""

import tempfile
from pathlib import Path

import pytest

from gateway.runtimes.systems import ROOT_VARIABLE
from gateway.sessions.performance import perform
from tests.runtimes.conftest import usable
from tests.runtimes.debian_base import run
from tests.runtimes.work import RED, URL, Work, until_shown

REPORT = """
said=$(cat /etc/dillo/linked /etc/dillo/added /etc/timidity/linked)
[ ! -e /usr/bin/bwrap ] || said=$said,host
! touch /usr/bin/written || said=$said,wrote
printf 'GET http://report.test/%s\\r\\n' "$said" | socat - "TCP:$0,shut-none"
exec only-in-the-root "$1"
"""


@pytest.fixture
def root(debian_system, monkeypatch):
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        run("tar", "-xf", debian_system, "-C", folder, "--exclude=./opt", "--exclude=./dev")
        monkeypatch.setenv(ROOT_VARIABLE, folder)
        yield Path(folder)


async def test_a_browser_that_the_host_lacks_runs_on_the_root_and_sees_only_that(root):
    # Absolute links, as Debian has them, which lead nowhere on the host.
    (root / "usr/bin/only-in-the-root").symlink_to("/etc/alternatives/only-in-the-root")
    (root / "etc/alternatives/only-in-the-root").symlink_to("/usr/bin/dillo")
    (root / "usr/share/own").mkdir()
    (root / "usr/share/own/linked").write_text("root,")
    (root / "etc/dillo/linked").symlink_to("/usr/share/own/linked")
    (root / "etc/timidity").symlink_to("/usr/share/own")
    machine = usable(
        runtime="sandbox",
        command=["sh", "-c", REPORT, "{proxy}", "{url}"],
        requires=["only-in-the-root"],
        files={"/etc/dillo/added": "added,"},
    )
    work = Work()
    async with perform(machine, URL, work.respond) as show:
        await until_shown(show.screen, RED)
    assert work.asked[0] == "http://report.test/root,added,root,"
