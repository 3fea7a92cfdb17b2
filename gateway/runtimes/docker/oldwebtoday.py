"""Runs the browser images of oldweb.today, which expect a network and a screen of their own.

Each guest gets an internal network with a relay on it. Images from late 2018 on need a second
container for screen and sound; earlier ones bring their own screen.
"""

import asyncio
import contextlib
import secrets
from collections.abc import Sequence
from urllib.parse import quote

import aiohttp
from docker.types import Mount

from gateway.catalogue.machine_spec import MachineSpec
from gateway.runtimes.contract import SOUND_CHANNELS, SOUND_RATE, Guest, Launch, Stream
from gateway.runtimes.docker import vnc_password
from gateway.runtimes.docker.containers import (
    ContainerGuest,
    Plan,
    script_mount,
    shared,
    socket_mounts,
)
from gateway.runtimes.docker.engine import Json, engine, labels_for
from gateway.runtimes.docker.recipes import GUEST_IMAGE
from gateway.runtimes.home_page import without_tls
from gateway.runtimes.socket_guest import CONNECT_SECONDS
from gateway.runtimes.threads import to_the_end
from gateway.support.cancellation import uninterrupted
from gateway.support.errors import LaunchError

DESKTOP_IMAGE = "oldwebtoday/remote-desktop-server"
_X_SOCKETS = "/tmp/.X11-unix"
_AUTHORITY_FILE = "/tmp/proxy-ca.pem"
_FOR_SUDO = {"SETUID", "SETGID"}


def is_theirs(image: Json) -> bool:
    return "wr.name" in (image["Config"].get("Labels") or {})


def helper_images(machine: MachineSpec, image: Json) -> list[str]:
    """The relay's image, and the desktop's if the browser needs one. Raises `LaunchError`."""
    if machine.command or machine.files or machine.assets:
        raise LaunchError("An oldweb.today image starts itself. Remove command, files and assets.")
    words = [*(image["Config"].get("Entrypoint") or ()), *(image["Config"].get("Cmd") or ())]
    if not any("/app/entry_point.sh" in word for word in words):
        return [GUEST_IMAGE, DESKTOP_IMAGE]
    if machine.sound:
        raise LaunchError(
            f"{machine.image} has the older layout, whose sound the gateway cannot relay. "
            "Set `sound: false`."
        )
    if _FOR_SUDO.difference(_granted(machine)) and "ALL" not in _granted(machine):
        raise LaunchError(
            f"{machine.image} has the older layout, which starts its screen with sudo. "
            "Set `capabilities: [SETUID, SETGID, AUDIT_WRITE]`, in a file on the host."
        )
    return [GUEST_IMAGE]


def _granted(machine: MachineSpec) -> set[str]:
    return {name.removeprefix("CAP_") for name in machine.capabilities}


def _chrome_mounts(launch: Launch, browser: Json) -> list[Mount]:
    """Chrome's own sandbox needs SYS_ADMIN, with which sudo would lead out of the container."""
    is_chrome = browser["Config"]["Labels"]["wr.name"] == "Chrome"
    if not is_chrome or _granted(launch.machine) & {"SYS_ADMIN", "ALL"}:
        return []
    return [script_mount(launch, "google-chrome.sh", "/usr/local/bin/google-chrome")]


async def start(launch: Launch, browser: Json, relay: Json, desktop: Json | None = None) -> Guest:
    guest = _Guest(launch, has_desktop=bool(desktop))
    try:
        await guest.assemble(browser, relay, desktop)
    except BaseException:
        await uninterrupted(guest.stop())
        raise
    return guest


