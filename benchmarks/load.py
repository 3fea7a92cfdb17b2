"""An HTTP client that is much cheaper than any server it measures, and that checks each answer."""

import itertools
import re
import selectors
import socket
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

CONNECTIONS = 8
_HEAD_BYTES = 4096
_LENGTH = re.compile(rb"\r\ncontent-length: *(\d+)")

Address = tuple[str, int] | str
"""A host and port, or the path of a Unix socket."""


@dataclass
class _Exchange:
    """Counts an answer's bytes, and keeps only its head and its end."""

    received: int = 0
    size: int | None = None
    chunked: bool = False
    closes: bool = False
    kept: bytes = b""

    def take(self, chunk: memoryview) -> bool:
        """Says whether the answer is complete."""
        self.received += len(chunk)
        if self.size is None:
            self.kept += chunk[:_HEAD_BYTES]
            if (end := self.kept.find(b"\r\n\r\n")) < 0 and chunk:
                return False
            head = self.kept[:end].lower()
            if head[9:12] != b"200":
                raise RuntimeError(f"The server answered {self.kept[:300]!r}")
            length = _LENGTH.search(head)
            self.size = end + 4 + int(length[1]) if length else -1
            self.chunked = b"transfer-encoding: chunked" in head
            self.closes = head.startswith(b"http/1.0") or b"connection: close" in head
        if self.size >= 0:
            if not chunk:
                raise RuntimeError("The server broke off an answer.")
            return self.received >= self.size
        self.kept = (self.kept + chunk[-7:])[-7:]
        return not chunk or (self.chunked and self.kept == b"\r\n0\r\n\r\n")


def get(target: str, host: str, *headers: str) -> bytes:
    return "\r\n".join((f"GET {target} HTTP/1.1", f"Host: {host}", *headers, "\r\n")).encode()


def _connect(address: Address) -> socket.socket:
    link = socket.socket(socket.AF_UNIX if isinstance(address, str) else socket.AF_INET)
    link.connect(address)
    return link


def rate(address: Address, requests: Iterable[bytes], seconds: float = 600) -> float:
    """Answers a second, over several connections, until the requests or the time run out."""
    waiting, done, started = iter(requests), 0, time.perf_counter()
    buffer = memoryview(bytearray(1 << 20))
    with selectors.DefaultSelector() as selector:

        def send(link: socket.socket | None) -> None:
            request = next(waiting, None) if time.perf_counter() - started < seconds else None
            if request:
                link = link or _connect(address)
                link.sendall(request)
                selector.register(link, selectors.EVENT_READ, _Exchange())
            elif link:
                link.close()

        for _ in range(CONNECTIONS):
            send(None)
        while selector.get_map():
            if not (ready := selector.select(60)):
                raise TimeoutError("The server stopped answering.")
            for key, _ in ready:
                link = key.fileobj
                if key.data.take(buffer[: link.recv_into(buffer)]):
                    done += 1
                    selector.unregister(link)
                    if key.data.closes:
                        link.close()
                    send(None if key.data.closes else link)
    return done / (time.perf_counter() - started)


def steady_rate(address: Address, requests: Sequence[bytes]) -> float:
    return rate(address, itertools.cycle(requests), seconds=2)


def in_turns(ours: Callable[[], float], peer: Callable[[], float], rounds: int = 5) -> list[float]:
    """The median of each, taken alternately so that both meet the same machine."""
    pairs = [(ours(), peer()) for _ in range(rounds)]
    return [statistics.median(side) for side in zip(*pairs, strict=True)]
