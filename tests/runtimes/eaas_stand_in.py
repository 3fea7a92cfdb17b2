"""A strict stand-in for an EaaS server. With a disk, each machine is a real QEMU running it.

It follows what EaaS's source says, in its oldest and newest versions, and takes nothing more.
"""

import asyncio
import base64
import contextlib
import secrets
import socket
import struct
import subprocess
import time
from dataclasses import dataclass, field
from pathlib import Path

from aiohttp import web

from gateway.runtimes.duplex import until_first_ends
from gateway.support.vendor_assets import vendor_folder
from tests.runtimes import guacamole_tunnel

ENVIRONMENT, UNPLUGGED = "7c0e5d52-dillo", "11aa22bb-offline"
USER, PASSWORD = "curator", "pass & word"
_MAC = "52:54:00:12:34:56"


@dataclass
class Machine:
    environment: str
    states: list[str]
    kept_alive_at: float = field(default_factory=time.monotonic)
    keepalives: int = 0
    process: asyncio.subprocess.Process | None = None
    card: socket.socket | None = None
    display: guacamole_tunnel.Tunnel | asyncio.StreamWriter | None = None
    keys: list[int] = field(default_factory=list)


@dataclass
class StandIn:
    folder: Path
    disk: Path | None = None
    of_2019: bool = False
    display: str = "guacamole"
    display_works: bool = True
    relative_mouse: bool = False
    needs_login: bool = False
    room: int = 4
    screenshots: bool = False
    client_timeout: float = 45
    url: str = ""
    machines: dict[str, Machine] = field(default_factory=dict)
    tokens: set[str] = field(default_factory=set)
    released: list[str] = field(default_factory=list)
    creating: asyncio.Event = field(default_factory=asyncio.Event)
    may_create: asyncio.Event | None = None

    @contextlib.asynccontextmanager
    async def serving(self):
        runner = web.AppRunner(self._application(), shutdown_timeout=0.5)
        await runner.setup()
        await web.TCPSite(runner, "127.0.0.1", 0).start()
        self.url = f"http://127.0.0.1:{runner.addresses[0][1]}"
        try:
            yield self
        finally:
            for component in list(self.machines):
                await self.drop(component)
            await runner.cleanup()

    def _application(self):
        app = web.Application(middlewares=[self._authenticate])
        one, realm = "/emil/components/{id}", "/auth/realms/master"
        listing = "EmilEnvironmentData" if self.of_2019 else "environment-repository/environments"
        client = "/a-copy/lib" if self.of_2019 else "/admin/eaas-client/lib"
        app.add_routes(
            [
                web.get(f"{realm}/.well-known/openid-configuration", self._discover),
                web.post(f"{realm}/token", self._token),
                web.get(
                    "/emil/" + ("Emil/buildInfo" if self.of_2019 else "admin/build-info"),
                    self._info,
                ),
                web.get(f"/emil/{listing}", self._environments),
                web.get(f"/emil/{listing}/{{id}}", self._details),
                web.post("/emil/components", self._create),
                web.get(f"{one}/state", self._state),
                web.post(f"{one}/keepalive", self._keepalive),
                web.get(f"{one}/controlurls", self._control_urls),
                web.get(f"{one}/screenshot", self._screenshot),
                web.get(f"{one}/stop", self._stop),
                web.delete(one, self._delete),
                web.get("/emucomp/components/{id}/xpra", self._xpra),
                web.route("*", "/emucomp/components/{id}/guacamole", self._guacamole),
                web.get(f"/emucomp/components/{{id}}/ws+ethernet/{_MAC}", self._ethernet),
                web.get(f"{client}/componentSession.js", self._client),
                web.get(f"{client}/guacamole.js", self._guacamole_client),
                web.static(f"{client}/novnc", vendor_folder("novnc")),
            ]
        )
        return app

    @web.middleware
    async def _authenticate(self, request, handler):
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if request.path.startswith("/emil/") and self.needs_login:
            if scheme and (scheme != "Bearer" or token not in self.tokens):
                return web.Response(status=401)
            if not scheme and not request.path.startswith("/emil/components/"):
                return web.Response(status=403)
        for component, machine in list(self.machines.items()):
            if time.monotonic() - machine.kept_alive_at > self.client_timeout:
                await self.drop(component)
        return await handler(request)

    async def _discover(self, _):
        return web.json_response({"token_endpoint": f"{self.url}/auth/realms/master/token"})

    async def _token(self, request):
        form = {"grant_type": "password", "username": USER, "password": PASSWORD, "scope": "openid"}
        as_eaas = request.headers["Authorization"] == f"Basic {base64.b64encode(b'eaas:').decode()}"
        if not as_eaas or dict(await request.post()) != form:
            return web.json_response({"error": "invalid_grant"}, status=401)
        self.tokens.add(token := secrets.token_hex())
        return web.json_response({"access_token": "not this one", "id_token": token})

    async def _info(self, _):
        return web.json_response({"status": "0", "version": "2019.11" if self.of_2019 else "2024"})

    async def _environments(self, _):
        dillo = {"envId": ENVIRONMENT, "title": "Debian + Dillo", "description": "<p>Small.</p>"}
        dillo |= {"operatingSystem": "Debian 12", "networkEnabled": True}
        return web.json_response([dillo, {"envId": UNPLUGGED, "networkEnabled": False}])

    async def _details(self, request):
        if request.match_info["id"] not in (ENVIRONMENT, UNPLUGGED):
            return web.json_response({"error": "No such environment"}, status=400)
        return web.json_response({"archive": "public", "enableRelativeMouse": self.relative_mouse})

    async def _create(self, request):
        order = await request.json()
        if order.get("type") != "machine" or set(order) - {"archive"} != {"type", "environment"}:
            return web.json_response({"error": "Invalid request"}, status=400)
        full = len(self.machines) >= self.room
        if full and not self.of_2019:
            return web.json_response({"error": "RESOURCES-EXHAUSTED-ERROR: no node"}, status=429)
        if full or order["environment"] not in (ENVIRONMENT, UNPLUGGED):
            return web.json_response({"error": "INTERNAL-SERVER-ERROR: failed"}, status=500)
        if self.of_2019 and order.get("archive") != "public":
            return web.json_response({"error": "Not in that archive"}, status=400)
        self.creating.set()
        if self.may_create:
            await self.may_create.wait()
        machine = Machine(
            order["environment"], ["OK"] if self.of_2019 else ["INITIALIZING", "RUNNING"]
        )
        self.machines[component := secrets.token_hex(8)] = machine
        if self.disk:
            await self._boot(component, machine)
        media = {"driveId": "-1"} if self.of_2019 else {"removableMediaList": []}
        return web.json_response({"id": component, **media}, status=201)

    async def _boot(self, component, machine):
        machine.card, far = socket.socketpair()
        with far:
            machine.process = await asyncio.create_subprocess_exec(
                *("setpriv", "--pdeathsig", "KILL", "qemu-system-x86_64", "-nodefaults"),
                *("-m", "256", "-drive", f"file={self.disk},snapshot=on", "-vga", "std"),
                *("-usb", "-device", "usb-tablet", "-vnc", f"unix:{component}"),
                *("-nic", f"socket,fd={far.fileno()},model=e1000,mac={_MAC}"),
                pass_fds=[far.fileno()],
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
            )

    async def drop(self, component):
        if (machine := self.machines.pop(component, None)) and machine.process:
            machine.process.kill()
            await machine.process.wait()
            machine.card.close()
            if machine.display:
                machine.display.close()

    def _machine(self, request, otherwise=web.HTTPInternalServerError):
        if request.match_info["id"] not in self.machines:
            raise otherwise(text="<html>An error page</html>", content_type="text/html")
        return self.machines[request.match_info["id"]]

    async def _state(self, request):
        states = self._machine(request).states
        return web.json_response({"state": states.pop(0) if len(states) > 1 else states[0]})

    async def _keepalive(self, request):
        machine = self._machine(request, web.HTTPNotFound)
        machine.kept_alive_at, machine.keepalives = time.monotonic(), machine.keepalives + 1
        return web.Response(status=204)

    async def _control_urls(self, request):
        base = f"{self.url}/emucomp/components/{request.match_info['id']}"
        urls = {self.display: f"{base}/{self.display}", "audio": f"{base}/audio"}
        if self.display == "guacamole":
            urls["guacamole"] += f"#pointerLock={str(self.relative_mouse).lower()}"
        if self._machine(request).environment != UNPLUGGED:
            urls[f"ws+ethernet+{_MAC}"] = f"ws{base.removeprefix('http')}/ws+ethernet/{_MAC}"
        return web.json_response(urls)

    async def _screenshot(self, request):
        self._machine(request)
        return web.Response(body=b"\x89PNG") if self.screenshots else web.Response(status=500)

    async def _stop(self, request):
        if machine := self.machines.get(request.match_info["id"]):
            machine.states = ["STOPPED"]
        return web.json_response({})

    async def _delete(self, request):
        if self._machine(request, web.HTTPNotFound).states == ["STOPPED"]:
            self.released.append(request.match_info["id"])
        await self.drop(request.match_info["id"])
        return web.Response(status=204)

    async def _client(self, _):
        return web.FileResponse(Path(__file__).with_name("eaas_client.js"))

    async def _guacamole_client(self, _):
        path = await asyncio.to_thread(guacamole_tunnel.client_module)
        return web.FileResponse(path, headers={"Content-Type": "text/javascript"})

    async def _guacamole(self, request):
        machine, component = self._machine(request), request.match_info["id"]
        if not self.display_works:
            return guacamole_tunnel.refusal(515, f"No emulator behind {component}.")
        if request.query_string != "connect":
            return await machine.display.answer(request)
        machine.display = await guacamole_tunnel.Tunnel.to(self.folder / component, machine.keys)
        return machine.display.greeting()

    async def _xpra(self, request):
        if not self.display_works:
            raise web.HTTPBadGateway
        await (viewer := web.WebSocketResponse()).prepare(request)
        reader, writer = await asyncio.open_unix_connection(self.folder / request.match_info["id"])
        self._machine(request).display = writer

        async def outwards():
            while data := await reader.read(1 << 16):
                await viewer.send_bytes(data)

        async def inwards():
            async for message in viewer:
                writer.write(message.data)

        with contextlib.closing(writer):
            await until_first_ends(outwards(), inwards())
        return viewer

    async def _ethernet(self, request):
        machine = self._machine(request)
        await (cable := web.WebSocketResponse()).prepare(request)
        reader, writer = await asyncio.open_unix_connection(sock=machine.card.dup())
        received = asyncio.StreamReader()

        async def outwards():
            while True:
                (length,) = struct.unpack(">I", await reader.readexactly(4))
                frame = struct.pack(">H", length) + await reader.readexactly(length)
                for part in (frame[:1], frame[1:40], frame[40:]):  # split even in the length
                    await cable.send_bytes(part)

        async def receive():
            async for message in cable:
                assert len(message.data) <= 1500
                received.feed_data(message.data)

        async def inwards():
            while True:
                (length,) = struct.unpack(">H", await received.readexactly(2))
                writer.write(struct.pack(">I", length) + await received.readexactly(length))

        with contextlib.closing(writer):
            await until_first_ends(outwards(), receive(), inwards())
        return cable
