"""A Swarm of real engines, each in a network namespace of its own, joined by a bridge in another.

None of the namespaces has a route to the host or beyond.
"""

import contextlib
import ctypes
import json
import os
import signal
import subprocess
from dataclasses import dataclass
from pathlib import Path

import docker
import psutil

from tests.helpers.common import wait_for
from tests.runtimes.debian_base import require_tools, run
from tests.runtimes.engine import START_SECONDS, engine_folder, wait_for_engine

_CLONE_NEWNET = 0x40000000


@contextlib.contextmanager
def namespace():
    """Yields the process that holds it. It ends with the tests, however they end."""
    holder = subprocess.Popen(["unshare", "--net", "cat"], stdin=subprocess.PIPE)
    try:
        own = Path("/proc/self/ns/net").readlink()
        wait_for(lambda: Path(f"/proc/{holder.pid}/ns/net").readlink() != own)
        run_in(holder.pid, "ip link set lo up")
        yield holder.pid
    finally:
        holder.communicate(timeout=30)


def run_in(pid, script):
    return run("nsenter", f"--net=/proc/{pid}/ns/net", "sh", "-ec", script)


@contextlib.contextmanager
def entered(pid):
    """Moves this thread, and those that it then starts, into the network of a process."""

    def enter(file):
        assert ctypes.CDLL(None).setns(file.fileno(), _CLONE_NEWNET) == 0

    with (
        Path("/proc/thread-self/ns/net").open() as own,
        Path(f"/proc/{pid}/ns/net").open() as other,
    ):
        enter(other)
        try:
            yield
        finally:
            enter(own)


@dataclass
class Node:
    name: str
    address: str
    folder: Path
    network: int
    process: subprocess.Popen
    client: docker.DockerClient

    @property
    def socket(self):
        return self.folder / "docker.sock"

    def docker(self, *arguments, **options):
        return run("docker", "--host", f"unix://{self.socket}", *arguments, **options)

    def pull_the_plug(self):
        """No goodbye: its link goes down, and then its engine and containers die."""
        run_in(self.network, "ip link set eth0 down")
        _kill_all(self.process, self.folder)


def _kill_all(process, folder):
    """The engine, and the shims that name its folder, each with all that is below it."""
    shims = [
        each
        for each in psutil.process_iter(["cmdline"])
        if any(word.startswith(f"{folder}/") for word in each.info["cmdline"] or ())
    ]
    doomed = []
    for each in shims:
        with contextlib.suppress(psutil.NoSuchProcess):
            doomed += [each, *each.children(recursive=True)]
    for each in doomed:
        with contextlib.suppress(psutil.NoSuchProcess):
            each.send_signal(signal.SIGKILL)
    process.wait(START_SECONDS)


@contextlib.contextmanager
def _node(name, number, switch):
    address = f"10.213.0.{number}"
    with namespace() as network, engine_folder() as folder, (folder / "log").open("w") as log:
        run_in(
            switch,
            f"ip link add {name} type veth peer name eth0 netns {network}; "
            f"ip link set {name} master switch up",
        )
        run_in(network, f"ip address add {address}/24 dev eth0; ip link set eth0 up")
        settings = folder / "daemon.json"
        settings.write_text(json.dumps({"deprecated-key-path": str(folder / "key.json")}))
        command = [
            *("setpriv", "--pdeathsig", "TERM", "nsenter", f"--net=/proc/{network}/ns/net"),
            *("unshare", "--mount", "--uts", "sh", "-ec"),
            f'hostname {name}; exec "$@"',
            *("-", "dockerd", "--host", f"unix://{folder}/docker.sock", "--bridge=none"),
            *("--config-file", settings, "--pidfile", folder / "pid", "--dns", "127.0.0.1"),
            *("--data-root", folder / "data", "--exec-root", folder / "exec"),
            *("--cgroup-parent", f"/{folder.name}"),
        ]
        process = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)
        try:
            client = wait_for_engine(process, f"unix://{folder}/docker.sock", folder / "log")
            with contextlib.closing(client):
                yield Node(name, address, folder, network, process, client)
        finally:
            _kill_all(process, folder)
            wait_for(lambda: _remove_control_groups(folder.name))


def _remove_control_groups(name):
    root = Path("/sys/fs/cgroup")
    for top in (root / name, *root.glob(f"*/{name}")):
        for folder, _, _ in os.walk(top, topdown=False):
            try:
                Path(folder).rmdir()
            except OSError:
                return False
    return True


@dataclass
class Swarm:
    switch: int
    """A process in the namespace from which visitors come."""
    manager: Node
    worker: Node


@contextlib.contextmanager
def running_swarm():
    require_tools("dockerd", "docker", "setpriv", "unshare", "nsenter", "ip", "iptables")
    with namespace() as switch:
        run_in(
            switch,
            "ip link add switch type bridge; ip address add 10.213.0.1/24 dev switch; "
            "ip link set switch up",
        )
        with _node("manager", 2, switch) as manager, _node("worker", 3, switch) as worker:
            manager.client.swarm.init(advertise_addr=manager.address)
            # The routing mesh needs IPVS, and nothing here uses it.
            manager.client.api.remove_network("ingress")
            token = manager.client.swarm.attrs["JoinTokens"]["Worker"]
            worker.client.swarm.join([manager.address], token, advertise_addr=worker.address)
            yield Swarm(switch, manager, worker)
