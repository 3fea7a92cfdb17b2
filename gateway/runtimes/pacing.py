"""Keeps a guest that floods a stream from taking the gateway's time."""

import asyncio
import time

_BURST_SECONDS = 1


class Pace:
    def __init__(self, per_second: float) -> None:
        self._per_second = per_second
        self._paid_until = 0.0

    def delay(self, amount: int) -> float:
        """How long to wait, now that `amount` more has passed."""
        moment = time.monotonic()
        self._paid_until = max(self._paid_until, moment) + amount / self._per_second
        return max(self._paid_until - moment - _BURST_SECONDS, 0)

    async def spend(self, amount: int) -> None:
        if seconds := self.delay(amount):
            await asyncio.sleep(seconds)
