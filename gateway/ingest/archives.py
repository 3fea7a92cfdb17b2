"""Reads WARC and ARC records, from a plain stream or one that is compressed in any way."""

import hashlib
import json
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import IO, Any

from gateway.catalogue.likeness import request_fields
from gateway.catalogue.urls import clean_url
from gateway.ingest.captures import Capture, Headers, Notes, Readable, Submission
from gateway.ingest.decoding import Prefixed
from gateway.ingest.limits import (
    CHUNK_BYTES,
    LINE_COST,
    MAX_HEADER_BYTES,
    MAX_HEADER_LINES,
    MAX_LISTING_BYTES,
    Budget,
)
from gateway.ingest.unpacking import CORRUPT, unpacked
from gateway.support.errors import InputError

# Version 2 has five more fields between the date and the length.
ARC_RECORD = re.compile(
    rb"([a-zA-Z]{2,10}:.{1,4000}?) \S{1,45} (\d{8,17}) (?:.{0,2000} )?(\d{1,15})"
)
_MAX_REQUEST_BYTES = 1 << 20
_MAX_ID_LENGTH = 300
_CONTROLS = bytes(32 if (n < 32 and n != 10) or n == 127 else n for n in range(256))
_HEADER_NAME = re.compile(r"[A-Za-z0-9_-]+")
_STATUS_LINE = re.compile(rb"\s{0,4}(?:HTTP(?:/\S*)?|ICY) +([1-5]\d\d)", re.IGNORECASE)
_BARE_STATUS_LINE = re.compile(rb"([1-5]\d\d) [A-Za-z ]{1,40}\r?\n")
_NO_SCHEME = re.compile(r"(//)?(www\.[\w.-]+$|[\w-]+(\.[\w-]+)+(:\d+)?/)")
# What a crawler notes about its own doings.
_BOOKKEEPING = re.compile(r"(dns|whois|filedesc|metadata|urn):", re.IGNORECASE)
_UNDATED = "19700101000000"


class DamageError(Exception):
    """The container ends, or stops making sense, inside a record."""


class _LongHeaderError(DamageError):
    def __init__(self) -> None:
        super().__init__(
            f"a header is longer than {MAX_HEADER_BYTES >> 10} KB or {MAX_HEADER_LINES} lines"
        )


class _Block:
    """The next `length` bytes of a stream, which must all be there."""

    def __init__(self, stream: IO[bytes], length: int, budget: Budget) -> None:
        self._stream, self.remaining, self._budget = stream, length, budget

    def read(self, size: int, /) -> bytes:
        return self._take(self._stream.read, size)

    def readline(self, size: int = MAX_HEADER_BYTES, /) -> bytes:
        self._budget.spend(LINE_COST)
        return self._take(self._stream.readline, size)

    def read_head(self) -> bytes:
        """The lines up to an empty one. Most of a crawl's lines are these, so it is one loop."""
        lines: list[bytes] = []

        def read(room: int) -> bytes:
            while room and len(lines) <= MAX_HEADER_LINES:
                lines.append(line := self._stream.readline(room))
                room -= len(line)
                if not line.strip():
                    break
            return b"".join(lines) if lines[-1] else b""

        head = self._take(read, MAX_HEADER_BYTES)
        self._budget.spend(LINE_COST * len(lines))
        if len(head) == MAX_HEADER_BYTES or (len(lines) > MAX_HEADER_LINES and lines[-1].strip()):
            raise _LongHeaderError
        return head

    def _take(self, read: Any, size: int) -> bytes:
        if not (size := min(size, self.remaining)):
            return b""
        try:
            data: bytes = read(size)
        except CORRUPT as error:
            raise DamageError("its compression is cut off or corrupt") from error
        if not data:
            raise DamageError("it is cut off")
        self.remaining -= len(data)
        self._budget.spend(len(data))
        return data


