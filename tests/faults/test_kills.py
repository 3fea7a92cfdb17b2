"""One part dies or stalls, and the rest carries on."""

import asyncio
import contextlib
import os
import re
import signal
import socket
import struct
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from gateway.catalogue.machines import standing_observations
from gateway.jobs import queue as jobs
from tests.faults.watching import BLUE, RED, guest_processes, stored_files
from tests.helpers.common import Server, descendants, is_alive, wait_for
from tests.helpers.visits import Visit
from tests.helpers.works import teach

PAGES = {f"{number}.html": f"<html><body>Page {number}</body></html>" for number in range(12)}
IMPATIENT = (
    "import sys, gateway.sessions.relay as relay; relay.STALL_SECONDS = 2\n"
    "from gateway.cli.main import main; sys.exit(main(sys.argv[1:]))"
)


@pytest.fixture(scope="module")
def server(make_home):
    home = make_home("sessions: {absent_seconds: 600}", PAGES)
    stored = stored_files(home)
    with Server(home.path, program=(sys.executable, "-c", IMPATIENT)) as server:
        yield server
    assert stored_files(home) == stored
    assert "Traceback" not in server.log.read_text()


@pytest.fixture(scope="module")
def bystander(server):
    with Visit(server, "blue.emulated.dillo") as visit:
        visit.until_shows(BLUE)
        yield visit


def test_requests_that_pywb_dies_on_are_answered_truly(server, bystander):
    base = server.dated_url("red").removesuffix("index.html")
    (pywb,) = (pid for pid, line in descendants(server.process.pid).items() if "pywb_child" in line)
    os.kill(pywb, signal.SIGSTOP)
    with ThreadPoolExecutor(len(PAGES)) as threads:
        answers = threads.map(server.get, (base + name for name in PAGES))
        ports = {each.laddr.port for each in psutil.Process(pywb).net_connections()}

        def unanswered():
            links = psutil.Process(server.process.pid).net_connections()
            return sum(bool(each.raddr) and each.raddr.port in ports for each in links)

        wait_for(lambda: unanswered() >= 2)
        os.kill(pywb, signal.SIGKILL)
        bystander.until_shows(BLUE)
        for name, answer in zip(PAGES, answers, strict=True):
            # Never "not in the archive", and never a part of the page.
            assert answer.status in (502, 503) or f"Page {name[:-5]}<" in answer.text
    assert all(f"Page {name[:-5]}<" in server.get(base + name).text for name in PAGES)


@pytest.mark.parametrize(
    ("program", "end"), [("dillo", "crashed"), ("Xtigervnc", "crashed"), ("bwrap", "closed")]
)
def test_a_killed_guest_ends_its_own_session_only(server, bystander, program, end):
    others = guest_processes(server)
    with Visit(server, "red.emulated.dillo") as visit:
        visit.until_shows(RED)
        own = {pid: line for pid, line in guest_processes(server).items() if pid not in others}
        victim = min(pid for pid, line in own.items() if line.split("\0")[0].endswith(program))
        os.kill(victim, signal.SIGKILL)
        assert visit.until("ended")["message"] == f"The browser on the machine has {end}."
        wait_for(lambda: not any(map(is_alive, own)))
        assert visit.ask("GET", "/screenshot").status == 409
    bystander.until_shows(BLUE)


async def test_a_stalled_viewer_is_dropped_and_keeps_its_session(server, bystander):
    gateway = psutil.Process(server.process.pid)
    with Visit(server, "red.emulated.dillo") as visit:
        visit.until_shows(RED)
        async with visit.socket("screen") as link:
            for message in (b"RFB 003.008\n", b"\x01", b"\x01"):
                await link.receive_bytes()
                await link.send_bytes(message)
            own = link.get_extra_info("socket")
            own.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            address = own.getsockname()

            def is_connected():
                return any(each.raddr == address for each in gateway.net_connections())

            def ask_without_reading():
                # One masked frame that asks for the whole screen, 3 MB, again.
                request = struct.pack(">BBHHHH", 3, 0, 0, 0, 1024, 768)
                if is_connected():
                    with contextlib.suppress(OSError):
                        os.write(own.fileno(), b"\x82\x8a\0\0\0\0" + request)
                    return False
                return True

            # These hold the loop, so nothing is read meanwhile.
            assert not ask_without_reading()
            bystander.until_shows(BLUE)
            visit.until_shows(RED)
            wait_for(ask_without_reading)
        async with visit.socket("screen") as link, asyncio.timeout(60):
            assert (await link.receive_bytes()).startswith(b"RFB 003")


def test_a_gateway_killed_in_a_probe_keeps_the_old_results_and_probes_again(make_home):
    def verdicts():
        with home.store.reading() as db:
            return {row.id: row.verdict for row in standing_observations(db, "dillo")}

    def state():
        with home.store.reading() as db:
            return jobs.get_job(db, job["id"]).state

    with contextlib.closing(home := make_home()):
        teach(home, "dillo")
        known, stored = verdicts(), stored_files(home)
        (job,) = jobs.queue_probes(home, "dillo", needs=["fmt/11"])
        with Server(home.path) as server:
            wait_for(
                lambda: any(line.startswith("dillo") for line in guest_processes(server).values())
            )
            children = descendants(server.process.pid)
            server.process.send_signal(signal.SIGKILL)
            wait_for(lambda: not any(map(is_alive, children)))
        words = (word for line in children.values() for word in line.split("\0"))
        (folder,) = {Path(word).parent for word in words if re.match(r".*-.{8}/proxy.sock", word)}
        assert (state(), verdicts()) == ("running", known)
        with Server(home.path):
            assert not folder.exists()
            wait_for(lambda: state() == "done")
        assert verdicts() != known and len(verdicts()) == len(known)
        assert stored_files(home) == stored
