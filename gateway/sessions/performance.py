"""One guest behind its own proxy. Visits, probes and rehearsals all start here."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from dataclasses import dataclass

from gateway.catalogue.machine_spec import MachineSpec
from gateway.replay.authority import guest_authority
from gateway.replay.proxy import GuestProxy, Responder
from gateway.runtimes.contract import Guest, Launch, Stream
from gateway.runtimes.home_page import with_home_page
from gateway.runtimes.registry import runtime_for
from gateway.sessions.screen import Screen
from gateway.sessions.waiting_room import WaitingRoom
from gateway.support.cancellation import uninterrupted
from gateway.support.scratch import Scratch


@dataclass(frozen=True)
class Performance:
    guest: Guest
    screen: Screen

    async def open_sound(self) -> Stream:
        return await self.guest.open_sound()


@contextlib.asynccontextmanager
async def perform(
    machine: MachineSpec,
    url: str,
    responder: Responder,
    *,
    date: str | None = None,
    waiting_room: WaitingRoom | None = None,
) -> AsyncIterator[Performance]:
    """Opens `url` on the machine; `responder` is all the web that it has. Raises `LaunchError`.

    `date`, as 14 digits, sets the clock of a machine that has its own.
    """
    stack = contextlib.AsyncExitStack()
    try:
        runtime = await asyncio.to_thread(runtime_for, machine)
        authority = await asyncio.to_thread(guest_authority)
        scratch = Scratch()
        stack.push_async_callback(asyncio.to_thread, scratch.remove)
        socket = scratch.path / "proxy.sock"
        launch = Launch(machine, url, scratch.path, socket, authority.certificate_pem, date)
        if runtime.uses_home_page:
            responder = with_home_page(responder, url, launch.home_page_asked)
        proxy = GuestProxy(responder, authority, strip_charset=machine.strip_charset)
        if waiting_room:
            behind = scratch.path / "behind.sock"
            await stack.enter_async_context(proxy.listening(behind))
            await stack.enter_async_context(waiting_room.before(behind, socket))
        else:
            await stack.enter_async_context(proxy.listening(socket))
        guest = await runtime.start(launch)
        stack.push_async_callback(guest.stop)
        screen = await Screen.connect(await guest.open_screen())
        stack.callback(screen.close)
        yield Performance(guest, screen)
    finally:
        await uninterrupted(stack.aclose())
