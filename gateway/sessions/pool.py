"""Gives each session its guest: one that was started beforehand if it can, or else a new one."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator
from dataclasses import dataclass

from gateway.catalogue.machine_spec import MachineSpec
from gateway.catalogue.machines import is_offered, is_visitors_own, spec_of
from gateway.home import Home
from gateway.replay.proxy import ProxyRequest, ProxyResponse, Responder
from gateway.runtimes.bubblewrap import ConfinedGuest
from gateway.runtimes.registry import runtime_for
from gateway.sessions.performance import Performance, perform
from gateway.sessions.waiting_room import WaitingRoom
from gateway.store.tables import MachineRow
from gateway.support.cancellation import uninterrupted
from gateway.support.errors import LaunchError

log = logging.getLogger(__name__)

CHECK_SECONDS = 1.0
AWAKE_SECONDS = 0.02
# A launch has the processors to itself for this long, unless launches never let up.
HEAD_START_SECONDS = 3.0
LONGEST_DEFERRAL_SECONDS = 30
# A guest that is lost sooner than this counts as a failure, and the next is put off for longer.
STEADY_SECONDS = 20
LONGEST_BACKOFF_SECONDS = 600


@dataclass(frozen=True)
class _Edition:
    """A machine as it stands. A warm guest is good only while this stays the same."""

    machine: MachineSpec
    fingerprint: str


class _WarmGuest:
    performance: Performance

    def __init__(self, edition: _Edition) -> None:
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

    async def _respond(self, request: ProxyRequest) -> ProxyResponse:
        if self._responder:
            return await self._responder(request)
        return ProxyResponse(404, headers=(("Cache-Control", "no-store"),), missing=True)

    async def stop(self) -> None:
        await uninterrupted(self._parts.aclose())


class Pool:
    def __init__(self, home: Home) -> None:
        self._home = home
        self._warm: list[_WarmGuest] = []
        self._one_at_a_time = asyncio.Lock()
        self._launched_at = -HEAD_START_SECONDS

    @property
    def waiting(self) -> int:
        """Guests that are warm and belong to nobody."""
        return sum(guest.is_fit for guest in self._warm)

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        places = [
            asyncio.create_task(self._keep_one(machine_id.strip().lower()))
            for machine_id, count in self._home.settings.sessions.warm.items()
            for _ in range(count)
        ]
        try:
            yield
        finally:
            for place in places:
                place.cancel()
            await uninterrupted(asyncio.gather(*places, return_exceptions=True))

    @contextlib.asynccontextmanager
    async def perform(
        self, machine: MachineSpec, url: str, responder: Responder, *, date: str | None = None
    ) -> AsyncIterator[Performance]:
        """As `performance.perform`. No guest is ever used again."""
        self._launched_at = time.monotonic()
        if guest := await self._take(machine, url):
            try:
                guest.open(url, responder)
                yield guest.performance
            finally:
                await guest.stop()
        else:
            async with perform(machine, url, responder, date=date) as performance:
                yield performance

    async def _take(self, machine: MachineSpec, url: str) -> _WarmGuest | None:
        if not any(guest.edition.machine == machine for guest in self._warm):
            return None
        edition = await asyncio.to_thread(self._edition_of, machine.id)
        for guest in self._warm:
            if (
                guest.edition == edition
                and guest.edition.machine == machine
                and guest.can_open(url)
            ):
                self._warm.remove(guest)
                guest.taken = True
                return guest
        return None

    def _edition_of(self, machine_id: str) -> _Edition | str:
        """Or why the machine is not to be kept warm. Blocks."""
        with self._home.store.reading() as db:
            row = db.get(MachineRow, machine_id)
            if not row or is_visitors_own(row):
                return "no guest machine has that id. Check `sessions.warm` in config.yaml"
            if not is_offered(row):
                return "visitors are not offered it"
            edition = _Edition(spec_of(row), row.fingerprint)
        if runtime_for(edition.machine).uses_home_page:
            return "it boots with the date of its work"
        return edition

    async def _keep_one(self, machine_id: str) -> None:
        failures, said = 0, ""
        while True:
            try:
                edition = await asyncio.to_thread(self._edition_of, machine_id)
                if isinstance(edition, _Edition):
                    await self._offer(_WarmGuest(edition))
                    failures, said = 0, ""
                    continue
                if edition != said:
                    log.warning("%s is not kept warm: %s.", machine_id, said := edition)
            except Exception as error:
                log.warning("%s could not be kept warm: %.2000r", machine_id, error)
                failures += 1
            await asyncio.sleep(
                min(CHECK_SECONDS * 2 ** min(failures, 20), LONGEST_BACKOFF_SECONDS)
            )

    async def _offer(self, guest: _WarmGuest) -> None:
        """Returns when the guest has been taken or dropped."""
        try:
            async with self._one_at_a_time:
                await self._give_way()
                await guest.start()
            self._warm.append(guest)
            since, machine_id = time.monotonic(), guest.edition.machine.id
            log.info("A guest of %s is warm.", machine_id)
            while not guest.taken and guest.is_fit:
                if await asyncio.to_thread(self._edition_of, machine_id) != guest.edition:
                    return
                await asyncio.sleep(CHECK_SECONDS)
                await guest.rest()
            if not guest.taken and time.monotonic() - since < STEADY_SECONDS:
                output = guest.performance.guest.last_output
                raise LaunchError(f"Its browser stopped, or would not wait. {output}")
        finally:
            if not guest.taken:
                if guest in self._warm:
                    self._warm.remove(guest)
                await guest.stop()

    async def _give_way(self) -> None:
        latest = time.monotonic() + LONGEST_DEFERRAL_SECONDS
        while (left := min(self._launched_at + HEAD_START_SECONDS, latest) - time.monotonic()) > 0:  # noqa: ASYNC110
            await asyncio.sleep(left)
