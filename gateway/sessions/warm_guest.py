"""A guest whose browser is open, and waits to be given a work."""

import asyncio
import contextlib
import time
from dataclasses import dataclass

from gateway.catalogue.machine_spec import MachineSpec
from gateway.replay.proxy import ProxyRequest, ProxyResponse, Responder
from gateway.runtimes.bubblewrap import ConfinedGuest
from gateway.sessions.performance import Performance, perform
from gateway.sessions.waiting_room import WaitingRoom
from gateway.support.cancellation import uninterrupted
from gateway.support.errors import LaunchError

AWAKE_SECONDS = 0.02


@dataclass(frozen=True)
class Edition:
    """A machine as it stands. A warm guest is good only while this stays the same."""

    machine: MachineSpec
    fingerprint: str


class WarmGuest:
    performance: Performance

    def __init__(self, edition: Edition) -> None:
        self.edition = edition
        self.taken = False
        self._room = WaitingRoom()
        self._responder: Responder | None = None
        self._parts = contextlib.AsyncExitStack()

    async def start(self) -> None:
        machine, room = self.edition.machine, self._room
        starting = perform(machine, room.url, self._respond, waiting_room=room)
        self.performance = await self._parts.enter_async_context(starting)
        deadline = time.monotonic() + machine.start_seconds
        while not room.occupied.is_set():
            if not self.is_fit or time.monotonic() > deadline:
                output = self.performance.guest.last_output
                raise LaunchError(f"Its browser did not ask for the address it was given. {output}")
            await asyncio.sleep(0.05)

    @property
    def is_fit(self) -> bool:
        return self.performance.guest.running and not self._room.deserted

    def can_open(self, url: str) -> bool:
        """Some browsers drop the fragment of a redirect."""
        return self.is_fit and not (self._room.is_loading and "#" in url)

    def open(self, url: str, responder: Responder) -> None:
        self._responder = responder
        self._room.send_on(url)
        if isinstance(guest := self.performance.guest, ConfinedGuest):
            guest.thaw()

    async def rest(self) -> None:
        """NetSurf keeps a core busy for as long as it loads. It wakes to mind its time-outs."""
        guest = self.performance.guest
        if self._room.is_loading and isinstance(guest, ConfinedGuest):
            guest.thaw()
            await asyncio.sleep(AWAKE_SECONDS)
            if not self.taken:
                guest.freeze()

    @property
    def megabytes(self) -> int:
        """0 where the runtime cannot tell."""
        if not isinstance(guest := self.performance.guest, ConfinedGuest):
            return 0
        return guest.memory_bytes >> 20

    async def _respond(self, request: ProxyRequest) -> ProxyResponse:
        if self._responder:
            return await self._responder(request)
        return ProxyResponse(404, headers=(("Cache-Control", "no-store"),), missing=True)

    async def stop(self) -> None:
        await uninterrupted(self._parts.aclose())
