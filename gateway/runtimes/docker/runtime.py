"""Runs a browser from an image: no network, no capabilities, a read-only root, and limits."""

import asyncio

from gateway.catalogue.machine_spec import GUEST_HOME, MachineSpec
from gateway.runtimes import guest_files
from gateway.runtimes.contract import Guest, Launch, Runtime
from gateway.runtimes.docker import engine, oldwebtoday
from gateway.runtimes.docker.containers import (
    ContainerGuest,
    Plan,
    guest_user,
    script_mount,
    shared,
    socket_mounts,
)
from gateway.runtimes.docker.engine import Json
from gateway.runtimes.docker.recipes import how_to_get
from gateway.runtimes.threads import to_the_end
from gateway.support.cancellation import uninterrupted
from gateway.support.errors import LaunchError


class DockerRuntime(Runtime):
    def obstacle(self, machine: MachineSpec) -> str | None:
        try:
            _images(machine, engine.LOOKUP_SECONDS)
        except LaunchError as error:
            return str(error)
        return guest_files.missing_asset(machine)

    def installed_state(self, machine: MachineSpec) -> list[str]:
        try:
            images = _images(machine, engine.LOOKUP_SECONDS)
        except LaunchError:
            return []
        return [*(image["Id"] for image in images), *guest_files.asset_state(machine)]

    async def start(self, launch: Launch) -> Guest:
        machine = launch.machine
        image, *helpers = await asyncio.to_thread(_images, machine, engine.CALL_SECONDS)
        if reason := await asyncio.to_thread(guest_files.missing_asset, machine):
            raise LaunchError(reason)
        if helpers:
            return await oldwebtoday.start(launch, image, *helpers)
        guest = ContainerGuest(launch)
        try:
            await guest.add(await to_the_end(_plan, launch, image))
            names = ["screen", *["sound"] * machine.sound]
            await guest.adopt_sockets(launch.folder / "sockets", names, machine.start_seconds)
        except BaseException:
            await uninterrupted(guest.stop())
            raise
        return guest

    def remove_orphans(self) -> None:
        engine.remove_orphans()


def _images(machine: MachineSpec, seconds: int) -> list[Json]:
    """The machine's image, then any that it needs beside it. Raises `LaunchError`."""

    def find(name: str) -> Json:
        if image := engine.find_image(name, seconds):
            return image
        raise LaunchError(f"The Docker engine has no image {name}. Run: {how_to_get(name)}")

    assert machine.image
    image = find(machine.image)
    if oldwebtoday.is_theirs(image):
        return [image, *map(find, oldwebtoday.helper_images(machine, image))]
    if machine.capabilities:
        raise LaunchError("Only oldweb.today images can be given capabilities. Remove that key.")
    if not _command(machine, image):
        raise LaunchError(f'{machine.image} has no command. Add one: command: [dillo, "{{url}}"]')
    return [image]


def _command(machine: MachineSpec, image: Json) -> list[str]:
    if machine.command:
        return machine.command
    own = [*(image["Config"].get("Entrypoint") or ()), *(image["Config"].get("Cmd") or ())]
    return own if not own or any("{url}" in word for word in own) else [*own, "{url}"]


def _plan(launch: Launch, image: Json) -> Plan:
    staged = launch.folder / "staged"
    guest_files.stage(launch, staged, guest_user())
    settings = [path for path in (staged / "etc").rglob("*") if path.is_file()]
    mounts = [
        *(shared(path, f"/{path.relative_to(staged)}") for path in settings),
        *(shared(path, f"/run/gateway/{path.name}") for path in (staged / "run").iterdir()),
        *(shared(path, f"/opt/gateway/{path.name}") for path in staged.glob("assets/*")),
        script_mount(launch, "enter.sh"),
        *socket_mounts(launch),
    ]
    command = [guest_files.fill(word, launch) for word in _command(launch.machine, image)]
    return Plan(
        image,
        ["/bin/sh", "/run/gateway/enter.sh", *command],
        {"URL": launch.url, **guest_files.environment(launch)},
        mounts,
        memory_disks=("/tmp", GUEST_HOME),
    )
