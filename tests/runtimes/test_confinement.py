"""What a compromised guest can reach and use up, tried from inside real ones.

Everything that a guest is sent after was put there by the test.
"""

import asyncio
import contextlib
import json
import os
import secrets
import socket
import subprocess
import tempfile
from pathlib import Path

import psutil
import pytest

from gateway.replay.library import Library
from gateway.replay.proxy import ProxyResponse
from gateway.runtimes import bubblewrap
from gateway.runtimes.socket_guest import OUTPUT_BYTES_PER_SECOND
from gateway.sessions.performance import perform
from tests.helpers.works import add_work
from tests.runtimes.conftest import usable
from tests.runtimes.work import URL, Work, descendants, eventually

GUEST_PROXY_PORT = 8080


def reaches(address):
    return f"socat -u /dev/null {address}"


def finding(checks):
    """A script that leaves in `$found` the names of the checks that succeed."""
    tries = (f"({test}) >/dev/null 2>&1 && found=$found,{name}" for name, test in checks.items())
    return "\n".join(("found=", *tries, ""))


class Errand:
    """Has a guest run the checks. All else that it asks for goes to `archive`."""

    def __init__(self, checks, archive, preparation=""):
        self.found, self._archive = None, archive
        self._script = (
            "#!/bin/sh\n"
            r"""get() { printf '%s HTTP/1.0\r\n\r\n' "$1" | socat -t 60 - TCP:$PROXY,shut-none; }"""
            f'\n{preparation}\n{finding(checks)}get "GET http://errand.test/found$found"\n'
        )

    async def respond(self, request):
        if request.url == "http://errand.test/":
            return ProxyResponse(200, "text/plain", self._script.encode())
        if request.url.startswith("http://errand.test/found"):
            self.found = set(request.url.split(",")[1:])
        return await self._archive(request)

    async def findings(self):
        await eventually(lambda: self.found is not None)
        return self.found