def read_archive(
    file: IO[bytes], name: str, budget: Budget, notes: Notes
) -> Iterator[Capture | Submission]:
    """A damaged archive gives its good records and a warning.

    Reading a capture's body may raise `DamageError`; drop that capture and carry on.
    """
    records = 0
    try:
        stream = _opened(file)
        while line := _next_line(stream, budget):
            budget.count_file()
            fields = _record_fields(line, _Block(stream, MAX_HEADER_BYTES, budget))
            block = _Block(stream, int(fields["content-length"]), budget)
            try:
                if item := _interpret(fields, block, notes):
                    yield item
            except _LongHeaderError as error:
                notes.warn(f"{name}: record {records + 1} was left out: {error}.")
            while block.read(CHUNK_BYTES):
                pass
            records += 1
    except DamageError as damage:
        if not records:
            raise InputError(f"{name}: has no whole record: {damage}. Copy it again.") from damage
        notes.warn(f"{name}: only the first {records} records could be read: {damage}.")


def _opened(file: IO[bytes]) -> IO[bytes]:
    try:
        return unpacked(file)
    except CORRUPT as error:
        raise DamageError("its compression is cut off or corrupt") from error


def _next_line(stream: IO[bytes], budget: Budget) -> bytes:
    """Skips the empty lines between records."""
    for _ in range(1000):
        try:
            line = stream.readline(8192)
        except CORRUPT as error:
            raise DamageError("its compression is cut off or corrupt") from error
        budget.spend(len(line) + LINE_COST)
        if (text := line.removeprefix(b"\xef\xbb\xbf").strip(b"\r\n\t\0 ")) or not line:
            return text
    raise DamageError("it goes on with nothing but padding")


def _record_fields(line: bytes, head: _Block) -> dict[str, str]:
    if line[:5].upper() == b"WARC/":
        fields = {name.lower(): _as_text(value) for name, value in reversed(_read_headers(head))}
        if len(line.split()) > 2:
            raise DamageError("it has the one-line headers of the WARC drafts up to 0.10")
        if not re.fullmatch(r"[0-9]{1,15}", fields.get("content-length", "")):
            raise DamageError("a record states no length")
        return fields
    if not (match := ARC_RECORD.fullmatch(line)):
        raise DamageError("something other than a record follows, as after a copy in text mode")
    url, date, length = (part.decode(errors="surrogateescape") for part in match.groups())
    return {
        "warc-type": "response",
        "warc-target-uri": url,
        "warc-date": date,
        "content-length": length,
    }


def _as_text(value: str) -> str:
    """A record's own fields should be UTF-8. Other bytes in an address stay as they are."""
    return value.encode("latin-1").decode(errors="surrogateescape")


