"""How slow a guest has shown itself to be, whatever its definition says."""

import statistics
from collections import deque

from gateway.perception.observer import host_slowdown

_USUAL_PAGE_TURN = 1
_SLOWEST = 10


class Pace:
    def __init__(self) -> None:
        self._turns: deque[float] = deque(maxlen=5)

    def note_page_turn(self, seconds: float) -> None:
        """From following a link to seeing the small page behind it."""
        self._turns.append(seconds)

    @property
    def page_turn(self) -> float:
        """The seconds that one takes. A cold start, or a dropped click, changes nothing."""
        return statistics.median_low(self._turns or [0])

    @property
    def factor(self) -> float:
        """How many times longer than usual to wait for it."""
        # Waits already allow for a busy host.
        return min(_SLOWEST, max(1, self.page_turn / _USUAL_PAGE_TURN / host_slowdown()))
