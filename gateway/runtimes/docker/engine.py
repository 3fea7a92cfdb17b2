"""The way to the Docker engine, and the labels by which the gateway knows its own. All blocks."""

import contextlib
import logging
import os
import socket as sockets
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from docker import APIClient
from docker.errors import APIError, DockerException, NotFound

from gateway.runtimes.ownership import is_abandoned, place_of
from gateway.support.errors import LaunchError

log = logging.getLogger(__name__)

CALL_SECONDS = 60
LOOKUP_SECONDS = 3
FOLDER_LABEL = "netart-gateway.folder"
PLACE_LABEL = "netart-gateway.place"
# One silent engine must not cost every machine its own wait.
_REMEMBER_SILENCE_SECONDS = 2

Json = dict[str, Any]

_versions: dict[Path, str] = {}
_silent_at: dict[Path, float] = {}


def engine_socket() -> Path:
    address = os.environ.get("DOCKER_HOST") or "unix:///var/run/docker.sock"
    if not address.startswith("unix://"):
        raise LaunchError(
            "Guests share sockets with the gateway, so the Docker engine must be on this host. "
            "Set DOCKER_HOST to a unix:// address, or unset it."
        )
    return Path(address.removeprefix("unix://"))


@contextlib.contextmanager
def engine(seconds: int = CALL_SECONDS) -> Iterator[APIClient]:
    """Whatever goes wrong with the engine inside the block becomes a `LaunchError`."""
    socket = engine_socket()
    advice = "Install or start Docker, or name its socket in DOCKER_HOST."
    if not os.access(socket, os.F_OK):
        raise LaunchError(f"There is no Docker engine at {socket}. {advice}")
    if not os.access(socket, os.W_OK):
        raise LaunchError(f"This user may not use {socket}. Add it to the group `docker`.")
    try:
        version = _versions.get(socket, "auto")
        with APIClient(f"unix://{socket}", version=version, timeout=seconds) as client:
            _versions[socket] = client.api_version
            yield client
    except APIError as error:
        raise LaunchError(f"Docker refused: {error.explanation or error}") from error
    except (DockerException, OSError) as error:
        _silent_at[socket] = time.monotonic()
        raise LaunchError(f"The Docker engine at {socket} does not answer. {advice}") from error


def is_gone() -> bool:
    """An engine that is only slow to answer is still there."""
    try:
        with sockets.socket(sockets.AF_UNIX) as link:
            link.settimeout(LOOKUP_SECONDS)
            link.connect(str(engine_socket()))
            link.sendall(b"GET /_ping HTTP/1.0\r\n\r\n")
            return not link.recv(1)
    except OSError as error:
        return not isinstance(error, TimeoutError)


def find_image(name: str, seconds: int = LOOKUP_SECONDS) -> Json | None:
    """Only among the engine's own images: the gateway never pulls one."""
    socket = engine_socket()
    silent = time.monotonic() - _silent_at.get(socket, -1e9) < _REMEMBER_SILENCE_SECONDS
    if silent and seconds == LOOKUP_SECONDS:
        raise LaunchError(f"The Docker engine at {socket} does not answer. Start it.")
    with engine(seconds) as client:
        try:
            image: Json = client.inspect_image(name)  # type: ignore[no-untyped-call]
        except NotFound:
            return None
    return image


def labels_for(folder: Path) -> dict[str, str]:
    return {FOLDER_LABEL: str(folder), PLACE_LABEL: place_of(folder)}


def remove_guest(folder: Path) -> None:
    """Removes every container, network and volume that was made for the guest in `folder`."""
    with engine() as client:
        for remove, name, _ in _labelled(client, f"{FOLDER_LABEL}={folder}"):
            with contextlib.suppress(NotFound):
                remove(name)


def remove_orphans() -> None:
    try:
        with engine(LOOKUP_SECONDS) as client:
            found = [labels for _, _, labels in _labelled(client, FOLDER_LABEL)]
    except LaunchError:
        return
    for folder, place in {(each[FOLDER_LABEL], each.get(PLACE_LABEL, "")) for each in found}:
        if is_abandoned(Path(folder), place):
            try:
                remove_guest(Path(folder))
            except LaunchError as error:
                log.warning("A container of an earlier run could not be removed. %s", error)


def _labelled(client: APIClient, label: str) -> list[tuple[Any, str, dict[str, str]]]:
    """How to remove each thing, its name and its labels, in an order in which they can go."""

    def remove_container(name: str) -> None:
        client.remove_container(name, v=True, force=True)

    only: Json = {"label": label}
    containers = client.containers(all=True, filters=only)
    volumes = client.volumes(filters=only)["Volumes"] or []
    return [
        *((remove_container, each["Id"], each["Labels"]) for each in containers),
        *((client.remove_network, n["Id"], n["Labels"]) for n in client.networks(filters=only)),
        *((client.remove_volume, each["Name"], each["Labels"]) for each in volumes),
    ]
