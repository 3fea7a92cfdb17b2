"""Confined containers, and the guest that is made of them."""

import contextlib
import logging
import os
import signal
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from docker.types import LogConfig, Mount, Ulimit

from gateway.runtimes.contract import Launch
from gateway.runtimes.docker.engine import (
    Json,
    engine,
    is_gone,
    labels_for,
    remove_guest,
    remove_orphans,
)
from gateway.runtimes.guest_files import MEMORY_DISK_BYTES
from gateway.runtimes.pacing import Pace
from gateway.runtimes.process_tree import processor_seconds_of_tree
from gateway.runtimes.sandbox_layout import NOBODY
from gateway.runtimes.socket_guest import KEPT_OUTPUT_BYTES, OUTPUT_BYTES_PER_SECOND, SocketGuest
from gateway.runtimes.threads import to_the_end
from gateway.support.errors import LaunchError

log = logging.getLogger(__name__)

MEMORY_MB = 2048
MAX_PROCESSES = 1024

_engine_was_lost = threading.Event()


def guest_user() -> int:
    """The gateway's own user, so that it can open the guest's sockets; but never root."""
    return os.geteuid() or NOBODY


def shared(source: Path, target: str, *, writable: bool = False) -> Mount:
    return Mount(target, str(source), type="bind", read_only=not writable)


def script_mount(launch: Launch, name: str, target: str | None = None) -> Mount:
    """By way of a copy, since the engine may not see where the gateway is installed. Blocks."""
    copy = launch.folder / name
    copy.write_bytes((Path(__file__).parent / name).read_bytes())
    copy.chmod(0o755)
    return shared(copy, target or f"/run/gateway/{name}")


def socket_mounts(launch: Launch) -> list[Mount]:
    """The way to the proxy, and the folder `sockets` for the guest's own. Blocks."""
    sockets = launch.folder / "sockets"
    sockets.mkdir()
    for path in (sockets, launch.proxy_socket):
        os.chown(path, guest_user(), -1)
    return [
        shared(launch.proxy_socket, "/run/gateway/proxy.sock"),
        shared(sockets, "/run/gateway/sockets", writable=True),
    ]


@dataclass(frozen=True)
class Plan:
    """The defaults are the most confined."""

    image: Json
    command: list[str] | None = None
    """In place of the image's entry point and command."""
    environment: dict[str, str] = field(default_factory=dict)
    mounts: Sequence[Mount] = ()
    memory_disks: Sequence[str] = ()
    network: str = "none"
    alias: str | None = None
    as_built: bool = False
    """Keeps the image's own user, and lets it write to a root that is thrown away."""
    capabilities: Sequence[str] = ()


class Container:
    def __init__(self, plan: Plan, launch: Launch) -> None:
        """Starts it. Blocks."""
        self.output = b""
        self.lost_engine = False
        with engine() as client:
            self.id = client.create_container(**_settings(client, plan, launch))["Id"]
            chunks = client.attach(self.id, stream=True)
            client.start(self.id)
            self._process = client.inspect_container(self.id)["State"]["Pid"]
        # The stream ends when the container does.
        self._listener = threading.Thread(target=self._listen, args=(chunks,), daemon=True)
        self._listener.start()

    def _listen(self, chunks: Any) -> None:
        pace = Pace(OUTPUT_BYTES_PER_SECOND)
        with contextlib.suppress(OSError, ValueError):
            for chunk in chunks:
                self.output = (self.output + chunk)[-KEPT_OUTPUT_BYTES:]
                time.sleep(pace.delay(max(len(chunk), 1 << 10)))
        with contextlib.suppress(OSError):
            chunks.close()
        self.lost_engine = is_gone()

    @property
    def running(self) -> bool:
        return self._listener.is_alive()

    def _is_in_sight(self) -> bool:
        """Not if the gateway is in a container itself, where that number is another process."""
        with contextlib.suppress(OSError):
            return self.id in Path(f"/proc/{self._process}/cgroup").read_text()
        return False

    def processor_seconds(self) -> float | None:
        return processor_seconds_of_tree(self._process) if self._is_in_sight() else None

    def kill(self) -> None:
        """Without the engine, whose containers outlive it. Blocks."""
        if self._is_in_sight():
            with contextlib.suppress(OSError):
                os.kill(self._process, signal.SIGKILL)


