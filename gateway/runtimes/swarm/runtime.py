"""Runs each guest as a service of its own, and lets Swarm place it."""

import asyncio
import contextlib
import secrets
from collections.abc import Awaitable, Callable

from gateway.catalogue.machine_spec import MachineSpec
from gateway.runtimes import guest_files
from gateway.runtimes.contract import FullError, Guest, Launch, RunningMachine, Runtime
from gateway.runtimes.docker.engine import CALL_SECONDS, LOOKUP_SECONDS, Json, find_image
from gateway.runtimes.swarm import guest_tar, services
from gateway.runtimes.swarm.guest import SwarmGuest
from gateway.runtimes.threads import to_the_end
from gateway.support.cancellation import uninterrupted
from gateway.support.errors import LaunchError

POLL_SECONDS = 0.1


class SwarmRuntime(Runtime):
    def obstacle(self, machine: MachineSpec) -> str | None:
        try:
            services.check_swarm()
            _image(machine, LOOKUP_SECONDS)
        except LaunchError as error:
            return str(error)
        return guest_files.missing_asset(machine)

    def installed_state(self, machine: MachineSpec) -> list[str]:
        try:
            return [_image(machine, LOOKUP_SECONDS)["Id"], *guest_files.asset_state(machine)]
        except LaunchError:
            return []

    async def start(self, launch: Launch) -> Guest:
        machine = launch.machine
        if isinstance(machine, RunningMachine):
            return await _take_over(launch, machine.handle)
        assert machine.image
        image = services.pinned(machine.image, await asyncio.to_thread(_image, machine))
        if reason := await asyncio.to_thread(guest_files.missing_asset, machine):
            raise LaunchError(reason)
        name, token = f"netart-guest-{secrets.token_hex(8)}", secrets.token_hex(24)
        guest = SwarmGuest(launch, name, token)
        try:
            await to_the_end(services.create, name, token, machine, image)
            deadline = asyncio.get_running_loop().time() + machine.start_seconds
            await _keep_trying(guest, deadline, lambda: _is_placed(guest, machine))
            files = await to_the_end(guest_tar.pack, launch)
            await _keep_trying(guest, deadline, lambda: guest.deliver(files))
            await to_the_end(files.unlink)
            await _keep_trying(guest, deadline, guest.attach)
            await _keep_trying(guest, deadline, lambda: _has_a_screen(guest))
        except BaseException:
            await uninterrupted(guest.stop())
            raise
        return guest

    def remove_orphans(self) -> None:
        with contextlib.suppress(LaunchError):
            services.remove_finished()


def _image(machine: MachineSpec, seconds: int = CALL_SECONDS) -> Json:
    assert machine.image
    if not (image := find_image(machine.image, seconds)):
        raise LaunchError(
            f"This manager has no image {machine.image}. "
            "Pull it, or run: gateway machine build --swarm"
        )
    if image["Config"].get("Volumes"):
        raise LaunchError(
            f"{machine.image} declares volumes, through which a guest could fill a node's disk. "
            "Build it without VOLUME."
        )
    return image


async def _take_over(launch: Launch, name: str) -> Guest:
    guest = SwarmGuest(launch, name, await asyncio.to_thread(services.token_of, name))
    try:
        guest.task = await asyncio.to_thread(services.task_of, name)
        if guest.task.over:
            raise LaunchError(f"The machine has stopped. {guest.task.error}")
        await guest.attach()
    except BaseException:
        guest.leave()  # a third gateway may have it; if not, it ends by itself
        await uninterrupted(guest.stop())
        raise
    return guest


async def _is_placed(guest: SwarmGuest, machine: MachineSpec) -> None:
    task = guest.task
    if task.state == "pending" and task.error:
        if await asyncio.to_thread(services.could_ever_fit, machine):
            raise FullError("Every node of the Swarm is full. Try again later, or add a node.")
        raise _HopelessError(
            f"No node could hold this machine even when empty: {task.error}. "
            "Add a node, or lower reserve_cpus and reserve_mb."
        )
    if task.state != "running":
        raise LaunchError(f"Its task is still {task.state}.")


async def _has_a_screen(guest: SwarmGuest) -> None:
    reader, writer = await guest.open_screen()
    with contextlib.closing(writer), contextlib.suppress(ConnectionError):
        if await reader.read(1):
            return
    raise LaunchError("Its screen is not up.")


class _HopelessError(LaunchError):
    """Trying again would not help."""


async def _keep_trying(
    guest: SwarmGuest, deadline: float, step: Callable[[], Awaitable[None]]
) -> None:
    cause = "It is silent."
    try:
        async with asyncio.timeout_at(deadline):
            while not guest.task.over:
                try:
                    return await step()
                except _HopelessError:
                    raise
                except LaunchError as error:
                    cause = str(error)
                await asyncio.sleep(POLL_SECONDS)
                guest.task = await asyncio.to_thread(services.task_of, guest.name)
        cause = f"The machine stopped as it started: {guest.task.error}"
    except TimeoutError:
        cause = f"The machine was not up in time. {cause}"
    raise LaunchError(f"{cause} {await asyncio.to_thread(services.output_of, guest.name)}".strip())
