"""Holds a browser's request until there is a work to send it to.

It stands before the guest's proxy, which answers every request within minutes and does not
notice a browser that hangs up.
"""

import asyncio
import contextlib
import re
import secrets
from pathlib import Path
from urllib.parse import quote

from gateway.replay.proxy import MAX_CONNECTIONS, MAX_LINE_BYTES, REQUEST_SECONDS
from gateway.runtimes.duplex import copy
from gateway.runtimes.home_page import HOME_PAGE
from gateway.support.listening import abort, listen

# These give a page a clock, `performance.now`, that starts with its navigation. After a redirect
# it would count the wait too, and an animation would begin minutes in. So they wait in a page,
# which starts a new navigation; that also spares them drawing a spinner all the while.
_HAS_PAGE_CLOCK = re.compile(
    rb"^user-agent:.*(AppleWebKit|Firefox|Trident)/", re.IGNORECASE | re.MULTILINE
)
_PAGE = """<meta name="referrer" content="no-referrer"><link rel="icon" href="data:,">
<body onload="setTimeout(ask, 0)"><script>
function ask() {
  var call = new XMLHttpRequest();
  call.onreadystatechange = function () {
    if (call.readyState == 4 && call.status == 200) location.replace(call.responseText);
  };
  call.open("GET", "destination");
  call.send();
}
</script>"""
_PRINTABLE = "".join(map(chr, range(0x21, 0x7F)))


class WaitingRoom:
    def __init__(self) -> None:
        self.url = f"{HOME_PAGE}{secrets.token_hex(4)}/"
        """Where the browser is to start."""
        self.occupied = asyncio.Event()
        self.deserted = False
        """The browser gave up on its request."""
        self.is_loading = False
        """The held request is for a page, so the browser is in the middle of loading one."""
        self._destination = ""
        self._called = asyncio.Event()

    def send_on(self, url: str) -> None:
        self._destination = quote(url, _PRINTABLE)
        self._called.set()

    def before(self, proxy: Path, socket: Path) -> contextlib.AbstractAsyncContextManager[None]:
        """Listens at `socket`, and passes on to `proxy` whatever is not for the room."""

        async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
            with contextlib.suppress(OSError, EOFError, ValueError, asyncio.LimitOverrunError):
                async with asyncio.timeout(REQUEST_SECONDS):
                    line = await reader.readline()
                if line.startswith(f"GET {self.url}".encode()):
                    writer.write(await self._answer(line, reader))
                else:
                    await _pass_on(line, reader, writer, proxy)
                writer.close()
                async with asyncio.timeout(REQUEST_SECONDS):
                    await writer.wait_closed()

        return listen(
            socket, serve, abort, max_connections=MAX_CONNECTIONS, max_line_bytes=MAX_LINE_BYTES
        )

    async def _answer(self, line: bytes, reader: asyncio.StreamReader) -> bytes:
        async with asyncio.timeout(REQUEST_SECONDS):
            headers = b""
            while (header := await reader.readline()).strip():
                if len(headers := headers + header) > MAX_LINE_BYTES:
                    raise EOFError
        from_page = b"/destination" in line
        if not from_page and _HAS_PAGE_CLOCK.search(headers):
            return _response("200 OK", "Content-Type: text/html", _PAGE)
        self.is_loading = not from_page
        await self._hold(reader)
        if from_page:
            return _response("200 OK", "Content-Type: text/plain", self._destination)
        return _response("302 Found", f"Location: {self._destination}", "")

    async def _hold(self, reader: asyncio.StreamReader) -> None:
        """The browser's own patience is the deadline."""
        self.occupied.set()
        waits = [asyncio.create_task(each) for each in (self._called.wait(), _hung_up(reader))]
        try:
            await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for wait in waits:
                wait.cancel()
        if not self._called.is_set():
            self.deserted = True
            raise EOFError


async def _hung_up(reader: asyncio.StreamReader) -> None:
    with contextlib.suppress(OSError):
        await reader.read(1)


def _response(status: str, header: str, body: str) -> bytes:
    lines = (f"HTTP/1.0 {status}", header, f"Content-Length: {len(body)}", "Connection: close")
    return "\r\n".join((*lines, "", body)).encode()


async def _pass_on(
    line: bytes, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, proxy: Path
) -> None:
    """Until the proxy has said all. It keeps the deadlines."""
    answers, requests = await asyncio.open_unix_connection(proxy)

    async def send_rest() -> None:
        with contextlib.suppress(OSError):
            await copy(reader, requests)
            requests.write_eof()

    requests.write(line)
    sending = asyncio.create_task(send_rest())
    try:
        await copy(answers, writer)
    finally:
        sending.cancel()
        abort(requests)
