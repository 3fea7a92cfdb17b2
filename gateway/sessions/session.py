"""One visitor's turn at one machine."""

import asyncio
import secrets
import time
from dataclasses import dataclass, field
from enum import StrEnum

from gateway.catalogue.machine_spec import MachineSpec
from gateway.sessions.performance import Performance
from gateway.sessions.queue_rules import Turn

_WAITING = "Waiting for a free machine"
_CLOCK_OFFSET = time.time() - time.monotonic()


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


@dataclass(frozen=True)
class Progress:
    """How far a session has come, in a form that means the same on another host."""

    state: State
    message: str
    notice: str
    ready_time: float | None
    prolonged: bool
    handle: str | None


@dataclass(eq=False)
class Session:
    order: Order
    owner: str
    address: str
    id: str = field(default_factory=lambda: secrets.token_hex(16))
    state: State = State.QUEUED
    turn: Turn = Turn.WAITING
    stage: str = _WAITING
    message: str = ""
    """Why it ended or failed."""
    notice: str = ""
    """What its visitor should know while it goes on."""
    handle: str | None = None
    """Of its guest, if another gateway could take that over."""
    performance: Performance | None = None
    task: asyncio.Task[None] | None = None
    over: asyncio.Event = field(default_factory=asyncio.Event)
    viewers: int = 0
    seen_at: float = field(default_factory=time.monotonic)
    used_at: float = field(default_factory=time.monotonic)
    ready_at: float | None = None
    prolonged: bool = False

    @property
    def standing(self) -> tuple[Turn, Progress]:
        ended = Turn.LEAVING if self.task else Turn.DONE
        ready_time = self.ready_at and self.ready_at + _CLOCK_OFFSET
        return ended if self.over.is_set() else self.turn, Progress(
            self.state, self.message, self.notice, ready_time, self.prolonged, self.handle
        )

    def carry_on(self, progress: Progress) -> None:
        """From where another gateway left it. Its time limit stands."""
        self.notice, self.handle = progress.notice, progress.handle
        self.ready_at = progress.ready_time and progress.ready_time - _CLOCK_OFFSET
        self.prolonged = progress.prolonged
        if progress.state in (State.ENDED, State.FAILED):
            self.finish(progress.state, progress.message)

    def wait_in_line(self, turn: Turn) -> None:
        if not self.over.is_set():
            self.turn, self.state, self.stage = turn, State.QUEUED, _WAITING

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
