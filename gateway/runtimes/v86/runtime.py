"""Runs the visitors' emulator in a sandboxed Chromium, for probes and rehearsals.

A machine that has no saved state is booted and saved first, so that a probe prepares it for
visitors, and then measures what they will get.
"""

import asyncio
import contextlib
from dataclasses import replace

from gateway.catalogue.machine_spec import MachineSpec, read_machine_file
from gateway.runtimes.contract import Guest, Launch, Runtime, Stream
from gateway.runtimes.home_page import until_home_page
from gateway.runtimes.sandbox import SandboxRuntime
from gateway.runtimes.v86.image import Image
from gateway.runtimes.v86.unattended import PAGE_URL, UnattendedSite
from gateway.support.cancellation import uninterrupted
from gateway.support.errors import InputError, LaunchError
from gateway.support.shipped_files import shipped_folder

BOOT_SLOWNESS = 3


def _browser_for(machine: MachineSpec) -> MachineSpec:
    browser = read_machine_file(shipped_folder("machines") / "v86" / "browser.yaml")
    # Saving holds the PC's memory three times over.
    memory_mb = 2048 + 3 * (machine.memory_mb or 0)
    own = {"screen": machine.screen, "sound": machine.sound, "memory_mb": memory_mb}
    return browser.model_copy(update=own)


def _with_time_to_boot(launch: Launch, image: Image) -> Launch:
    seconds = launch.machine.start_seconds * (1 if image.state_path.exists() else BOOT_SLOWNESS)
    return replace(launch, machine=launch.machine.model_copy(update={"start_seconds": seconds}))


class V86Runtime(Runtime):
    uses_home_page = True

    def obstacle(self, machine: MachineSpec) -> str | None:
        try:
            Image.of(machine)
        except InputError as error:
            return str(error)
        return SandboxRuntime().obstacle(_browser_for(machine))

    def installed_state(self, machine: MachineSpec) -> list[str]:
        try:
            return [Image.of(machine).edition]
        except InputError:
            return []

    async def start(self, launch: Launch) -> Guest:
        try:
            image = await asyncio.to_thread(Image.of, launch.machine)
        except InputError as error:
            raise LaunchError(str(error)) from error
        browser = await asyncio.to_thread(_browser_for, launch.machine)
        site, socket = UnattendedSite(image, launch.proxy_socket), launch.folder / "pc.sock"
        parts = contextlib.AsyncExitStack()
        try:
            await parts.enter_async_context(site.listening(socket))
            outer = replace(launch, machine=browser, url=PAGE_URL, proxy_socket=socket)
            chromium = await SandboxRuntime().start(outer)
            parts.push_async_callback(chromium.stop)
            guest = _EmulatedPc(chromium, site, parts)
            await until_home_page(guest, await asyncio.to_thread(_with_time_to_boot, launch, image))
        except BaseException as error:
            await uninterrupted(parts.aclose())
            if not site.has_saved:
                raise
            await uninterrupted(asyncio.to_thread(image.state_path.unlink, missing_ok=True))
            if isinstance(error, LaunchError):
                raise LaunchError(
                    "The machine booted, but its saved state was not kept: the resumed browser "
                    "must load its home page again on Ctrl-R, F5 or Alt-R. "
                    f"{error}"
                ) from error
            raise
        return guest


class _EmulatedPc(Guest):
    draws_pointer = True

    def __init__(
        self, chromium: Guest, site: UnattendedSite, parts: contextlib.AsyncExitStack
    ) -> None:
        self._chromium, self._site, self._parts = chromium, site, parts

    @property
    def running(self) -> bool:
        return self._chromium.running and not self._site.failure

    @property
    def last_output(self) -> str:
        return self._site.failure or self._chromium.last_output

    def processor_seconds(self) -> float | None:
        return self._site.worked_seconds

    async def open_screen(self) -> Stream:
        return await self._chromium.open_screen()

    async def open_sound(self) -> Stream:
        return await self._chromium.open_sound()

    async def stop(self) -> None:
        await self._parts.aclose()
