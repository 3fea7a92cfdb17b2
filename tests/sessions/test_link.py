"""The window and the quality, on a simulated connection with a clock of its own."""

from collections import deque
from dataclasses import dataclass, field

import pytest

from gateway.sessions.link import LARGEST_WINDOW, MAX_PIECES, Link

FRAME_BYTES = {8: 110_000, 6: 60_000, 4: 32_000, 2: 18_000, 1: 14_000}
STEP = 0.001


@dataclass
class Connection:
    link: Link = field(default_factory=Link)
    now: float = 0
    free_at: float = 0
    unsent: int = 0
    next_frame: float = 0
    under_way: deque = field(default_factory=deque)

    def run(self, seconds, megabits, round_trip, size=FRAME_BYTES.get):
        """Gives the share of the connection that was used, and the waits in its queue."""
        rate, end, before, waits = megabits * 125_000, self.now + seconds, self.link.sent, []
        while (now := self.now + STEP) < end:
            self.now = now
            while self.under_way and self.under_way[0][0] <= now:
                self.link.note_arrived(self.under_way.popleft()[1], now)
            if not self.unsent and now >= self.next_frame:
                self.unsent, self.next_frame = size(self.link.quality), now + 1 / 30
            while piece := min(self.unsent, self.link.room):
                self.unsent -= piece
                self.link.note_sent(piece, now)
                waits.append(max(self.free_at - now, 0))
                self.free_at = max(self.free_at, now) + piece / rate
                self.under_way.append((self.free_at + round_trip, self.link.sent))
        return (self.link.sent - before) / rate / seconds, waits


@pytest.mark.parametrize(("megabits", "round_trip"), [(1, 0.2), (5, 0.08), (20, 0.01), (50, 0.3)])
def test_too_much_picture_fills_the_connection_but_not_its_queue(megabits, round_trip):
    connection, endless = Connection(), lambda _: 10_000_000
    connection.run(30, megabits, round_trip, endless)
    used, waits = connection.run(60, megabits, round_trip, endless)
    assert used > 0.9
    assert sorted(waits)[len(waits) // 2] < 0.05


@pytest.mark.parametrize(("megabits", "qualities"), [(2, {1}), (5, {1, 2}), (1000, {8})])
def test_the_quality_is_the_best_that_keeps_up(megabits, qualities):
    (connection := Connection()).run(8, megabits, 0.08)
    assert connection.link.quality in qualities


def test_it_follows_a_connection_that_changes():
    (connection := Connection()).run(10, 1000, 0.01)
    connection.run(25, 5, 0.15)
    used, waits = connection.run(10, 5, 0.15)
    assert connection.link.quality <= 2
    assert used > 0.6 and sorted(waits)[len(waits) // 2] < 0.05
    connection.run(120, 1000, 0.01)
    assert connection.link.quality == 8


def test_a_visitor_who_confirms_nothing_or_everything_gets_a_bounded_window():
    silent, boastful = Link(), Link()
    while silent.room:
        silent.note_sent(1, 0)
    assert silent.sent == MAX_PIECES
    for _ in range(100):
        before = boastful.sent
        while boastful.room:
            boastful.note_sent(boastful.room, 0)
        boastful.note_arrived(1 << 63, 0)
    assert LARGEST_WINDOW <= boastful.sent - before < 1.2 * LARGEST_WINDOW
