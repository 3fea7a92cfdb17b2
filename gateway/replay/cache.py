"""Replayed answers that are held whole in memory."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from gateway.replay.proxy import ProxyResponse

MAX_BODY_BYTES = 4 << 20
"""Longer answers are streamed each time."""
_OVERHEAD_BYTES = 1000


@dataclass(frozen=True)
class Whole:
    status: int
    headers: tuple[tuple[str, str], ...]
    body: bytes
    etag: str
    missing_url: str | None = None

    @classmethod
    def of(
        cls, status: int, headers: Iterable[tuple[str, str]], body: bytes, missing: str | None
    ) -> Self:
        kept = tuple(
            pair for pair in headers if pair[0].lower() not in ("content-length", "accept-ranges")
        )
        if status != 200:
            return cls(status, kept, body, "", missing)
        etag = f'"{hashlib.sha256(body).hexdigest()[:24]}"'
        return cls(status, (*kept, ("ETag", etag), ("Accept-Ranges", "bytes")), body, etag)


def size_in_memory(key: tuple[object, ...], value: Whole | ProxyResponse | bool) -> int:
    size = _OVERHEAD_BYTES + sum(len(part) for part in key if isinstance(part, str))
    if isinstance(value, bool):
        return size
    size += sum(len(name) + len(content) for name, content in value.headers)
    return size + (len(value.body) if isinstance(value.body, bytes) else 0)