def _settings(client: Any, plan: Plan, launch: Launch) -> Json:
    machine, user = launch.machine, guest_user()
    memory = f"{machine.memory_mb or MEMORY_MB}m"
    # A volume that the image asks for would be a way to fill the host's disk.
    volumes = set(plan.image["Config"].get("Volumes") or ()) - {m["Target"] for m in plan.mounts}
    disk = f"exec,mode=1777,uid={user},size={MEMORY_DISK_BYTES}"
    confinement = client.create_host_config(
        network_mode=plan.network,
        # Otherwise the engine would look up outside names for a guest on an internal network.
        dns=["127.0.0.1"] if plan.alias else None,
        read_only=not plan.as_built,
        cap_drop=["ALL"],
        cap_add=list(plan.capabilities),
        security_opt=[] if plan.capabilities else ["no-new-privileges"],
        mem_limit=memory,
        memswap_limit=memory,
        nano_cpus=int(min(machine.cpus, os.cpu_count() or 1) * 1e9),
        pids_limit=MAX_PROCESSES,
        # Some old programs close every possible descriptor as they start.
        ulimits=[Ulimit(name="nofile", soft=4096, hard=4096), Ulimit(name="core", soft=0, hard=0)],
        shm_size=MEMORY_DISK_BYTES,
        tmpfs=dict.fromkeys({*plan.memory_disks, *volumes}, disk),
        mounts=list(plan.mounts),
        init=True,
        log_config=LogConfig(type="none"),
    )
    endpoint = {plan.network: client.create_endpoint_config(aliases=[plan.alias])}
    return {
        "image": plan.image["Id"],
        "entrypoint": plan.command,
        "environment": plan.environment,
        "user": None if plan.as_built else f"{user}:{user}",
        "hostname": plan.alias or "guest",
        "labels": labels_for(launch.folder),
        "healthcheck": {"test": ["NONE"]},
        "host_config": confinement,
        "networking_config": client.create_networking_config(endpoint) if plan.alias else None,
        "use_config_proxy": False,
    }


class ContainerGuest(SocketGuest):
    def __init__(self, launch: Launch) -> None:
        super().__init__()
        self.launch = launch
        self._containers: list[Container] = []
        self._stopped = False

    async def add(self, plan: Plan) -> None:
        await to_the_end(lambda: self._containers.append(Container(plan, self.launch)))

    @property
    def running(self) -> bool:
        return not self._stopped and all(each.running for each in self._containers)

    @property
    def farewell(self) -> str:  # type: ignore[override]
        lost = any(each.lost_engine for each in self._containers)
        return "The service that ran the machine has stopped. Try again later." if lost else ""

    @property
    def last_output(self) -> str:
        culprit_last = sorted(self._containers, key=lambda each: not each.running)
        output = b"\n".join(each.output for each in culprit_last)[-KEPT_OUTPUT_BYTES:]
        return output.decode(errors="replace").strip()

    def processor_seconds(self) -> float | None:
        each = [container.processor_seconds() for container in self._containers]
        return None if None in each else sum(filter(None, each))

    async def stop(self) -> None:
        await super().stop()
        if not self._stopped:
            self._stopped = True
            await to_the_end(self._remove)

    def _remove(self) -> None:
        try:
            remove_guest(self.launch.folder)
        except LaunchError as error:
            log.warning("A container is left until the engine is back. %s", error)
            for container in self._containers:
                container.kill()
            _engine_was_lost.set()
        else:
            if _engine_was_lost.is_set():
                _engine_was_lost.clear()
                remove_orphans()