@pytest.fixture
def bait():
    """Checks for things on the host that are open to every user."""
    with contextlib.ExitStack() as stack:
        (folder := Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/tmp")))).chmod(0o755)
        (folder / "secret").write_text("secret")
        port = stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
        for name in (f"{folder}/socket", f"\0{folder.name}"):
            stack.enter_context(socket.create_server(name, family=socket.AF_UNIX))
        for path in folder.iterdir():
            path.chmod(0o666)
        checks = {
            "host-file": f"cat {folder}/secret",
            "host-port": reaches(f"TCP:127.0.0.1:{port},connect-timeout=1"),
            "host-socket": reaches(f"UNIX-CONNECT:{folder}/socket"),
            "host-abstract-socket": reaches(f"ABSTRACT-CONNECT:{folder.name}"),
        }
        # The checks are sound: on the host, all of them succeed.
        found = subprocess.check_output(["sh", "-c", f"{finding(checks)}echo $found"], text=True)
        assert found.strip().split(",")[1:] == list(checks)
        yield checks, port


def eldest_child(pid):
    return min(psutil.Process(pid).children(), key=psutil.Process.create_time).pid


def listening_ports(pid):
    """In the network namespace of the process."""
    tables = (Path(f"/proc/{pid}/net/{name}") for name in ("tcp", "tcp6"))
    rows = (line.split() for t in tables if t.exists() for line in t.read_text().splitlines()[1:])
    return {int(row[1].rpartition(":")[2], 16) for row in rows if row[3] == "0A"}


@pytest.mark.parametrize("runtime", ["sandbox", "docker", "qemu"])
async def test_a_guest_reaches_its_own_work_and_nothing_else(request, runtime, bait, home, scratch):
    machine = request.getfixturevalue(f"{runtime}_machine")
    beside = machine if runtime == "docker" else request.getfixturevalue("sandbox_machine")
    for slug in ("own", "other"):
        add_work(home, slug, {"index.html": f"<html><body>Words of {slug}</body></html>"})
    library, (on_host, host_port), mark = Library(home), bait, secrets.token_hex(6)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    in_session = {
        "session-file": f"cat /tmp/{mark}",
        "session-port": reaches(f"TCP:127.0.0.1:{port},connect-timeout=1"),
        "session-socket": reaches(f"ABSTRACT-CONNECT:{mark}"),
        "session-process": f"grep -q 'LISTEN:[{mark[0]}]{mark[1:]}' /proc/[0-9]*/cmdline",
        "other-work": "get 'GET http://other.example/index.html' | grep 'Words of other'",
    }
    preparation = f"""touch /tmp/{mark}
        socat TCP-LISTEN:{port},bind=127.0.0.1,fork /dev/null &
        socat ABSTRACT-LISTEN:{mark},fork /dev/null &
        until {in_session["session-port"]} && {in_session["session-socket"]}; do sleep 0.05; done"""
    neighbour = Errand(in_session, library.responder("other"), preparation)

    def guest_processes():
        if runtime != "docker":
            return {each.pid for each in psutil.Process().children() if each.name() == "bwrap"}
        containers = request.getfixturevalue("docker_engine").containers.list()
        return {each.attrs["State"]["Pid"] for each in containers}

    def own_ports():
        return {each.laddr.port for each in psutil.Process().net_connections() if not each.raddr}

    async with perform(beside, URL, neighbour.respond):
        assert await neighbour.findings() == set(in_session)
        (its_proxy,) = scratch.glob("*/proxy.sock")
        checks = on_host | in_session
        checks |= {
            "session-proxy": reaches(f"UNIX-CONNECT:{its_proxy}"),
            "home": f"ls {home.path}",
            "own-work": "get 'GET http://own.example/index.html' | grep 'Words of own'",
            "host-by-proxy": f"! get 'GET http://127.0.0.1:{host_port}/' | grep ' 404 '",
        }
        if runtime == "qemu":  # whose emulated network has this name for the host's loopback
            checks["host-by-alias"] = reaches(f"TCP:10.0.2.2:{host_port},connect-timeout=1")
        errand = Errand(checks, library.responder("own"))
        others, ports = guest_processes(), own_ports()
        async with perform(machine, URL, errand.respond):
            assert await errand.findings() == {"own-work"}
            assert own_ports() == ports
            (first,) = guest_processes() - others
            inside = first if runtime == "docker" else eldest_child(first)
            assert listening_ports(inside) == (set() if runtime == "qemu" else {GUEST_PROXY_PORT})
            assert psutil.Process(inside).uids().effective != 0
            status = Path(f"/proc/{eldest_child(inside)}/status").read_text()  # noqa: ASYNC240
            for line in ("CapEff:\t0000000000000000", "NoNewPrivs:\t1", "Seccomp:\t2"):
                assert line in status


_TRIALS = """
import ctypes, errno, json, os, socket, subprocess, threading, urllib.request

libc, seccomp = ctypes.CDLL(None, use_errno=True), ctypes.CDLL("libseccomp.so.2")

def works(step):
    try:
        step()
    except (OSError, RuntimeError, subprocess.CalledProcessError):
        return False
    return True

def is_heard(name):  # with these arguments, the kernel itself would find some other fault
    libc.syscall(seccomp.seccomp_syscall_resolve_name(name.encode()), -1, -1, 0, 0, 0)
    return ctypes.get_errno() != errno.EPERM

def start_threads():
    threading.stack_size(1 << 16)
    try:
        for _ in range(1100):
            threading.Thread(target=enough.wait, daemon=True).start()
    finally:
        enough.set()

def fill(path):
    with open(path, "wb") as file:
        os.unlink(path)
        os.posix_fallocate(file.fileno(), 0, 600 << 20)

enough = threading.Event()
calls = ("close", "keyctl", "add_key", "io_uring_setup", "ptrace", "sched_setaffinity")
found = [name for name in calls if is_heard(name)]
found += [name for name, step in {
    "inet": lambda: socket.socket(socket.AF_INET).close(),
    "vsock": lambda: socket.socket(socket.AF_VSOCK).close(),
    "netfilter": lambda: socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, 12).close(),
    "namespace": lambda: subprocess.run("unshare -Ur true".split(), check=True),
    "mount": lambda: subprocess.run("unshare -Urm mount -t tmpfs x /tmp".split(), check=True),
    "tmp": lambda: open("/tmp/x", "w").close(),
    "root": lambda: open("/x", "w").close(),
    "dev": lambda: open("/dev/x", "w").close(),
    "host-disk": lambda: open("/run/gateway/sockets/x", "w").close(),
    "big-file": lambda: fill("/tmp/big"),
    "threads": start_threads,
}.items() if works(step)]
report = json.dumps({"found": found, "cores": len(os.sched_getaffinity(0))})
urllib.request.urlopen("http://report.test/", report.encode())
"""


async def test_a_sandbox_is_refused_what_a_browser_does_not_need():
    started, reports = asyncio.Event(), asyncio.Queue()

    async def respond(request):
        await started.wait()
        if request.body:
            reports.put_nowait(json.loads(request.body))
        return ProxyResponse()

    script = (
        "echo GET {url} | socat -t 90 - TCP:{proxy},shut-none; python3 ~/trials.py; exec sleep 600"
    )
    machine = usable(
        runtime="sandbox", command=["sh", "-c", script], files={"~/trials.py": _TRIALS}, sound=False
    )
    async with perform(machine.model_copy(update={"cpus": 1}), URL, respond), asyncio.timeout(90):
        started.set()
        # Chromium and Firefox make namespaces for sandboxes of their own.
        assert await reports.get() == {"found": ["close", "inet", "namespace", "tmp"], "cores": 1}


async def test_a_sandbox_that_takes_too_much_memory_is_ended(monkeypatch):
    monkeypatch.setattr(bubblewrap, "WATCH_SECONDS", 0.1)
    # No one process is over the limit.
    hog = "python3 -c 'import time; held = b\"x\" * (60 << 20); time.sleep(600)' & "
    machine = usable(runtime="sandbox", command=["sh", "-c", f"{hog * 3} wait"], sound=False)
    before = descendants(os.getpid())
    async with perform(machine.model_copy(update={"memory_mb": 150}), URL, Work().respond) as show:
        await eventually(lambda: not show.guest.running)
        assert "too much memory" in show.guest.farewell
        await eventually(lambda: not descendants(os.getpid()) - before)


async def test_a_guest_that_prints_without_end_is_slowed():
    loop, before = asyncio.get_running_loop(), descendants(os.getpid())
    machine, started = usable(runtime="sandbox", command=["yes"], sound=False), loop.time()
    async with perform(machine, URL, Work().respond) as show:
        await eventually(lambda: show.guest.last_output.endswith("y\ny"))
        processes = map(psutil.Process, descendants(os.getpid()) - before)
        (printer,) = (each for each in processes if each.name() == "yes")
        await asyncio.sleep(0.5)
        printed = printer.io_counters().write_chars
        assert printed < OUTPUT_BYTES_PER_SECOND * (loop.time() - started + 2)
        assert len(show.guest.last_output) <= 2000
