"""Shows EaaS's own viewer in a sandboxed Chromium, whose screen then stands for the machine's.

That browser reaches the EaaS server and nothing else, and is never given the log-in.
"""

import asyncio
import contextlib
import json
from collections.abc import AsyncIterator
from pathlib import Path
from urllib.parse import unquote, urlsplit

from gateway.catalogue.machine_spec import MachineSpec, Software
from gateway.runtimes.contract import Guest, Launch
from gateway.runtimes.duplex import copy, until_first_ends
from gateway.runtimes.eaas.client import CALL_SECONDS
from gateway.runtimes.sandbox import SandboxRuntime
from gateway.support.cancellation import uninterrupted
from gateway.support.errors import LaunchError
from gateway.support.listening import listen

PAGE_HOST = "viewer.gateway.test"
MAX_CONNECTIONS = 64
_PAGE = (Path(__file__).parent / "viewer.html").read_bytes()
_OPTIONS = (
    *("--kiosk", "--no-first-run", "--disable-gpu", "--password-store=basic", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    *("--proxy-server={proxy}", "--proxy-bypass-list=<-loopback>"),
    # The client's files may be served without CORS headers; --test-type hides the warning.
    *("--disable-web-security", "--user-data-dir=/tmp/profile", "--test-type"),
    f"--unsafely-treat-insecure-origin-as-secure=http://{PAGE_HOST}",
)
# The visitor's keys arrive in this browser first.
_POLICIES = {
    "URLBlocklist": ["*"],
    "URLAllowlist": [f"http://{PAGE_HOST}/"],
    "DeveloperToolsAvailability": 2,
    "IncognitoModeAvailability": 1,
    "DownloadRestrictions": 3,
    "AllowFileSelectionDialogs": False,
    "PrintingEnabled": False,
    "TranslateEnabled": False,
    "HttpsUpgradesEnabled": False,
    # Xpra's client asks for these, and the question would cover the machine's screen.
    "DefaultClipboardSetting": 2,
    "DefaultNotificationsSetting": 2,
}


def viewer_machine(machine: MachineSpec) -> MachineSpec:
    return MachineSpec(
        id="eaas-viewer",
        name="EaaS viewer",
        runtime="sandbox",
        software=[Software(name="Chromium", package="chromium")],
        command=["chromium", *_OPTIONS, "--app={url}"],
        files={"/etc/chromium/policies/managed/gateway.json": json.dumps(_POLICIES)},
        screen=machine.screen,
        sound=False,
    )


def _address(url: str) -> tuple[str | None, int]:
    parts = urlsplit(url)
    return parts.hostname, parts.port or (80 if parts.scheme in ("http", "ws") else 443)


class Viewer:
    def __init__(self, settings: dict[str, str], reachable: list[str]) -> None:
        """`settings` are for viewer.html; the browser may connect to the hosts of `reachable`."""
        self._settings = settings
        self._reachable = set(map(_address, reachable))
        self.connected = False
        self.failure: str | None = None
        """The first thing to go wrong with the display, before it connected or after."""

    @contextlib.asynccontextmanager
    async def shown(self, launch: Launch) -> AsyncIterator[Guest]:
        folder = launch.folder / "viewer"
        await asyncio.to_thread(folder.mkdir, 0o700)
        machine, socket = viewer_machine(launch.machine), folder / "proxy.sock"
        own = Launch(machine, f"http://{PAGE_HOST}/", folder, socket, launch.authority_pem)
        async with self.listening(socket):
            browser = await SandboxRuntime().start(own)
            try:
                yield browser
            finally:
                await uninterrupted(browser.stop())

    def listening(self, socket: Path) -> contextlib.AbstractAsyncContextManager[None]:
        return listen(
            socket, self._serve, asyncio.StreamWriter.close, max_connections=MAX_CONNECTIONS
        )

    async def until_connected(self, browser: Guest, seconds: float) -> None:
        deadline = asyncio.get_running_loop().time() + seconds
        while not self.connected:
            late = asyncio.get_running_loop().time() > deadline
            if self.failure or late or not browser.running:
                cause = self.failure or ("no answer in time" if late else browser.last_output)
                raise LaunchError(
                    f"EaaS's viewer did not connect ({cause[-300:]}). Check that this host "
                    "reaches the server's /emucomp, and that the server's version of eaas-client "
                    f"is at {self._settings['client']}; if not, set client_url."
                )
            await asyncio.sleep(0.05)

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.suppress(OSError, EOFError, ValueError, asyncio.LimitOverrunError):
            async with asyncio.timeout(CALL_SECONDS):
                head = await reader.readuntil(b"\r\n\r\n")
            line, *headers = head.decode("latin-1").split("\r\n")[:-2]
            method, target, version = line.split()
            address = _address(f"//{target}" if method == "CONNECT" else target)
            if address == (PAGE_HOST, 80):
                writer.write(self._answer(target))
            elif address not in self._reachable:
                writer.write(b"HTTP/1.0 403 Forbidden\r\n\r\n")
            else:
                async with asyncio.timeout(CALL_SECONDS):
                    far = await asyncio.open_connection(*address)
                with contextlib.closing(far[1]):
                    if method == "CONNECT":
                        writer.write(b"HTTP/1.0 200 Connection established\r\n\r\n")
                    else:
                        path = urlsplit(target)._replace(scheme="", netloc="").geturl()
                        kept = [each for each in headers if not each.startswith("Proxy-")]
                        lines = [f"{method} {path} {version}", *kept, "Connection: close", "", ""]
                        far[1].write("\r\n".join(lines).encode("latin-1"))
                    await until_first_ends(copy(reader, far[1]), copy(far[0], writer))

    def _answer(self, url: str) -> bytes:
        parts = urlsplit(url)
        self.connected |= parts.path == "/connected"
        if parts.path == "/failed" and not self.failure:
            self.failure = unquote(parts.query) or "an error"
            if secret := self._settings.get("component"):  # it is enough to control the machine
                self.failure = self.failure.replace(secret, "ID")
        body = {"/": _PAGE, "/settings": json.dumps(self._settings).encode()}.get(parts.path, b"")
        head = f"HTTP/1.0 200 OK\r\nContent-Type: text/html\r\nContent-Length: {len(body)}\r\n\r\n"
        return head.encode() + body
