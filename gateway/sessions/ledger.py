"""Where the queue is kept. A lone gateway keeps it in memory; `shared_ledger` is for several."""

from dataclasses import dataclass, field, replace

from gateway.sessions.queue_rules import Ticket, Turn, check_caps, give_turns
from gateway.sessions.session import Order, Progress
from gateway.settings import SessionSettings


@dataclass(frozen=True)
class Entry:
    """All that is needed to carry on with a session."""

    ticket: Ticket
    order: Order
    progress: Progress


@dataclass(frozen=True)
class Report:
    """What has happened at this gateway since it last reported."""

    held: frozenset[str]
    changed: list[Entry]
    forgotten: list[str]
    newcomer: Entry | None = None


@dataclass(frozen=True)
class Board:
    tickets: list[Ticket] = field(default_factory=list)
    """Of every gateway, oldest first, less those that are done."""
    inherited: list[Entry] = field(default_factory=list)
    lost: set[str] = field(default_factory=set)
    """Sessions that another gateway has taken over from this one."""


@dataclass(frozen=True)
class Holder:
    """The gateway that has a session."""

    url: str
    secret: str


class Ledger:
    in_touch = True
    """False while other gateways may have given this one up."""

    def __init__(self, limits: SessionSettings) -> None:
        self._limits = limits
        self._tickets: dict[str, Ticket] = {}

    async def exchange(self, report: Report) -> Board:
        """Takes in the report and gives turns, or else raises and changes nothing."""
        tickets = self._tickets | {entry.ticket.id: entry.ticket for entry in report.changed}
        line = [replace(ticket) for ticket in tickets.values() if ticket.turn is not Turn.DONE]
        if report.newcomer:
            check_caps(line, report.newcomer.ticket, self._limits)
            line.append(report.newcomer.ticket)
        give_turns(line, self._limits.total)
        self._tickets = {ticket.id: ticket for ticket in line}
        return Board(line)

    async def find(self, session_id: str) -> tuple[Entry, Holder] | None:
        """A session that this gateway may not have."""
        return None
