"""Undoes chunking and content encoding, so that a file is identified by what it is.

Archives often keep the header of an encoding that the crawler had already undone, so each
step checks the bytes before it believes the header.
"""

import hashlib
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import brotlicffi

from gateway.ingest.captures import Headers, Readable, header
from gateway.ingest.limits import CHUNK_BYTES, Budget

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_CHUNK_SIZE = re.compile(rb"([0-9a-fA-F]{1,15})[ \t]*(;[^\n]*)?\r?\n")
_MAX_LAYERS = 4


class Prefixed:
    """A stream with some bytes put back in front."""

    def __init__(self, prefix: bytes, rest: Readable) -> None:
        self._prefix, self._rest = prefix, rest

    def read(self, size: int, /) -> bytes:
        data, self._prefix = self._prefix[:size], self._prefix[size:]
        return data or self._rest.read(size)

    def readline(self, size: int, /) -> bytes:
        return self.read(size) if self._prefix else self._rest.readline(size)


@dataclass(frozen=True)
class Payload:
    size: int
    sha256: str
    damaged: bool


def decode(body: Readable, headers: Headers, target: Path, budget: Budget) -> Payload:
    """Writes the decoded body to `target`."""
    transfer = header(headers, "transfer-encoding").lower()
    with target.open("wb") as file:
        whole = copy_as_sent(body, headers, file)
    codings = re.findall(r"[a-z]+", f"{header(headers, 'content-encoding').lower()},{transfer}")
    layers = [_DECODERS[name] for name in reversed(codings) if name in _DECODERS]
    for decoder in layers[:_MAX_LAYERS]:
        whole &= _decompress(target, decoder, budget)
    size = target.stat().st_size
    promised = header(headers, "content-length")
    if not transfer and not layers and re.fullmatch(r"[0-9]{1,15}", promised):
        # Crawlers that rewrite line ends leave small differences.
        whole &= size >= int(promised) * 0.95
    with target.open("rb") as file:
        return Payload(size, hashlib.file_digest(file, "sha256").hexdigest(), not whole)


def copy_as_sent(body: Readable, headers: Headers, file: IO[bytes]) -> bool:
    """Undoes only the chunking, and says whether the body was whole."""
    if "chunked" in header(headers, "transfer-encoding").lower():
        return _unchunk(body, file)
    _copy(body, file)
    return True


def _copy(body: Readable, file: IO[bytes]) -> None:
    while data := body.read(CHUNK_BYTES):
        file.write(data)


def _unchunk(body: Readable, file: IO[bytes]) -> bool:
    line = body.readline(256)
    if not _CHUNK_SIZE.fullmatch(line):
        _copy(Prefixed(line, body), file)
        return True
    while match := _CHUNK_SIZE.fullmatch(line):
        if not (remaining := int(match[1], 16)):
            return True
        while remaining:
            if not (data := body.read(min(remaining, CHUNK_BYTES))):
                return False
            file.write(data)
            remaining -= len(data)
        body.readline(2)
        line = body.readline(256)
    return not line.strip()


def _decompress(
    path: Path, decoder: Callable[[IO[bytes]], Iterator[bytes]], budget: Budget
) -> bool:
    """Replaces the file with its decoded form, and says whether all of it decoded."""
    decoded, whole = path.with_name(f"{path.name}.decoded"), True
    with path.open("rb") as source, decoded.open("wb") as file:
        try:
            for data in decoder(source):
                budget.spend(len(data))
                file.write(data)
        except (zlib.error, brotlicffi.error, zstd.ZstdError, EOFError):
            whole = False
        never_encoded = not whole and not file.tell()
    if never_encoded:
        decoded.unlink()
        return True
    decoded.replace(path)
    return whole


def _inflate(source: IO[bytes], window: int) -> Iterator[bytes]:
    inflater = zlib.decompressobj(window)
    while not inflater.eof:
        data = inflater.unconsumed_tail or source.read(CHUNK_BYTES)
        yield (output := inflater.decompress(data, CHUNK_BYTES))
        if not data and not output and not inflater.eof:
            raise EOFError
    source.seek(-len(inflater.unused_data), 1)


def _gunzip(source: IO[bytes]) -> Iterator[bytes]:
    yield from _inflate(source, 31)
    while source.read(2) == b"\x1f\x8b":
        source.seek(-2, 1)
        yield from _inflate(source, 31)


def _deflate(source: IO[bytes]) -> Iterator[bytes]:
    """Servers disagree on whether `deflate` has a zlib header."""
    start = source.read(2)
    source.seek(0)
    wrapped = len(start) == 2 and start[0] & 15 == 8 and int.from_bytes(start) % 31 == 0
    return _inflate(source, 15 if wrapped else -15)


def _unbrotli(source: IO[bytes]) -> Iterator[bytes]:
    decoder = brotlicffi.Decompressor()
    while not decoder.is_finished():
        data = source.read(CHUNK_BYTES) if decoder.can_accept_more_data() else b""
        yield (output := decoder.process(data, output_buffer_limit=CHUNK_BYTES))
        if not data and not output and not decoder.is_finished():
            raise EOFError


def _unzstd(source: IO[bytes]) -> Iterator[bytes]:
    with zstd.ZstdFile(source) as file:
        while data := file.read(CHUNK_BYTES):
            yield data


_DECODERS = {"gzip": _gunzip, "deflate": _deflate, "br": _unbrotli, "zstd": _unzstd}
