"""One visitor's turn at one machine."""

import asyncio
import secrets
import time
from dataclasses import dataclass, field
from enum import StrEnum

from gateway.catalog.machine_spec import MachineSpec
from gateway.sessions.performance import Performance


class State(StrEnum):
    QUEUED = "queued"
    STARTING = "starting"
    READY = "ready"
    ENDED = "ended"
    FAILED = "failed"


@dataclass(frozen=True)
class Order:
    """What to launch. It comes from the catalogue, never from the visitor."""

    variant_id: str
    slug: str
    url: str
    machine: MachineSpec
    date: str | None


@dataclass(eq=False)
class Session:
    order: Order
    owner: str
    address: str
    id: str = field(default_factory=lambda: secrets.token_hex(16))
    state: State = State.QUEUED
    stage: str = "Waiting for a free machine"
    message: str = ""
    """Why it ended or failed."""
    performance: Performance | None = None
    task: asyncio.Task[None] | None = None
    over: asyncio.Event = field(default_factory=asyncio.Event)
    viewers: int = 0
    seen_at: float = field(default_factory=time.monotonic)
    used_at: float = field(default_factory=time.monotonic)
    ready_at: float | None = None
    prolonged: bool = False

    def note_presence(self) -> None:
        self.seen_at = time.monotonic()

    def note_use(self) -> None:
        self.seen_at = self.used_at = time.monotonic()

    def finish(self, state: State, message: str) -> None:
        """The first cause is the one that stands."""
        if not self.over.is_set():
            self.state, self.message, self.stage = state, message, ""
            self.note_presence()
            self.over.set()
