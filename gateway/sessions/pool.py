"""Gives each session its guest: one that was started beforehand if it can, or else a new one."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator, Callable

from sqlalchemy.orm import Session

from gateway.catalogue.machine_spec import MachineSpec
from gateway.catalogue.machines import get_machine, is_offered, is_visitors_own, spec_of
from gateway.home import Home
from gateway.replay.proxy import Responder
from gateway.runtimes.registry import runtime_for
from gateway.sessions.performance import Performance, perform
from gateway.sessions.warm_guest import Edition, WarmGuest
from gateway.store.tables import MachineRow
from gateway.support.cancellation import uninterrupted
from gateway.support.errors import GatewayError, LaunchError

log = logging.getLogger(__name__)

CHECK_SECONDS = 1.0
# A launch has the processors to itself for this long, unless launches never let up.
HEAD_START_SECONDS = 3.0
LONGEST_DEFERRAL_SECONDS = 30
# A guest that is lost sooner than this counts as a failure, and the next is put off for longer.
STEADY_SECONDS = 20
LONGEST_BACKOFF_SECONDS = 600
CHOOSE_SECONDS = 60
UNMEASURED_MB = 512

FirstChoices = Callable[[Session], list[str]]
"""Gives the ids of machines, the one most worth warming first."""


async def _cancel(tasks: list[asyncio.Task[None]]) -> None:
    for task in tasks:
        task.cancel()
    await uninterrupted(asyncio.gather(*tasks, return_exceptions=True))


class Pool:
    def __init__(self, home: Home, first_choices: FirstChoices | None = None) -> None:
        self._home, self._first_choices = home, first_choices
        self._sizes_mb: dict[str, int] = {}
        self._warm: list[WarmGuest] = []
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
        if self._first_choices and "warm" not in self._home.settings.sessions.model_fields_set:
            places.append(asyncio.create_task(self._keep_first_choices(self._first_choices)))
        try:
            yield
        finally:
            await _cancel(places)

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

    async def _take(self, machine: MachineSpec, url: str) -> WarmGuest | None:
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

    def _edition_of(self, machine_id: str) -> Edition | str:
        """Or why the machine is not to be kept warm. Blocks."""
        with self._home.store.reading() as db:
            row = db.get(MachineRow, machine_id)
            if not row or is_visitors_own(row):
                return "no guest machine has that id. Check `sessions.warm` in config.yaml"
            if not is_offered(row):
                return "visitors are not offered it"
            edition = Edition(spec_of(row), row.fingerprint)
        if runtime_for(edition.machine).uses_home_page:
            return "it boots with the date of its work"
        return edition

    def _affordable(self, first_choices: FirstChoices) -> list[str]:
        """Only sandboxes, whose memory can be measured. Blocks."""
        budget = left = self._home.settings.sessions.warm_mb
        with self._home.store.reading() as db:
            rows = [get_machine(db, machine_id) for machine_id in first_choices(db)]
        chosen = []
        for row in rows:
            size = self._sizes_mb.get(row.id, min(UNMEASURED_MB, budget))
            if spec_of(row).runtime == "sandbox" and 0 < size <= left:
                chosen.append(row.id)
                left -= size
        return chosen

    async def _keep_first_choices(self, first_choices: FirstChoices) -> None:
        places: dict[str, asyncio.Task[None]] = {}
        try:
            while True:
                try:
                    wanted = await asyncio.to_thread(self._affordable, first_choices)
                except GatewayError as error:
                    log.warning("The machines to keep warm could not be chosen: %s", error)
                    wanted = list(places)
                await _cancel([places.pop(each) for each in places.keys() - set(wanted)])
                for machine_id in wanted:
                    if machine_id not in places:
                        places[machine_id] = asyncio.create_task(self._keep_one(machine_id))
                measuring = places.keys() - self._sizes_mb.keys()
                await asyncio.sleep(CHOOSE_SECONDS / (10 if measuring else 1))
        finally:
            await _cancel(list(places.values()))

    async def _keep_one(self, machine_id: str) -> None:
        failures, said = 0, ""
        while True:
            try:
                edition = await asyncio.to_thread(self._edition_of, machine_id)
                if isinstance(edition, Edition):
                    await self._offer(WarmGuest(edition))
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

    async def _offer(self, guest: WarmGuest) -> None:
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
                if (size := guest.megabytes) and not guest.taken:
                    self._sizes_mb[machine_id] = max(size, self._sizes_mb.get(machine_id, 0))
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
