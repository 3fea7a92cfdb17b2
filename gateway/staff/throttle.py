"""Slows the guessing of passwords."""

import time
from collections import OrderedDict

WINDOW_SECONDS = 900
_MAX_KEYS = 50_000


class Throttle:
    """Allows each key so many attempts in a window. Attempts count before they are judged."""

    def __init__(self, attempts: int) -> None:
        self._attempts = attempts
        self._recent: OrderedDict[str, list[float]] = OrderedDict()

    def seconds_to_wait(self, key: str) -> int:
        moment = time.monotonic()
        times = [each for each in self._recent.get(key, []) if moment - each < WINDOW_SECONDS]
        return int(times[0] + WINDOW_SECONDS - moment) + 1 if len(times) >= self._attempts else 0

    def count(self, key: str) -> None:
        self._recent[key] = [*self._recent.pop(key, []), time.monotonic()][-self._attempts :]
        if len(self._recent) > _MAX_KEYS:
            self._recent.popitem(last=False)

    def forgive(self, key: str) -> None:
        """Takes back the latest attempt, which turned out to be right."""
        if self._recent.get(key):
            self._recent[key].pop()
