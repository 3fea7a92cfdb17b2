"""The server's end of Guacamole's HTTP tunnel, in front of a VNC screen, for the real client."""

import asyncio
import base64
import contextlib
import io
import re
import secrets
import shutil
import struct
import tempfile
import time
from pathlib import Path

from aiohttp import web
from PIL import ImageChops

from gateway.sessions.screen import Screen
from gateway.support.vendor_assets import VENDOR, Package, fetch
from tests.runtimes.debian_base import cached

CLIENT = Package(
    "guacamole-common-js",
    "1.5.0",
    "zxztif3GGhKbg1RgOqwmqot8kXgv2HmHFg1EvWwd4q7UfEKvBcYZ0f+7G8HzvU+FUxF0Psqm9Kl5vCbgfrRgJg==",
)
FRAME_SECONDS, QUIET_SECONDS = 0.1, 1
_OVER, _DEFAULT_LAYER = 14, 0


def client_module():
    def build(path):
        with tempfile.TemporaryDirectory(dir=VENDOR) as folder:
            fetch(CLIENT, package := Path(folder, "package"))
            shutil.copy(package / "dist" / "esm" / "guacamole-common.js", path)

    return cached("guacamole.js", CLIENT, build)


def refusal(code, message):
    headers = {"Guacamole-Status-Code": str(code), "Guacamole-Error-Message": message}
    return web.Response(status=500, headers=headers)


def _instruction(*words):
    return ",".join(f"{len(word)}.{word}" for word in map(str, words)).encode() + b";"


class Tunnel(Screen):
    """It listens to the screen all the time, so it writes to it without waiting for its turn."""

    @classmethod
    async def to(cls, socket, keys):
        """Each key that is pressed is added to `keys`."""
        tunnel = await cls.connect(await asyncio.open_unix_connection(socket))
        tunnel._keys, tunnel._id, tunnel._sent = keys, secrets.token_hex(18), None
        tunnel._reading, tunnel._changed = asyncio.Lock(), asyncio.Event()
        tunnel._watching = asyncio.create_task(tunnel._watch())
        return tunnel

    async def _watch(self):
        only_changes = False
        with contextlib.suppress(OSError, EOFError):
            while True:
                self._writer.write(struct.pack(">BBHHHH", 3, only_changes, 0, 0, *self.size))
                await self._read_update()
                self._changed.set()
                only_changes = True
                await asyncio.sleep(FRAME_SECONDS)

    def greeting(self):
        return web.Response(text=self._id, headers={"Guacamole-Tunnel-Token": self._id})

    async def answer(self, request):
        if not self._writer.is_closing():
            if request.query_string.startswith(f"read:{self._id}:"):
                return web.Response(body=await self._next_frame() + b"0.;")
            if request.query_string == f"write:{self._id}":
                self._pass_on(await request.text())
                return web.Response()
        return refusal(516, "No such tunnel.")

    async def _next_frame(self):
        """The client asks for the next while it is still reading this one."""
        async with self._reading:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._changed.wait(), QUIET_SECONDS)
            drawing = self._drawing() if self._changed.is_set() else b""
            self._changed.clear()
            return drawing + _instruction("sync", time.time_ns() // 1_000_000)

    def _drawing(self):
        before, self._sent = self._sent, self._picture().copy()
        drawing, box = _instruction("size", _DEFAULT_LAYER, *self.size), (0, 0, *self.size)
        if before and before.size == self.size:
            drawing, box = b"", ImageChops.difference(before, self._sent).getbbox()
        if box:
            self._sent.crop(box).save(png := io.BytesIO(), "PNG", compress_level=1)
            data = base64.b64encode(png.getvalue()).decode()
            drawing += _instruction("png", _OVER, _DEFAULT_LAYER, *box[:2], data)
        return drawing

    def _pass_on(self, text):
        for instruction in text.split(";"):
            match re.findall(r"\d+\.([^,]*)", instruction):
                case ["mouse", x, y, buttons, *_]:
                    self._writer.write(struct.pack(">BBHH", 5, int(buttons), int(x), int(y)))
                case ["key", keysym, down, *_]:
                    self._keys += [int(keysym)] * int(down)
                    self._writer.write(struct.pack(">BBxxI", 4, int(down), int(keysym)))