def _interpret(fields: dict[str, str], block: _Block, notes: Notes) -> Capture | Submission | None:
    kind = fields.get("warc-type", "").lower()
    if kind == "warcinfo":
        notes.list_pages(_listed_pages(block.read(MAX_LISTING_BYTES)))
    target = fields.get("warc-target-uri", "").strip("<>")
    if kind in ("warcinfo", "metadata") or _BOOKKEEPING.match(target):
        return None
    if not (url := _address(target)):
        if kind != "request":
            notes.drop("have no http or https address", target or "one with no address at all")
        return None
    record_id, partner, digest, original = (
        fields.get(f"warc-{name}", "")[:_MAX_ID_LENGTH]
        for name in ("record-id", "concurrent-to", "payload-digest", "refers-to")
    )
    if kind == "request":
        method = block.readline(8192).partition(b" ")[0].decode("latin-1").upper()
        if method == "GET" or not re.fullmatch(r"[A-Z]{3,10}", method):
            return None
        _read_headers(block)
        sent = block.read(_MAX_REQUEST_BYTES)
        digest = hashlib.sha256(sent).hexdigest()
        return Submission(url, method, digest, record_id, partner, request_fields(sent))
    if kind not in ("response", "resource", "revisit", "continuation"):
        notes.drop("are conversions, or of an unknown type", url)
        return None
    capture = Capture(
        url,
        _timestamp(fields.get("warc-date", "")),
        truncated="warc-truncated" in fields and kind != "revisit",
        record_id=record_id,
        concurrent_to=partner,
        payload_digest=digest.rpartition(":")[2].lower(),
    )
    if kind != "revisit" and re.fullmatch(r"[0-9]{1,9}", fields.get("warc-segment-number", "")):
        capture = replace(
            capture,
            segment=int(fields["warc-segment-number"]),
            segment_of=fields.get("warc-segment-origin-id", record_id)[:_MAX_ID_LENGTH],
            last_segment="warc-segment-total-length" in fields,
        )
    if kind == "continuation":
        if capture.segment > 1:
            return replace(capture, body=block)
        notes.drop("continue a record that is not here", url)
        return None
    if kind == "resource":
        served = fields.get("content-type", "").encode("ascii", "ignore").decode()
        return replace(capture, headers=(("Content-Type", served),) if served else (), body=block)
    status, headers, body = _read_response(block)
    if kind == "response":
        return replace(capture, status=status, headers=headers, body=body)
    return replace(
        capture,
        status=status,
        headers=headers,
        refers_to_id=original,
        refers_to_url=_address(fields.get("warc-refers-to-target-uri", "")) or "",
        refers_to_timestamp=_timestamp(fields.get("warc-refers-to-date", "")),
    )


def _address(target: str) -> str | None:
    """Tools that pack a folder may leave the scheme out."""
    return clean_url(f"http://{target.lstrip('/')}" if _NO_SCHEME.match(target) else target)


def _read_response(block: _Block) -> tuple[int, Headers, Readable]:
    while True:
        line = block.readline(8192)
        if bare := _BARE_STATUS_LINE.fullmatch(line):
            # Only a header after it tells it from the text of a page.
            following = block.readline(8192)
            if not re.match(rb"[A-Za-z-]+: ", following):
                return 200, (), Prefixed(line + following, block)
            return int(bare[1]), _headers_in(following + block.read_head()), block
        if not (match := _STATUS_LINE.match(line)):
            return 200, (), Prefixed(line, block)  # HTTP/0.9 has no head
        headers = _read_headers(block)
        if int(match[1]) >= 200 or not block.remaining:
            return int(match[1]), headers, block


def _read_headers(block: _Block) -> Headers:
    return _headers_in(block.read_head())


def _headers_in(head: bytes) -> Headers:
    """Latin-1 keeps every byte of a value, whatever the server meant by it."""
    headers: list[tuple[str, str]] = []
    for text in head.translate(_CONTROLS).decode("latin-1").split("\n"):
        if not text.strip(" "):
            continue
        name, colon, value = text.partition(":")
        if text.startswith(" ") and headers:
            headers[-1] = (headers[-1][0], f"{headers[-1][1]} {text.strip(' ')}")
        elif colon and _HEADER_NAME.fullmatch(name.strip()):
            headers.append((name.strip(), value.strip(" ")))
    return tuple(headers)


def _timestamp(date: str) -> str:
    digits = re.sub(r"[^0-9]", "", date)[:14].ljust(14, "0")
    try:
        return (
            digits
            if 1970 <= datetime.fromisoformat(f"{digits[:8]}T{digits[8:]}").year < 3000
            else _UNDATED
        )
    except ValueError:
        return _UNDATED


def _listed_pages(warcinfo: bytes) -> list[str]:
    """Webrecorder lists a recording's pages in its warcinfo record."""
    for line in warcinfo.split(b"\n", MAX_HEADER_LINES):
        if line.startswith(b"json-metadata:"):
            try:
                pages = json.loads(line.partition(b":")[2])["pages"]
                ordered = sorted(pages, key=lambda page: str(page.get("timestamp", "")))
                return [str(page["url"]) for page in ordered]
            except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
                continue
    return []