class _Guest(ContainerGuest):
    def __init__(self, launch: Launch, *, has_desktop: bool) -> None:
        super().__init__(launch)
        self._name = f"netart-gateway-{secrets.token_hex(6)}"
        self._password = secrets.token_hex(4)
        self._needs_greeting = has_desktop
        self._relay_mounts: Sequence[Mount] = ()
        self._clients: dict[str, aiohttp.ClientSession] = {}
        self._control: asyncio.Task[None] | None = None

    async def assemble(self, browser: Json, relay: Json, desktop: Json | None) -> None:
        launch = self.launch
        await to_the_end(self._prepare)
        x_sockets = Mount(_X_SOCKETS, self._name, type="volume", no_copy=True)
        pulse = {"PULSE_SERVER": f"{_X_SOCKETS}/pulse-socket"}
        sound = {"RATE": str(SOUND_RATE), "CHANNELS": str(SOUND_CHANNELS), "HOME": "/tmp"}

        chrome = await to_the_end(_chrome_mounts, launch, browser)

        def theirs(image: Json, alias: str) -> Plan:
            mounts = [x_sockets, shared(launch.folder / "ca.pem", _AUTHORITY_FILE)]
            return Plan(
                image,
                environment=self._environment() | (pulse if desktop else {}),
                mounts=[*mounts, *chrome] if image is browser else mounts,
                network=self._name,
                alias=alias,
                as_built=True,
                capabilities=launch.machine.capabilities if image is browser else (),
            )

        command, mounts = ["/bin/sh", "/run/gateway/relay.sh"], [x_sockets, *self._relay_mounts]
        await self.add(Plan(relay, command, pulse | sound, mounts, ["/tmp"], self._name, "proxy"))
        await self.add(theirs(desktop or browser, "screen"))
        names = ["screen", "control", "sound"]
        await self.adopt_sockets(launch.folder / "sockets", names, launch.machine.start_seconds)
        if desktop:
            await self.add(theirs(browser, "browser"))

    def _prepare(self) -> None:
        launch, labels = self.launch, labels_for(self.launch.folder)
        (launch.folder / "ca.pem").write_bytes(launch.authority_pem)
        (launch.folder / "ca.pem").chmod(0o644)
        self._relay_mounts = [script_mount(launch, "relay.sh"), *socket_mounts(launch)]
        with engine() as client:
            # An internal network still reaches the host, unless the host has no address on it.
            no_host = {"com.docker.network.bridge.inhibit_ipv4": "true"}
            client.create_network(self._name, "bridge", no_host, internal=True, labels=labels)
            in_memory = {"type": "tmpfs", "device": "tmpfs", "o": "size=1m,mode=1777"}
            client.create_volume(self._name, "local", in_memory, labels)

    def _environment(self) -> dict[str, str]:
        launch = self.launch
        return {
            # Their scripts expand it unquoted, some of them under `eval`.
            "URL": quote(without_tls(launch.url), safe="%/:?=&#+,@"),
            "DISPLAY": ":99",
            "PROXY_HOST": "proxy",
            "PROXY_PORT": "8080",
            "PROXY_CA_FILE": _AUTHORITY_FILE,
            "SCREEN_WIDTH": str(launch.machine.screen.width),
            "SCREEN_HEIGHT": str(launch.machine.screen.height),
            "SCREEN_DEPTH": "24",
            "VNC_PASS": self._password,
            "REQ_ID": self._name,
            "WEBRTC_TURN_REST_AUTH_SECRET": self._password,
            **launch.machine.env,
        }

    async def _websocket(self, name: str, path: str) -> aiohttp.ClientWebSocketResponse:
        # This refuses a stopped guest, whose old path may by now lead to another's socket.
        socket = self.socket_path(name)
        if name not in self._clients:
            connector = aiohttp.UnixConnector(socket, limit=0)
            self._clients[name] = aiohttp.ClientSession(connector=connector)
        try:
            async with asyncio.timeout(CONNECT_SECONDS):
                return await self._clients[name].ws_connect(
                    f"http://screen{path}",
                    protocols=["binary"] if name == "screen" else [],
                    timeout=aiohttp.ClientWSTimeout(ws_close=1),
                )
        except (aiohttp.ClientError, OSError) as error:
            raise LaunchError(f"The machine's {name} is gone: {self.last_output}") from error

    async def _answers(self) -> bool:
        try:
            if self._needs_greeting:
                await self._greet()
            if await super()._answers():
                return True
        except (LaunchError, OSError):
            pass
        await asyncio.sleep(0.1)
        return False

    async def _greet(self) -> None:
        """The desktop starts VNC only when asked, and ends when this connection does."""
        control = await self._websocket("control", "/")
        await control.send_str("HELLO")
        await control.receive(CONNECT_SECONDS)
        await control.send_json({"webrtc": False})
        self._needs_greeting = False

        async def answer_pings() -> None:
            async for _ in control:
                pass

        self._control = asyncio.create_task(answer_pings())

    async def open_screen(self) -> Stream:
        async with contextlib.AsyncExitStack() as stack:
            server = await stack.enter_async_context(await self._websocket("screen", "/websockify"))
            try:
                await vnc_password.log_in(server, self._password)
            except OSError as error:
                raise LaunchError("The machine's screen stopped answering.") from error
            stack.pop_all()

        async def serve(viewer: Stream) -> None:
            async with server:
                await vnc_password.serve(server, viewer)

        return await self.adapted(serve)

    async def stop(self) -> None:
        if self._control:
            self._control.cancel()
        await super().stop()
        while self._clients:
            await self._clients.popitem()[1].close()
