"""One guest behind its own proxy. Visits, probes and rehearsals all start here."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from dataclasses import dataclass

from gateway.catalog.machine_spec import MachineSpec
from gateway.replay.authority import guest_authority
from gateway.replay.proxy import GuestProxy, Responder
from gateway.runtimes.contract import Guest, Launch, Stream
from gateway.runtimes.registry import runtime_for
from gateway.scratch import Scratch
from gateway.sessions.screen import Screen


@dataclass(frozen=True)
class Performance:
    guest: Guest
    screen: Screen

    async def open_sound(self) -> Stream:
        return await self.guest.open_sound()


@contextlib.asynccontextmanager
async def perform(
    machine: MachineSpec, url: str, responder: Responder
) -> AsyncIterator[Performance]:
    """Opens `url` on the machine; `responder` is all the web that it has. Raises `LaunchError`."""
    stack = contextlib.AsyncExitStack()
    try:
        authority = await asyncio.to_thread(guest_authority)
        scratch = Scratch()
        stack.push_async_callback(asyncio.to_thread, scratch.remove)
        socket = scratch.path / "proxy.sock"
        proxy = GuestProxy(responder, authority, strip_charset=machine.strip_charset)
        await stack.enter_async_context(proxy.listening(socket))
        launch = Launch(machine, url, scratch.path, socket, authority.certificate_pem)
        guest = await runtime_for(machine).start(launch)
        stack.push_async_callback(guest.stop)
        screen = await Screen.connect(await guest.open_screen())
        stack.callback(screen.close)
        yield Performance(guest, screen)
    finally:
        # A cancellation that arrives now must not cut the clean-up short.
        await asyncio.shield(stack.aclose())
