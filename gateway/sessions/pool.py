"""Gives each session its guest."""

import contextlib
from collections.abc import AsyncIterator

from gateway.catalog.machine_spec import MachineSpec
from gateway.home import Home
from gateway.replay.proxy import Responder
from gateway.sessions.performance import Performance, perform


class Pool:
    def __init__(self, home: Home) -> None:
        self._home = home

    @property
    def waiting(self) -> int:
        """Guests that are warm and belong to nobody."""
        return 0

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        yield

    def perform(
        self, machine: MachineSpec, url: str, responder: Responder, *, date: str | None = None
    ) -> contextlib.AbstractAsyncContextManager[Performance]:
        return perform(machine, url, responder, date=date)
