"""The rules of the queue: who may join it, and whose turn it is. Lists are oldest first."""

import ipaddress
from dataclasses import dataclass
from enum import StrEnum

from gateway.settings import SessionSettings
from gateway.support.errors import GatewayError


class CapacityError(GatewayError):
    """A cap on sessions is reached."""


class Turn(StrEnum):
    WAITING = "waiting"  # for a place under the cap
    CROWDED = "crowded"  # also for room in its runtime, which was full
    TRYING = "trying"  # at the head of the crowd, and asking the runtime again
    PLAYING = "playing"
    LEAVING = "leaving"  # over, but a guest holds its place until it is wholly gone
    DONE = "done"


IN_LINE = (Turn.WAITING, Turn.CROWDED, Turn.TRYING)
OPEN = (*IN_LINE, Turn.PLAYING)
HOLDS_A_PLACE = (Turn.TRYING, Turn.PLAYING, Turn.LEAVING)


@dataclass
class Ticket:
    """What the queue knows of a session."""

    id: str
    owner: str
    address: str
    variant_id: str
    runtime: str
    turn: Turn


def check_caps(tickets: list[Ticket], newcomer: Ticket, limits: SessionSettings) -> None:
    current = [ticket for ticket in tickets if ticket.turn in OPEN]
    if sum(ticket.owner == newcomer.owner for ticket in current) >= limits.per_visitor:
        raise CapacityError("You have as many machines open as one visitor may. End one first.")
    neighbours = sum(ticket.address == newcomer.address for ticket in current)
    if neighbours >= limits.per_address and not _is_loopback(newcomer.address):
        raise CapacityError("Too many machines are open from your network. Try again later.")
    if len(current) >= limits.total + limits.queue:
        raise CapacityError("Every machine is busy and the queue is full. Try again later.")


def give_turns(tickets: list[Ticket], total: int) -> list[Ticket]:
    """Gives the tickets that it changed. A full runtime is tried by one at a time, in order."""
    free = total - sum(ticket.turn in HOLDS_A_PLACE for ticket in tickets)
    full, changed = set(), []
    for ticket in tickets:
        before = ticket.turn
        if ticket.runtime in full:
            if before is Turn.WAITING:
                ticket.turn = Turn.CROWDED
        elif free > 0 and before in (Turn.WAITING, Turn.CROWDED):
            ticket.turn = Turn.PLAYING if before is Turn.WAITING else Turn.TRYING
            free -= 1
        if ticket.turn is Turn.TRYING:
            full.add(ticket.runtime)
        if ticket.turn is not before:
            changed.append(ticket)
    return changed


def _is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return False
