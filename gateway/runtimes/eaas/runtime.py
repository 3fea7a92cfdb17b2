"""Runs an environment on an EaaS server as if it were a local guest."""

import asyncio
import contextlib

from gateway.catalogue.machine_spec import MachineSpec
from gateway.runtimes.contract import Guest, Launch, Runtime, Stream
from gateway.runtimes.eaas.cable import plugged_in
from gateway.runtimes.eaas.client import EaasClient
from gateway.runtimes.eaas.component import RELATIVE_MOUSE, Component, release_orphans
from gateway.runtimes.eaas.server import Server
from gateway.runtimes.eaas.viewer import Viewer, viewer_machine
from gateway.runtimes.home_page import until_home_page
from gateway.runtimes.ownership import scratch_folders
from gateway.runtimes.qemu.command import qemu_obstacle
from gateway.runtimes.sandbox import SandboxRuntime
from gateway.support.cancellation import uninterrupted
from gateway.support.errors import LaunchError


class EaasRuntime(Runtime):
    uses_home_page = True

    def obstacle(self, machine: MachineSpec) -> str | None:
        """Only what is wrong on this host: every command would wait for a distant server."""
        try:
            Server.of(machine).password()
        except LaunchError as error:
            return str(error)
        return qemu_obstacle() or SandboxRuntime().obstacle(viewer_machine(machine))

    def installed_state(self, machine: MachineSpec) -> list[str]:
        """EaaS gives every revision of an environment a new id, and the definition holds that."""
        return []

    async def start(self, launch: Launch) -> Guest:
        if reason := await asyncio.to_thread(self.obstacle, launch.machine):
            raise LaunchError(reason)
        guest = EaasGuest(launch)
        try:
            await guest.start()
        except BaseException:
            await uninterrupted(guest.stop())
            raise
        return guest

    def remove_orphans(self) -> None:
        release_orphans(scratch_folders())


class EaasGuest(Guest):
    draws_pointer = True
    _browser: Guest
    _viewer: Viewer
    _cable: asyncio.Task[None]

    def __init__(self, launch: Launch) -> None:
        self._launch = launch
        self._parts = contextlib.AsyncExitStack()
        self._client = EaasClient(Server.of(launch.machine))
        self._component = Component(self._client, launch.folder)

    async def start(self) -> None:
        launch, client, component = self._launch, self._client, self._component
        environment, seconds = launch.machine.environment or "", launch.machine.start_seconds
        await self._parts.enter_async_context(client)
        self._parts.push_async_callback(component.release)
        await client.check_viewer()
        await component.start(environment, seconds)

        urls = await client.control_urls(component.id)
        card, display = _card_and_display(urls)
        self._cable = await self._parts.enter_async_context(plugged_in(client.http, card, launch))

        server = client.server
        settings = {"client": server.client, "api": server.api}
        settings |= {"environment": environment, "component": component.id}
        self._viewer = viewer = Viewer(settings, [server.client, server.api, display])
        self._browser = await self._parts.enter_async_context(viewer.shown(launch))
        await viewer.until_connected(self._browser, seconds)
        await until_home_page(self, launch)

    @property
    def running(self) -> bool:
        over = self._cable.done() or self._component.ended or self._viewer.failure
        return self._browser.running and not over

    @property
    def farewell(self) -> str:  # type: ignore[override]
        return "The connection to the machine's screen was lost." if self._viewer.failure else ""

    @property
    def last_output(self) -> str:
        cut = "The EaaS server closed the machine's network." if self._cable.done() else None
        return self._component.ended or cut or self._viewer.failure or self._browser.last_output

    async def open_screen(self) -> Stream:
        return await self._browser.open_screen()

    async def open_sound(self) -> Stream:
        raise LaunchError("The sound of an EaaS machine is not relayed.")

    async def server_screenshot(self) -> bytes | None:
        return await self._client.screenshot(self._component.id)

    async def stop(self) -> None:
        await self._parts.aclose()


def _card_and_display(urls: dict[str, str]) -> tuple[str, str]:
    cards = [url for name, url in urls.items() if name.startswith("ws+ethernet+")]
    if not cards:
        raise LaunchError(
            "The environment has no network card, so it cannot reach the work. "
            "Enable networking for it in EaaS, without internet access."
        )
    if not (display := urls.get("guacamole") or urls.get("xpra")):
        raise LaunchError("The environment has no display. Choose one that is not headless.")
    if "pointerLock=true" in display:  # its template can ask for that, which its details omit
        raise LaunchError(RELATIVE_MOUSE)
    return cards[0], display
