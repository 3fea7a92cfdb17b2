"""Response bodies that are held in memory or lie inside a file, and byte ranges of them."""

import asyncio
import hashlib
import re
from collections.abc import AsyncIterator
from dataclasses import dataclass
from pathlib import Path

from gateway.support.errors import GatewayError

_CHUNK_BYTES = 1 << 18


class DamagedCopyError(GatewayError, OSError):
    """A file is missing, cut short or changed."""


@dataclass(frozen=True)
class FileSlice:
    path: Path
    offset: int
    length: int
    sha256: str = ""
    """If given, reading the whole checks it."""

    def __len__(self) -> int:
        return self.length

    def read(self, start: int = 0, count: int | None = None) -> bytes:
        """Blocks."""
        wanted = self.length - start if count is None else min(count, self.length - start)
        try:
            with self.path.open("rb") as file:
                file.seek(self.offset + start)
                data = file.read(wanted)
        except OSError as error:
            raise DamagedCopyError(f"{self.path}: cannot be read ({error.strerror}).") from error
        if len(data) < wanted or (wanted == self.length and not self._matches(data)):
            raise DamagedCopyError(f"{self.path}: is damaged. Run `gateway verify`.")
        return data

    def _matches(self, data: bytes) -> bool:
        return not self.sha256 or hashlib.sha256(data).hexdigest() == self.sha256


Body = bytes | FileSlice


async def chunks(body: Body, span: range) -> AsyncIterator[bytes]:
    for start in range(span.start, span.stop, _CHUNK_BYTES):
        count = min(_CHUNK_BYTES, span.stop - start)
        if isinstance(body, bytes):
            yield body[start : start + count]
        else:
            yield await asyncio.to_thread(body.read, start, count)


async def whole(body: Body) -> bytes:
    return body if isinstance(body, bytes) else await asyncio.to_thread(body.read)


def select_range(header: str | None, length: int) -> tuple[int, range, dict[str, str]]:
    """The status, bytes and extra header that answer a Range header. Odd ones are ignored."""
    match = header and re.fullmatch(r"bytes=([0-9]{0,18})-([0-9]{0,18})", header.strip().lower())
    if not match or not any(match.groups()):
        return 200, range(length), {}
    first, last = match.groups()
    if not first:
        span = range(max(0, length - int(last)), length)
    elif last and int(last) < int(first):
        return 200, range(length), {}
    else:
        span = range(int(first), min(length, int(last) + 1) if last else length)
    if not span:
        return 416, range(0), {"Content-Range": f"bytes */{length}"}
    return 206, span, {"Content-Range": f"bytes {span.start}-{span.stop - 1}/{length}"}
