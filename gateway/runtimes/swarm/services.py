"""What the gateway asks of the Swarm's manager. All of it blocks, and raises `LaunchError`."""

import contextlib
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from docker.errors import NotFound

from gateway.catalogue.machine_spec import GUEST_HOME, MachineSpec
from gateway.runtimes.docker.containers import MAX_PROCESSES, MEMORY_MB
from gateway.runtimes.docker.engine import CALL_SECONDS, LOOKUP_SECONDS, Json, engine
from gateway.runtimes.guest_files import MEMORY_DISK_BYTES
from gateway.runtimes.socket_guest import KEPT_OUTPUT_BYTES
from gateway.support.errors import LaunchError

DOOR_PORT = 7000
GUEST_LABEL = "netart-gateway.guest"
NODE_LABEL = "netart-gateway.guests"
# A guest ends by itself once no gateway has been attached for this long, or up to twice as long.
ALONE_SECONDS = 60
_UNDER_WAY = ("new", "pending", "assigned", "accepted", "preparing", "ready", "starting", "running")


def _manager(seconds: int = CALL_SECONDS) -> contextlib.AbstractContextManager[Any]:
    """The SDK's calls for Swarm have no types."""
    return engine(seconds)


def guest_network() -> str:
    return os.environ.get("GATEWAY_SWARM_NETWORK") or "netart-gateway-guests"


def check_swarm() -> None:
    with _manager(LOOKUP_SECONDS) as client:
        if not client.info()["Swarm"].get("ControlAvailable"):
            raise LaunchError("This Docker engine is not a Swarm's manager. See docs/cluster.md.")
        if guest_network() not in (each["Name"] for each in client.networks()):
            raise LaunchError(f"The Swarm has no network {guest_network()}. Deploy the stack.")


def pinned(name: str, image: Json) -> str:
    """Every node must run the very image that was probed, whatever its tag means there."""
    repository = name.partition("@")[0]
    if ":" in repository.rpartition("/")[2]:
        repository = repository.rpartition(":")[0]
    digests = (each for each in image.get("RepoDigests") or () if each.startswith(f"{repository}@"))
    return str(next(digests, image["Id"]))


def _reservations(machine: MachineSpec) -> dict[str, int]:
    megabytes = min(machine.reserve_mb, machine.memory_mb or MEMORY_MB)
    cpus = min(machine.reserve_cpus, machine.cpus)
    return {"NanoCPUs": int(cpus * 1e9), "MemoryBytes": megabytes << 20}


def create(name: str, token: str, machine: MachineSpec, image: str) -> None:
    """Nothing from a work or a machine's settings is in it: root reads it, and Swarm expands it."""
    disk = {"SizeBytes": MEMORY_DISK_BYTES, "Mode": 0o1777}
    memory_disks = {"/tmp": disk, "/dev/shm": disk, GUEST_HOME: disk}
    memory_disks["/run/gateway"] = {"SizeBytes": 16 << 20, "Mode": 0o755}
    container = {
        "Image": image,
        "Command": ["/bin/sh", "-c", (Path(__file__).parent / "enter.sh").read_text()],
        "Env": [f"DOOR_TOKEN={token}", f"DOOR_PORT={DOOR_PORT}", f"ALONE_SECONDS={ALONE_SECONDS}"],
        "User": "0:0",
        "Hostname": "guest",
        "Init": True,
        "ReadOnly": True,
        "CapabilityDrop": ["ALL"],
        "CapabilityAdd": ["CAP_NET_ADMIN", "CAP_CHOWN", "CAP_SETUID", "CAP_SETGID", "CAP_SETPCAP"],
        "Mounts": [
            *({"Type": "tmpfs", "Target": k, "TmpfsOptions": v} for k, v in memory_disks.items()),
            # Only root can write to these, and they go with the container.
            *({"Type": "volume", "Target": target} for target in ("/etc", "/opt/gateway")),
        ],
        "Ulimits": [
            {"Name": "nofile", "Soft": 4096, "Hard": 4096},
            {"Name": "core", "Soft": 0, "Hard": 0},
        ],
        "Healthcheck": {"Test": ["NONE"]},
        "StopGracePeriod": 10**9,
    }
    limits = {
        "NanoCPUs": int(machine.cpus * 1e9),
        "MemoryBytes": (machine.memory_mb or MEMORY_MB) << 20,
        "Pids": MAX_PROCESSES,
    }
    task = {
        "ContainerSpec": container,
        "Resources": {"Reservations": _reservations(machine), "Limits": limits},
        "RestartPolicy": {"Condition": "none"},
        "Placement": {"Constraints": [f"node.labels.{NODE_LABEL}!=no"]},
        "Networks": [{"Target": guest_network()}],
        "LogDriver": {"Name": "json-file", "Options": {"max-size": "64k", "max-file": "2"}},
    }
    with _manager() as client:
        client.create_service(
            task, name, labels={GUEST_LABEL: machine.id}, endpoint_spec={"Mode": "dnsrr"}
        )


