"""A cache that is bounded in bytes, and that makes each missing value only once."""

import asyncio
from collections import OrderedDict
from collections.abc import Callable, Coroutine, Hashable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class Cache(Generic[Value]):
    def __init__(self, capacity: int, size_of: Callable[[Any, Value], int]) -> None:
        """`size_of` takes a key and its value. The least recently used go first."""
        self._capacity, self._size_of = capacity, size_of
        self._held: OrderedDict[Hashable, tuple[Value, int]] = OrderedDict()
        self._making: dict[Hashable, asyncio.Task[Value]] = {}
        self.size = self.hits = self.misses = 0

    def peek(self, key: Hashable) -> Value | None:
        if (held := self._held.get(key)) is None:
            return None
        self._held.move_to_end(key)
        self.hits += 1
        return held[0]

    async def get(self, key: Hashable, make: Callable[[], Coroutine[Any, Any, Value]]) -> Value:
        """Callers of one key share one `make`, and its failure. A failure is not kept."""
        if (value := self.peek(key)) is not None:
            return value
        if key not in self._making:
            self.misses += 1
            self._making[key] = asyncio.create_task(make())
            self._making[key].add_done_callback(lambda task: self._keep(key, task))
        # One caller who leaves must not fail the others.
        return await asyncio.shield(self._making[key])

    def _keep(self, key: Hashable, task: asyncio.Task[Value]) -> None:
        del self._making[key]
        if task.cancelled() or task.exception():
            return
        if (size := self._size_of(key, task.result())) <= self._capacity:
            self._held[key] = task.result(), size
            self.size += size
            while self.size > self._capacity:
                self.size -= self._held.popitem(last=False)[1][1]