@dataclass(frozen=True)
class Task:
    state: str = "new"
    error: str = ""
    node: str = ""
    address: str = ""
    over: bool = False
    exit_status: int | None = None


def _task(found: Json) -> Task:
    status, networks = found["Status"], found.get("NetworksAttachments") or [{}]
    address = (networks[0].get("Addresses") or [""])[0].partition("/")[0]
    over = status["State"] not in _UNDER_WAY or found["DesiredState"] not in _UNDER_WAY
    exit_status = (status.get("ContainerStatus") or {}).get("ExitCode")
    node = found.get("NodeID", "")
    return Task(status["State"], status.get("Err", ""), node, address, over, exit_status)


def task_of(name: str, seconds: int = CALL_SECONDS) -> Task:
    with _manager(seconds) as client:
        try:
            tasks = client.tasks({"service": name})
        except NotFound:
            return Task("removed", "Its service has been removed.", over=True)
    return _task(min(tasks, key=lambda each: each["Version"]["Index"])) if tasks else Task()


def token_of(name: str) -> str:
    with _manager() as client:
        settings = client.inspect_service(name)["Spec"]["TaskTemplate"]["ContainerSpec"]["Env"]
    return str(dict(each.split("=", 1) for each in settings)["DOOR_TOKEN"])


def _takes_guests(node: Json) -> bool:
    in_service = node["Status"]["State"] == "ready" and node["Spec"]["Availability"] == "active"
    return bool(in_service and (node["Spec"].get("Labels") or {}).get(NODE_LABEL) != "no")


def could_ever_fit(machine: MachineSpec) -> bool:
    with _manager() as client:
        sizes = [node["Description"]["Resources"] for node in filter(_takes_guests, client.nodes())]
    needs = _reservations(machine).items()
    return any(all(size[kind] >= need for kind, need in needs) for size in sizes)


def is_lost(node_id: str) -> bool:
    """Whether the node has gone down, or has been drained or removed."""
    with _manager(LOOKUP_SECONDS) as client:
        try:
            node = client.inspect_node(node_id)
        except NotFound:
            return True
    return bool(node["Status"]["State"] != "ready" or node["Spec"]["Availability"] == "drain")


def output_of(name: str) -> str:
    """Empty if its node does not answer."""
    output = b""
    with contextlib.suppress(LaunchError), _manager(LOOKUP_SECONDS) as client:
        # The SDK would wait for ever for a node that is silent.
        address = f"{client.base_url}/v{client.api_version}/services/{name}/logs"
        wanted = {"stdout": 1, "stderr": 1, "tail": 20}
        frames = client.get(address, params=wanted, timeout=LOOKUP_SECONDS)
        frames.raise_for_status()
        rest = frames.content
        while rest:
            end = 8 + int.from_bytes(rest[4:8])
            output, rest = output + rest[8:end], rest[end:]
    return output[-KEPT_OUTPUT_BYTES:].decode(errors="replace").strip()


def remove(name: str) -> None:
    with _manager() as client, contextlib.suppress(NotFound):
        client.remove_service(name)


def remove_finished() -> None:
    """A guest that no gateway holds ends by itself, and leaves only its service's record."""
    with _manager(LOOKUP_SECONDS) as client:
        if not (services := client.services({"label": GUEST_LABEL})):
            return
        tasks = [(each["ServiceID"], _task(each).over) for each in client.tasks()]
    finished = {name for name, over in tasks if over} - {name for name, over in tasks if not over}
    for name in finished & {service["ID"] for service in services}:
        remove(name)
